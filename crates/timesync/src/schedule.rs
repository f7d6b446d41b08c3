//! When the next poll begins.

use syncclock::Span;

use crate::settings::Settings;

/// How soon a poll that needs confirming is repeated: NTP's least spacing of requests.
const SECOND_LOOK: Span = Span::from_secs(2);

/// How often in a row. Precision mode needs three to get over one false sample.
const SECOND_LOOKS: u8 = 3;

/// How a poll has gone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The server was synchronized, and still is.
    Steady,
    /// The sources said something that another poll must confirm.
    Doubt,
    Unsettled,
}

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    /// The time between polls, as far as it has backed off.
    pub interval: Span,
    /// The raw time at which the next poll begins, or the one under way began.
    pub next_poll: Span,
    /// The polls in a row that have ended in doubt.
    doubts: u8,
}

impl Schedule {
    /// A poll is due at once.
    pub fn new(settings: &Settings) -> Self {
        Self { interval: settings.short_interval, next_poll: Span::ZERO, doubts: 0 }
    }

    /// Returns the time from `raw` to the next poll. The interval doubles while all is well.
    pub fn end_poll(&mut self, outcome: Outcome, settings: &Settings, raw: Span) -> Span {
        let steady = outcome == Outcome::Steady;
        let interval = if steady { self.interval * 2 } else { settings.short_interval };
        self.interval = interval.min(settings.effective_interval());
        self.doubts = if outcome == Outcome::Doubt { self.doubts.saturating_add(1) } else { 0 };
        let mut sleep = (self.next_poll + self.interval - raw).max(self.interval / 2);
        if (1..=SECOND_LOOKS).contains(&self.doubts) {
            sleep = sleep.min(SECOND_LOOK);
        }
        self.next_poll = raw + sleep;
        sleep
    }
}
