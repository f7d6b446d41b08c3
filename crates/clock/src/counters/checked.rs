//! A board's counters, checked against each other.

use super::kind::CounterKind;
use super::narrow::Base;
use super::report::Calibration;
use super::several::Several;
use super::steward::Counters;
use crate::watchdog::Bank;
use crate::{Error, Frequency, Span};

/// `N` counters of a board, which the clock checks against each other as it does a PC's. It runs on
/// the best that works, moves to the next without a jump if that fails, and tells of it.
///
/// The first counter has 64 bits, and counts at 1 MHz to 50 GHz. It is measured against the others,
/// whose frequencies are fixed and at least 1 kHz. Each of those has a range that is a power of two,
/// and lasts eight ticks or more.
///
/// The board's [`Config`](crate::system::Config) has their frequencies: `None` for a counter that
/// is absent, or for the first if it is to be measured.
pub struct Checked<B, const N: usize> {
    bank: B,
    kinds: [CounterKind; N],
    bases: [Base; N],
}

impl<B: Bank, const N: usize> Checked<B, N> {
    /// The counters of a bank, best first, with a different name for each.
    pub const fn new(bank: B, kinds: [CounterKind; N]) -> Self {
        Self { bank, kinds, bases: [const { Base::new() }; N] }
    }

    pub(crate) fn start(
        &self,
        steward: &mut Several<N>,
        frequencies: &[Option<Frequency>; N],
        tick: Span,
    ) -> Result<(), Error> {
        let is_usable = |rank: usize| {
            let cycles = frequencies[rank].map_or(1, |frequency| frequency.cycles_in(tick));
            let range = self.bank.range(rank);
            let lasts = range == 0 || rank > 0 && range.is_power_of_two() && cycles <= range / 8;
            lasts && cycles > 0 && self.rank(self.kinds[rank] as u8) == rank
        };
        if N == 0 || !(0..N).all(is_usable) {
            return Err(Error::Counter);
        }
        steward.watchdog.start(self, frequencies, false, tick);
        steward.start(self, self.kinds, Calibration::Caller, None).ok_or(Error::CountersStopped)
    }

    fn rank(&self, id: u8) -> usize {
        self.kinds.iter().position(|&kind| kind as u8 == id).unwrap_or(0)
    }
}

impl<B: Bank, const N: usize> Bank for Checked<B, N> {
    #[inline]
    fn read(&self, index: usize) -> u64 {
        self.bank.read(index)
    }

    fn range(&self, index: usize) -> u64 {
        self.bank.range(index)
    }

    fn has_countdown(&self) -> bool {
        false
    }
}

impl<B: Bank, const N: usize> Counters for Checked<B, N> {
    type Steward = Several<N>;

    #[inline]
    fn count(&self, id: u8) -> u64 {
        match self.rank(id) {
            0 => self.read(0),
            rank => self.bases[rank].widen(self.range(rank), || self.read(rank)),
        }
    }

    fn is_widened(&self, id: u8) -> bool {
        self.range(self.rank(id)) != 0
    }

    fn renew(&self, id: u8) -> u64 {
        self.bases[self.rank(id)].set(self.count(id))
    }

    fn take_up(&self, id: u8) -> u64 {
        self.bases[self.rank(id)].set(self.read(self.rank(id)))
    }

    fn last_count(&self, id: u8, expected: u64) -> u64 {
        if self.is_widened(id) { expected } else { self.count(id).max(expected) }
    }
}
