//! One reading of the clock, on every scale.

use super::scales::Scales;
use crate::{DateError, DateTime, Instant, LeapMode, Span, State};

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
    /// UTC as of the last [`hardclock`](crate::Clock::hardclock) or [`lock`](crate::Clock::lock).
    CoarseUtc,
    /// Monotonic time as of the same moment.
    CoarseMonotonic,
}

impl Scale {
    /// The scale of a Linux clock id. The CPU-time clocks have none: they are the scheduler's.
    #[inline]
    pub const fn from_clock_id(clock_id: i32) -> Option<Self> {
        Some(match clock_id {
            0 => Self::Utc,
            1 => Self::Monotonic,
            4 => Self::Raw,
            5 => Self::CoarseUtc,
            6 => Self::CoarseMonotonic,
            7 => Self::BootTime,
            11 => Self::Tai,
            _ => return None,
        })
    }

    /// A monotonic time on this scale, if that is not the raw one.
    pub(super) fn of(self, monotonic: Span, scales: &Scales) -> Span {
        match self {
            Self::Utc | Self::CoarseUtc => scales.utc(monotonic).since_epoch(),
            Self::Monotonic | Self::CoarseMonotonic | Self::Raw => monotonic,
            Self::BootTime => monotonic + scales.suspended,
            Self::Tai => monotonic + scales.utc_offset + Span::from_secs(scales.tai_offset),
        }
    }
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
    /// The time on a scale. The coarse scales read as their fine ones.
    pub fn get(&self, scale: Scale) -> Span {
        if scale == Scale::Raw { self.raw } else { scale.of(self.monotonic, &self.scales) }
    }

    /// UTC.
    pub fn utc(&self) -> Instant {
        self.scales.utc(self.monotonic)
    }

    /// See [`Scale::Monotonic`].
    pub fn monotonic(&self) -> Span {
        self.monotonic
    }

    /// See [`Scale::Raw`].
    pub fn raw(&self) -> Span {
        self.raw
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
        self.date_time()?.at_offset(self.scales.local_offset(self.monotonic))
    }

    /// Mills' `microtime`: the external clock's time while it works, and UTC otherwise. It
    /// follows each timecode at once, so unlike UTC it can go back by the timecodes' jitter.
    pub fn microtime(&self) -> Instant {
        self.scales.microtime(self.monotonic, self.raw)
    }

    /// TAI less UTC, in seconds. It changes at the edge of a leap.
    pub fn tai_offset(&self) -> i32 {
        self.scales.tai_offset(self.monotonic)
    }

    /// The state of the leap machine, or [`State::Error`] while the clock is not synchronized.
    pub fn state(&self) -> State {
        self.scales.state(self.monotonic)
    }

    /// The state of the leap machine, synchronized or not.
    pub fn leap_state(&self) -> State {
        self.scales.leap_state(self.monotonic)
    }

    /// The bounds that the maximum error sets on UTC, or `None` in [`State::Error`].
    ///
    /// They also take in the time that the clock would show had nothing steered it since that error
    /// was stated, and while a leap is held or smeared, the true time.
    pub fn interval(&self) -> Option<Interval> {
        let bounds = self.scales.bounds(self.monotonic, self.raw);
        bounds.map(|(earliest, latest)| Interval { earliest, latest })
    }

    /// The moment, in a form small enough to keep.
    pub fn stamp(&self) -> Stamp {
        let &Self { monotonic, raw, .. } = self;
        Stamp { utc: self.scales.true_utc(monotonic), monotonic, raw }
    }
}
