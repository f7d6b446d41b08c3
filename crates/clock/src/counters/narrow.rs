//! Making a narrow count into one of 64.

use super::shared::Shared;

/// A reading that is behind the base by up to this many cycles, and an eighth of the range, is a
/// glitch and no wrap.
const GLITCH: u64 = 256;

/// A recent count. Only the tick moves it, so that readers write nothing.
#[derive(Default)]
pub struct Base(Shared);

impl Base {
    /// One at zero.
    pub const fn new() -> Self {
        Self(Shared::new())
    }

    /// The first count from the base on whose low bits are what `read` gives.
    pub fn widen(&self, range: u64, read: impl FnOnce() -> u64) -> u64 {
        let base = self.0.get();
        let ahead = read().wrapping_sub(base) & range.wrapping_sub(1);
        base.wrapping_add(if range != 0 && ahead >= range - GLITCH.min(range / 8) {
            0
        } else {
            ahead
        })
    }

    /// Moves it, and returns the count.
    pub fn set(&self, count: u64) -> u64 {
        self.0.set(count);
        count
    }
}
