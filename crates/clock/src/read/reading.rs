//! One reading of the clock, on every scale.

use super::{Frame, Scales};
use crate::{DateError, DateTime, Instant, LeapMode, Rate, Span, State};

/// A way of counting time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// UTC since 1970. Only a step or a [repeated](LeapMode::Repeat) second takes it back.
    Utc,
    /// Time since the clock started. It is steered, but never steps, leaps or goes back.
    Monotonic,
    /// Time since the clock started, by the counter alone.
    Raw,
    /// Monotonic time plus the time spent suspended.
    BootTime,
    /// UTC plus the TAI offset, which runs straight through a leap.
    Tai,
    /// UTC as of the last tick.
    CoarseUtc,
    /// Monotonic time as of the last tick.
    CoarseMonotonic,
}

/// The moment of an event, such as a packet or a pulse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    /// UTC as a time source counts it: never held or smeared.
    pub utc: Instant,
    /// Monotonic time.
    pub monotonic: Span,
    /// Raw time.
    pub raw: Span,
}

/// Two times that true UTC lies between.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    /// It is no earlier than this.
    pub earliest: Instant,
    /// It is no later than this.
    pub latest: Instant,
}

/// The clock at one moment.
#[derive(Clone, Copy)]
pub struct Reading {
    pub(crate) scales: Scales,
    pub(crate) monotonic: Span,
    pub(crate) raw: Span,
}

impl Reading {
    pub(crate) fn new(frame: &Frame, scales: Scales, count: u64) -> Self {
        Self { scales, monotonic: frame.line.at(frame.position(count)), raw: frame.raw_at(count) }
    }

    /// The time on a scale. The coarse scales read as their fine ones.
    pub fn get(&self, scale: Scale) -> Span {
        let Self { scales, monotonic, raw } = self;
        match scale {
            Scale::Utc | Scale::CoarseUtc => self.utc().since_epoch(),
            Scale::Monotonic | Scale::CoarseMonotonic => *monotonic,
            Scale::Raw => *raw,
            Scale::BootTime => *monotonic + scales.suspended,
            Scale::Tai => {
                *monotonic + scales.utc_offset + Span::from_secs(scales.tai_offset.into())
            }
        }
    }

    /// UTC.
    pub fn utc(&self) -> Instant {
        self.scales.utc(self.monotonic)
    }

    /// UTC as a date and time, with second 60 in a repeated second.
    pub fn date_time(&self) -> Result<DateTime, DateError> {
        let date = DateTime::from_instant(self.utc())?;
        let repeats = self.scales.mode() == LeapMode::Repeat;
        Ok(if repeats && self.scales.in_leap_second(self.monotonic) {
            date.repeated()
        } else {
            date
        })
    }

    /// Local time. It is UTC until a zone is set.
    pub fn local(&self) -> Result<DateTime, DateError> {
        let changed = self.utc().unix_seconds() >= self.scales.local_edge;
        self.date_time()?.at_offset(self.scales.local[usize::from(changed)])
    }

    /// Mills' `microtime`: the external clock's time while it works, and UTC otherwise. It
    /// follows each timecode at once, so unlike UTC it can go back by the timecodes' jitter.
    pub fn microtime(&self) -> Instant {
        let scales = &self.scales;
        if scales.external_valid == 0 || !scales.is_plain() {
            return self.utc();
        }
        let since = self.raw - scales.external_at;
        Instant::after_epoch(
            scales.external + since + since * Rate::from_bits(scales.external_rate),
        )
    }

    /// TAI less UTC, in seconds. It changes at the edge of a leap.
    pub fn tai_offset(&self) -> i32 {
        self.scales.tai_offset.saturating_sub(self.scales.leapt(self.monotonic).into())
    }

    /// The state of the leap machine, or [`State::Error`] while the clock is not synchronized.
    pub fn state(&self) -> State {
        if self.scales.status().is_error() { State::Error } else { self.leap_state() }
    }

    /// The state of the leap machine, synchronized or not.
    pub fn leap_state(&self) -> State {
        self.scales.leap_state(self.monotonic)
    }

    /// The bounds that the maximum error sets on UTC, or `None` in [`State::Error`]. While a leap
    /// is held or smeared they take in both the time shown and the true one.
    pub fn interval(&self) -> Option<Interval> {
        let scales = &self.scales;
        let growth = (self.monotonic - scales.second) * Rate::from_bits(scales.tolerance);
        let error = scales.max_error + growth.abs();
        let (shown, truth) = (self.utc(), scales.true_utc(self.monotonic));
        (!scales.status().is_error()).then(|| Interval {
            earliest: shown.min(truth) - error,
            latest: shown.max(truth) + error,
        })
    }

    /// The moment, in a form small enough to keep.
    pub fn stamp(&self) -> Stamp {
        let &Self { monotonic, raw, .. } = self;
        Stamp { utc: self.scales.true_utc(monotonic), monotonic, raw }
    }
}
