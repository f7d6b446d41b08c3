//! Reading all the counters at one moment.

use core::hint::black_box;

use super::member::{Member, SUBJECT};

/// A machine's counters, as the hardware shows them.
pub trait Bank {
    /// The reading of a counter, which is below its [range](Self::range).
    fn read(&self, index: usize) -> u64;

    /// The number of readings that a counter goes through before it wraps, or 0 for 2⁶⁴. Counter 0
    /// must have 64 bits.
    fn range(&self, index: usize) -> u64;

    /// Whether a counter that wraps within a quarter of a second is the tick's own countdown.
    #[doc(hidden)]
    fn has_countdown(&self) -> bool {
        true
    }
}

/// How many looks in a row may find a counter unmoved. A look takes over 0.1 µs, so this is enough
/// for a watch crystal.
const PATIENCE: u32 = 1000;

#[derive(Clone, Copy)]
pub(super) struct Sample<const N: usize> {
    pub counts: [u64; N],
    /// Counter 0's cycles from the first reading to the last: how unsure "one moment" is.
    pub blur: u64,
}

impl<const N: usize> Sample<N> {
    pub const ZERO: Self = Self { counts: [0; N], blur: 0 };

    /// Replaces the sample with one of the present. A hypervisor or firmware may get in between
    /// the readings, so one that is more blurred than the last is tried up to three times.
    #[inline(never)]
    pub fn retake(&mut self, bank: &impl Bank, members: &[Member; N]) {
        let sharp = self.blur.saturating_add(self.blur / 4);
        for attempt in 0..3 {
            let mut counts = [0; N];
            let start = bank.read(SUBJECT);
            for i in (1..N).filter(|&i| members[i].present) {
                counts[i] = bank.read(i);
            }
            let blur = bank.read(SUBJECT).wrapping_sub(start);
            counts[SUBJECT] = start.wrapping_add(blur / 2);
            if attempt == 0 || blur < self.blur {
                *self = Self { counts, blur };
            }
            if blur <= sharp {
                break;
            }
        }
    }

    /// Watches a counter for at least `cycles`, so that no wrap is missed, and then retakes the
    /// sample. Returns that counter's cycles between the two, or `None` if it stands still.
    #[inline(always)]
    pub fn retake_after(
        &mut self,
        bank: &impl Bank,
        members: &[Member; N],
        index: usize,
        cycles: u64,
    ) -> Option<u64> {
        let member = &members[index];
        let (last, seen) = self.watch(bank, member, index, cycles)?;
        self.retake(bank, members);
        Some(member.advance(last, self.counts[index]).saturating_add(seen))
    }

    /// Returns the counter's last count, and its cycles since the sample.
    #[inline(never)]
    fn watch(
        &self,
        bank: &impl Bank,
        member: &Member,
        index: usize,
        cycles: u64,
    ) -> Option<(u64, u64)> {
        let (mut last, mut seen, mut unmoved) = (self.counts[index], 0, 0);
        // No look is as short as 2⁻²⁵ s, so a counter that needs more of them is all but standing.
        let mut looks = (member.time(cycles) >> 15) + i64::from(PATIENCE);
        while seen < cycles {
            // Devices are dear under emulation, so leave some room between the looks.
            (0..256).for_each(|turn| _ = black_box(turn));
            let from = core::mem::replace(&mut last, bank.read(index));
            seen = member.advance(from, last).saturating_add(seen);
            (unmoved, looks) = (if from == last { unmoved + 1 } else { 0 }, looks - 1);
            if unmoved > PATIENCE || looks < 0 {
                return None;
            }
        }
        Some((last, seen))
    }
}
