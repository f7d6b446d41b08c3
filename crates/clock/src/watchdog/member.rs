//! One counter: its arithmetic, and its record.

use core::fmt;

use crate::{Frequency, Rate, Span};

/// Time in units of 2⁻⁴⁰ s, which keeps a check to the processor's own arithmetic.
pub(super) type Time = i64;
pub(super) const SECOND: Time = 1 << 40;

/// Longer intervals count as this, 12 days, so that a few of them can be added.
const LONGEST: Time = 1 << 60;

pub(super) fn time_of(span: Span) -> Time {
    (span.to_bits() >> 24).clamp(0, LONGEST.into()) as Time
}

pub(super) fn span_of(time: Time) -> Span {
    Span::from_bits(i128::from(time) << 24)
}

/// The processor's counter.
pub(super) const SUBJECT: usize = 0;

/// A counter is left at this many strikes. One is forgiven for each `FORGIVE` of good time.
const STRIKES: u8 = 6;
const FORGIVE: Time = 32 * SECOND;

/// A counter is taken back after this much good time, doubled for each earlier departure.
const PROBATION: Time = 64 * SECOND;
const MAX_DOUBLINGS: u8 = 6;

/// A counter's rate is averaged over up to this long.
const AVERAGE: Time = 128 * SECOND;

/// Why a counter is not used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// It stood still.
    Stopped,
    /// It kept disagreeing with the others, or changing its rate.
    Erratic,
    /// It differs between CPUs. Such a counter is never taken back.
    Skewed,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Stopped => "it stopped",
            Self::Erratic => "it did not keep time",
            Self::Skewed => "it differs between CPUs",
        })
    }
}

/// What is known of a counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The frequency that it is taken to have.
    pub frequency: Frequency,
    /// Why it was left, if it was.
    pub fault: Option<Fault>,
    /// What it has lately gained on the counter in use, once there is a second to judge by.
    pub rate: Option<Rate>,
}

/// What a counter can do wrong, and the strikes for it. None is enough alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Offence {
    Dissent = 1,
    NewRate = 2,
    Standstill = 3,
}

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub present: bool,
    pub frequency: Frequency,
    /// As [`Bank::range`](super::Bank::range), and the time that it stands for.
    pub range: u64,
    pub wrap: Time,
    /// It is a timer's countdown and no free-running counter. It wraps in step with the ticks, and a
    /// hypervisor may restart its period after a pause.
    pub is_countdown: bool,
    pub fault: Option<Fault>,
    pub strikes: u8,
    departures: u8,
    /// It disagreed about the last interval.
    pub odd: bool,
    /// Good time that has yet to earn it anything.
    good: Time,
    /// What it has gained on the agreed time, and over how long.
    gained: Time,
    over: Time,
}

impl Member {
    pub const ABSENT: Self = Self {
        present: false,
        frequency: Frequency::from_hz(1_000_000_000),
        range: 0,
        wrap: 0,
        is_countdown: false,
        fault: None,
        strikes: 0,
        departures: 0,
        odd: false,
        good: 0,
        gained: 0,
        over: 0,
    };

    pub fn set_range(&mut self, range: u64, may_count_down: bool) {
        (self.range, self.wrap) = (range, self.time(range).max((range != 0).into()));
        self.is_countdown = may_count_down && (1..SECOND / 4).contains(&self.wrap);
    }

    pub fn is_sound(&self) -> bool {
        self.present && self.fault.is_none()
    }

    /// The time that `cycles` take. From 2⁶³ up they count backwards.
    pub fn time(&self, cycles: u64) -> Time {
        let cycles = cycles as i64;
        time_of(self.frequency.span_of(cycles.unsigned_abs())) * cycles.signum()
    }

    pub fn cycles(&self, time: Time) -> u64 {
        self.frequency.cycles_in(span_of(time))
    }

    /// The cycles between two readings, less any whole wraps.
    pub fn advance(&self, from: u64, to: u64) -> u64 {
        to.wrapping_sub(from).wrapping_add(if to < from { self.range } else { 0 })
    }

    /// An `advance` with the wraps that bring it nearest to `near`.
    pub fn unwrap(&self, advance: u64, near: u64) -> u64 {
        let short = near.saturating_add(self.range / 2).saturating_sub(advance);
        advance + short.checked_div(self.range).unwrap_or(0) * self.range
    }

    /// The same in time.
    pub fn shown(&self, advance: u64, near: Time) -> Time {
        let time = self.time(advance);
        time + (near + self.wrap / 2 - time).max(0).checked_div(self.wrap).unwrap_or(0) * self.wrap
    }

    /// Records an offence. The counter is left only if it can be `spared`.
    pub fn strike(&mut self, offence: Offence, spared: bool) {
        (self.strikes, self.good) = ((self.strikes + offence as u8).min(STRIKES), 0);
        if self.strikes == STRIKES && self.fault.is_none() && spared {
            let stopped = offence == Offence::Standstill;
            self.fault = Some(if stopped { Fault::Stopped } else { Fault::Erratic });
            self.departures = (self.departures + 1).min(MAX_DOUBLINGS + 1);
        }
    }

    /// Records good time.
    pub fn credit(&mut self, time: Time) {
        if self.strikes == 0 && self.fault.is_none() {
            return;
        }
        self.good = self.good.saturating_add(time);
        match self.fault {
            None if self.good >= FORGIVE => {
                let forgiven = (self.good / FORGIVE).min(self.strikes.into());
                (self.strikes, self.good) = (self.strikes - forgiven as u8, 0);
            }
            Some(Fault::Stopped | Fault::Erratic)
                if self.good >= PROBATION << self.departures.saturating_sub(1) =>
            {
                (self.fault, self.strikes, self.good) = (None, STRIKES / 2, 0);
            }
            _ => {}
        }
    }

    /// Records that it showed `shown` while `time` passed.
    pub fn compare(&mut self, shown: Time, time: Time) {
        let halve = u8::from(self.over > AVERAGE);
        self.gained = (self.gained >> halve).saturating_add(shown - time);
        self.over = (self.over >> halve) + time;
    }

    pub fn forget_rate(&mut self) {
        (self.gained, self.over) = (0, 0);
    }

    pub fn rate(&self) -> Option<Rate> {
        (self.over >= SECOND).then(|| span_of(self.gained) / span_of(self.over))
    }
}
