//! When to check. A tick of an odd length is no evidence, but it is a reason to look before the
//! clock takes the count in.

/// All in the cycles of the counter in use.
pub(super) struct Pace {
    /// The count at the last tick, and at the last check.
    pub last: u64,
    pub checked: u64,
    /// How long after a check a tick makes the next, and how long until one is asked for.
    pub wait: u64,
    pub longest_wait: u64,
    /// The usual tick, and the range of those that pass for it.
    pub usual: u64,
    shortest: u64,
    spread: u64,
}

impl Pace {
    pub const NEW: Self =
        Self { last: 0, checked: 0, wait: 0, longest_wait: 0, usual: 0, shortest: 0, spread: 0 };

    /// Ticks may differ from `usual` by an eighth, or by `jitter`. None may be of no length.
    pub fn expect(&mut self, usual: u64, jitter: u64) {
        let margin = jitter.max(usual / 8);
        (self.usual, self.shortest) = (usual, usual.saturating_sub(margin).max(1));
        self.spread = usual.saturating_add(margin).saturating_sub(self.shortest);
    }

    #[inline]
    pub fn is_odd(&self, count: u64) -> bool {
        count.wrapping_sub(self.last).wrapping_sub(self.shortest) > self.spread
    }

    #[inline]
    pub fn is_due(&self, count: u64) -> bool {
        self.is_odd(count) || count.wrapping_sub(self.checked) >= self.wait
    }
}
