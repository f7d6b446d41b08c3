//! Shared memory, in words of 64 bits. The page's sequence number makes them consistent, so a
//! 32-bit machine moves them in halves. It must even if it has 64-bit atomics, whose loads may be
//! made of a compare-and-swap, and would fault on a read-only mapping.

#[cfg(not(loom))]
pub(super) use core::sync::atomic;

use atomic::Ordering::Relaxed;
use bytemuck::Pod;
#[cfg(loom)]
pub(super) use loom::sync::atomic;

#[cfg(target_pointer_width = "64")]
type Part = atomic::AtomicU64;
#[cfg(not(target_pointer_width = "64"))]
type Part = atomic::AtomicU32;

const PARTS: usize = if cfg!(target_pointer_width = "64") { 1 } else { 2 };
const PART_BITS: usize = 64 / PARTS;

#[derive(Default)]
#[repr(C, align(8))]
pub(super) struct Word([Part; PARTS]);

#[allow(clippy::useless_conversion, clippy::unnecessary_cast, reason = "parts may be narrower")]
impl Word {
    #[cfg(not(loom))]
    const fn new() -> Self {
        Self([const { Part::new(0) }; PARTS])
    }

    #[inline]
    pub fn load(&self) -> u64 {
        (0..PARTS).fold(0, |word, i| word | u64::from(self.0[i].load(Relaxed)) << (i * PART_BITS))
    }

    #[inline]
    fn store(&self, word: u64) {
        // A store that changes nothing would only multiply the cases that loom explores.
        if cfg!(loom) && self.load() == word {
            return;
        }
        for (i, part) in self.0.iter().enumerate() {
            part.store((word >> (i * PART_BITS)) as _, Relaxed);
        }
    }
}

/// Room for a structure of `N` words.
#[repr(C)]
pub(super) struct Words<const N: usize>([Word; N]);

impl<const N: usize> Words<N> {
    #[cfg(not(loom))]
    pub const fn new() -> Self {
        Self([const { Word::new() }; N])
    }

    /// The field of one or two words that begins at a byte offset.
    #[inline(always)]
    pub fn get<T: Pod>(&self, offset: usize) -> T {
        let second = if size_of::<T>() > 8 { self.0[offset / 8 + 1].load() } else { 0 };
        let words = [self.0[offset / 8].load(), second];
        bytemuck::pod_read_unaligned(&bytemuck::bytes_of(&words)[..size_of::<T>()])
    }

    /// The whole structure. It calls no `memset` or `memcpy`, which a vDSO could not link.
    #[inline(always)]
    pub fn load<T: Pod>(&self) -> T {
        bytemuck::cast::<[u64; N], T>(core::array::from_fn(|index| self.0[index].load()))
    }

    #[inline(always)]
    pub fn store<T: Pod>(&self, value: &T) {
        self.store_first(N, value);
    }

    /// Stores the first `count` words of a structure.
    #[inline(always)]
    pub fn store_first<T: Pod>(&self, count: usize, value: &T) {
        store(&self.0[..count], bytemuck::cast_ref::<T, [u64; N]>(value));
    }
}

impl<const N: usize> Default for Words<N> {
    fn default() -> Self {
        Self(core::array::from_fn(|_| Word::default()))
    }
}

/// Copies as many values as there are words.
#[inline]
fn store(words: &[Word], values: &[u64]) {
    for (word, &value) in words.iter().zip(values) {
        word.store(value);
    }
}
