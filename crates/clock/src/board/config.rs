use crate::{CounterSpec, Instant, Span};

/// What [`BoardClock::init`](super::BoardClock::init) needs to know. Start from [`Config::new`],
/// and set the fields that you know better.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The counter's frequency and width.
    pub counter: CounterSpec,
    /// The period of the timer interrupt, 10 µs to 1 s. The default is 10 ms. Ticks may come at any
    /// other rate: this is only the unit of NetWare's adjustments and of the coarse scales.
    pub tick: Span,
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

impl Config {
    /// The defaults, for this counter.
    pub const fn new(counter: CounterSpec) -> Self {
        Self {
            counter,
            tick: const { Span::from_ratio(1, 100) },
            backstop: Instant::from_unix(631_152_000),
            base_time: None,
            time: None,
        }
    }
}
