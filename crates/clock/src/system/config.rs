//! What the clock is told at boot, and what it answers.

use crate::counters::{Calibration, CounterKind};
use crate::rtc::RtcError;
use crate::{Instant, Span};

/// What [`SystemClock::init`](super::SystemClock::init) needs to know. Start from [`Config::new`],
/// and set the fields that you know better.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Config<H> {
    /// What the platform needs to know of its hardware: for a board, its counter's
    /// [`CounterSpec`](crate::CounterSpec).
    pub hardware: H,
    /// The period of the timer interrupt, 10 µs to 1 s. The default is 10 ms on a board. On a PC it
    /// is the PIT's longest, 54.9 ms, and any other is rounded to the PIT's cycles.
    ///
    /// Ticks from your own timer may come at any other rate. This is then only the unit of NetWare's
    /// adjustments, and what `clock_getres` gives for the coarse scales.
    pub tick: Option<Span>,
    /// The earliest time to believe, and the time to start from if there is no other. The default
    /// is the start of 1990.
    pub backstop: Instant,
    /// A time known to have passed, such as the root file system's last write. An RTC more than
    /// two days before it is not trusted.
    pub base_time: Option<Instant>,
    /// The time to start from without a good RTC, such as a bootloader's. One before the backstop
    /// or after the year 10000 is passed over.
    pub time: Option<Instant>,
}

impl<H> Config<H> {
    /// The defaults, for this hardware.
    pub const fn new(hardware: H) -> Self {
        let backstop = Instant::from_unix(631_152_000);
        Self { hardware, tick: None, backstop, base_time: None, time: None }
    }

    /// The same, with so many ticks a second.
    pub const fn with_tick_rate(mut self, hertz: u32) -> Self {
        self.tick = Some(Span::from_ratio(1, hertz));
        self
    }
}

/// How the clock started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Boot {
    /// The counter in use: not the one asked for, if that does not work.
    pub counter: CounterKind,
    /// Why the clock started from [`Config::time`], the base time or the backstop, and not from
    /// the RTC.
    pub rtc_error: Option<RtcError>,
    /// The timer that calls [`tick`](super::SystemClock::tick) is yours to start. That is always so
    /// on a board, and on a PC if you asked for it or no PIT counts.
    pub own_tick: bool,
    /// Where the counter's frequency came from.
    pub calibration: Calibration,
}
