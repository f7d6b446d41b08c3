//! Who steers the clock, what they may ask, and what its time rests on.

use core::fmt;

use crate::{Rate, Span};

/// An automatic source of time. The order is their rank, lowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Source {
    /// The battery-backed clock.
    Rtc,
    /// NTP or TIMESYNC.
    Network,
    /// A pulse per second. It marks the edge of a second, and does not say which second.
    Pulse,
    /// An external clock, such as a GPS receiver.
    External,
}

/// The source that has the clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Owner {
    /// Which it is.
    pub source: Source,
    /// The raw time of its last request.
    pub heard: Span,
}

/// What a [`Source`] asks of the clock. See [`Timekeeper::request`](crate::Timekeeper::request).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// Move UTC at once. Ask only once a [`Dissent`](crate::Dissent) has ruled so.
    Step(Span),
    /// The machine was suspended for this long: UTC and boot time step forward. As after a step,
    /// the clock is unsynchronized until a source states a bound.
    Resume(Span),
    /// Move the clock at 500 ppm.
    Slew(Span),
    /// Move the clock evenly, as NetWare's adjustment.
    Adjust {
        /// How far.
        by: Span,
        /// Over how many ticks.
        ticks: u32,
    },
    /// Set the frequency correction.
    Frequency(Rate),
    /// State how wrong the clock can be now.
    Bound {
        /// At most.
        maximum: Span,
        /// Probably.
        estimated: Span,
        /// Whether the clock counts as synchronized.
        synchronized: bool,
    },
    /// The source has compared the time with another clock's, and found it right.
    Confirm,
}

/// What the clock's time rests on. The order is from the least trust to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Trust {
    /// Nothing: the time was never set, or was set to the backstop or a base time.
    Guess,
    /// The RTC's word.
    Rtc,
    /// The network or an external clock has set it, or has found it right.
    Confirmed,
    /// The operator has set it, or has declared it synchronized.
    Operator,
}

/// Why the clock stepped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// A call or a command set it.
    Operator,
    /// A scheduled step came due.
    Schedule,
    /// The zone changed while local time was held.
    Zone,
    /// The machine resumed from a suspend.
    Suspend,
    /// It made up time that was not counted, such as the fraction of the RTC's second at boot.
    CatchUp,
    /// A source set it.
    Source(Source),
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["the RTC", "the network", "the pulses", "the external clock"][*self as usize])
    }
}

impl fmt::Display for Trust {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["a guess", "the RTC", "a confirmed source", "the operator"][*self as usize])
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Operator => "the operator",
            Self::Schedule => "a scheduled step",
            Self::Zone => "a change of zone",
            Self::Suspend => "a suspend",
            Self::CatchUp => "uncounted time",
            Self::Source(source) => return source.fmt(f),
        })
    }
}
