//! Measuring counter 0 against one witness, over a baseline that grows.
//!
//! The baseline so far says how often the witness wrapped in the next interval, and that interval
//! then sharpens the measurement. So half a millisecond of polling leads in a few steps to minutes,
//! even with a witness that wraps a thousand times a second.

use super::member::{Member, SECOND};
use crate::Frequency;

/// Two crystals may wander apart by one part in 2¹⁸, which is 4 ppm.
const WANDER_BITS: u32 = 18;

/// An interval is at most this many times as long as the baseline before it.
const GROWTH: u64 = 8;

/// A baseline begins again at this length, so that a small change of rate soon shows.
const LONGEST: i64 = 128 * SECOND;

/// How an interval fits the baseline.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trend {
    Steady,
    Broken,
    /// There is no baseline, or the interval is too long for it to count the wraps.
    Unknown,
}

#[derive(Clone, Copy)]
pub(super) struct Gauge {
    pub witness: usize,
    /// The baseline, in counter 0's cycles and in the witness's.
    cycles: u64,
    pub length: u64,
    /// The blur of its first sample and its last.
    blurs: [u64; 2],
    /// Its length when it began to contradict the frequency in use, while it does.
    pub objection: Option<u64>,
}

impl Gauge {
    pub fn new(witness: usize, cycles: u64, length: u64, blurs: [u64; 2]) -> Self {
        Self { witness, cycles, length, blurs, objection: None }
    }

    /// Counter 0's cycles as the witness's.
    fn convert(&self, cycles: u64) -> u64 {
        scale(cycles, self.length, self.cycles)
    }

    /// By how many of the witness's cycles an interval between such samples can be out.
    fn error_between(&self, [first, last]: [u64; 2]) -> u64 {
        self.convert(first.midpoint(last)).saturating_add(2)
    }

    /// Adds an interval if it fits: counter 0 ran `cycles`, and the witness made an `advance`.
    pub fn extend(&mut self, witness: &Member, cycles: u64, advance: u64, blur: u64) -> Trend {
        if cycles as i64 <= 0 {
            return Trend::Broken;
        }
        let (expected, ends) = (self.convert(cycles), [self.blurs[1], blur]);
        let slack = scale(self.error_between(self.blurs), cycles, self.cycles)
            .saturating_add(self.error_between(ends))
            .saturating_add(expected >> WANDER_BITS);
        if witness.range != 0 && slack > witness.range / 4 {
            return Trend::Unknown;
        }
        let length = witness.unwrap(advance, expected);
        if length.abs_diff(expected) > slack {
            return Trend::Broken;
        }
        if witness.time(self.length) >= LONGEST {
            (self.cycles, self.length, self.blurs[0]) = (0, 0, ends[0]);
        }
        self.cycles = self.cycles.saturating_add(cycles);
        (self.length, self.blurs[1]) = (self.length.saturating_add(length), blur);
        Trend::Steady
    }

    /// The longest interval to take next, in the witness's cycles.
    pub fn reach(&self, witness: &Member) -> u64 {
        // An objection is confirmed or dropped soon.
        let grown = self.length.saturating_mul(if self.objection.is_some() { 1 } else { GROWTH });
        if witness.range == 0 {
            return grown;
        }
        // Each of the two parts of the slack gets a tenth of the range.
        let share = witness.range / 10;
        let countable = scale(self.length, share, self.error_between(self.blurs));
        grown.min(countable).min(share.saturating_mul(1 << WANDER_BITS))
    }

    /// Takes note of whether it `objects` to the frequency in use, and says whether it has gone on
    /// doing so while it grew by half. One odd interval that slipped in does not last so long.
    pub fn insists(&mut self, objects: bool) -> bool {
        self.objection = objects.then(|| self.objection.unwrap_or(u64::MAX).min(self.length));
        self.objection.is_some_and(|since| self.length - since >= since / 2)
    }

    pub fn frequency(&self, witness: &Member) -> Frequency {
        Frequency::measured(self.cycles, witness.frequency.span_of(self.length))
    }

    /// How far the measurement can be out, and how far it is from the frequency that `subject` is
    /// taken to have, both in parts of 2³².
    pub fn error_and_distance(&self, subject: &Member, witness: &Member) -> (u64, u64) {
        let (shown, time) = (subject.time(self.cycles), witness.time(self.length));
        let error = scale(self.error_between(self.blurs), 1 << 32, self.length);
        (error, scale(shown.abs_diff(time), 1 << 32, shown.min(time).max(0) as u64))
    }
}

/// `value` × `times` / `over`, saturating at 2⁶².
#[inline(never)]
fn scale(value: u64, times: u64, over: u64) -> u64 {
    crate::time::quotient(u128::from(value) * u128::from(times), over.max(1).into()).min(1 << 62)
        as u64
}
