//! Sixty-four shared bits. The page's sequence number makes them consistent, so a machine without
//! 64-bit atomics may move them in halves.

#[cfg(not(loom))]
pub(super) use core::sync::atomic;

use atomic::Ordering::Relaxed;
#[cfg(loom)]
pub(super) use loom::sync::atomic;

#[cfg(target_has_atomic = "64")]
type Part = atomic::AtomicU64;
#[cfg(not(target_has_atomic = "64"))]
type Part = atomic::AtomicU32;

const PARTS: usize = if cfg!(target_has_atomic = "64") { 1 } else { 2 };
const PART_BITS: usize = 64 / PARTS;

#[derive(Default)]
#[repr(C, align(8))]
pub(super) struct Word([Part; PARTS]);

#[allow(clippy::useless_conversion, clippy::unnecessary_cast, reason = "parts may be narrower")]
impl Word {
    #[cfg(not(loom))]
    pub const fn new() -> Self {
        Self([const { Part::new(0) }; PARTS])
    }

    #[inline]
    pub fn load(&self) -> u64 {
        (0..PARTS).fold(0, |word, i| word | u64::from(self.0[i].load(Relaxed)) << (i * PART_BITS))
    }

    #[inline]
    pub fn store(&self, word: u64) {
        for (i, part) in self.0.iter().enumerate() {
            part.store((word >> (i * PART_BITS)) as _, Relaxed);
        }
    }
}
