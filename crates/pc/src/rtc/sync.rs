//! Keeping the clock and the RTC together, in whichever direction is right: the RTC proposal.

use syncclock::{Instant, Span};

use crate::config::Config;

#[derive(Clone, Copy)]
pub(super) enum Measurement {
    Idle,
    Begun,
    /// The offset at the first edge, and the step counter then.
    Half(Span, u32),
}

pub(super) struct Sync {
    update_delay: Span,
    pub interval: Option<Span>,
    /// The raw time at which to synchronize next.
    pub next_sync: Span,
    /// Seconds until the next look at whether to write back.
    pub write_back_in: u16,
    pub measurement: Measurement,
    pub last_offset: Option<Span>,
    pub write_back: bool,
    /// The RTC is the source of pulses, so a write would move the reference.
    pub pulsing: bool,
    /// The raw time and the step counter when a write was asked for.
    pub write: Option<(Span, u32)>,
    pub leapt: bool,
    pub writes: u32,
}

impl Sync {
    pub fn new(config: &Config) -> Self {
        Self {
            update_delay: config.rtc_update_delay,
            interval: None,
            next_sync: Span::ZERO,
            write_back_in: 0,
            measurement: Measurement::Idle,
            last_offset: None,
            write_back: true,
            pulsing: false,
            write: None,
            leapt: false,
            writes: 0,
        }
    }

    pub fn is_measuring(&self) -> bool {
        !matches!(self.measurement, Measurement::Idle)
    }

    pub fn abandon_measurement(&mut self) {
        self.measurement = Measurement::Idle;
    }

    pub fn is_writing(&self) -> bool {
        self.write.is_some()
    }

    /// The second to store at `now`, and how late that is for it. The chip shows the next second
    /// one update delay after the write.
    pub fn aim(&self, now: Instant) -> (Instant, Span) {
        let update = (now + self.update_delay).since_epoch();
        let second = Span::from_secs(update.round_secs());
        (Instant::after_epoch(second - Span::SECOND), update - second)
    }
}
