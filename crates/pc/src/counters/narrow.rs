//! Making a count of 24 or 32 bits into one of 64.

use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::{Acquire, Release};

/// A recent count. Only the tick moves it, so that readers write nothing.
pub(super) struct Base(AtomicU64);

impl Base {
    pub const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// The first count from the base on whose low bits are what `read` gives. A reading that is up
    /// to a 64th of the `range` behind the base is a glitch, and counts as standing.
    pub fn widen(&self, range: u64, read: impl FnOnce() -> u64) -> u64 {
        let base = self.0.load(Acquire);
        let ahead = read().wrapping_sub(base) & range.wrapping_sub(1);
        base.wrapping_add(if range != 0 && ahead >= range - range / 64 { 0 } else { ahead })
    }

    pub fn set(&self, count: u64) {
        self.0.store(count, Release);
    }
}
