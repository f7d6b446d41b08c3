//! When the next poll begins.

use syncclock::Span;

use super::association::Source;
use crate::settings::Settings;

/// The time between polls in a burst, or before one that confirms a result, if the sources allow.
const RETRY_INTERVAL: Span = Span::from_secs(2);

/// The most retries in a row. Precision mode needs three to recover from one false sample.
const MAX_RETRIES: u8 = 3;

/// How many short intervals follow a burst, which is too brief to measure the frequency.
const WARM_UP: u8 = 3;

/// The result of a poll, as it affects the interval.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The server was synchronized, and still is. The interval may grow up to this.
    Stable(Span),
    /// Another poll must confirm this one.
    Retry,
    /// Precision mode had no answer, but is still synchronized.
    Missed,
    Unstable,
}

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    /// The current polling interval.
    pub interval: Span,
    /// The raw time at which the next poll begins, or the one under way began.
    pub next_poll: Span,
    /// The time from the last poll to the next.
    sleep: Span,
    /// The polls in a row that have ended in `Outcome::Retry`.
    retries: u8,
    /// The polls that are left before the interval may grow.
    warm_up: u8,
}

impl Schedule {
    /// A poll is due at once.
    pub const fn new(settings: &Settings) -> Self {
        let interval = settings.short_interval;
        Self { interval, next_poll: Span::ZERO, sleep: Span::ZERO, retries: 0, warm_up: 0 }
    }

    /// The interval, or the time to the next poll if a source's throttle has made that longer.
    pub fn period(&self) -> Span {
        self.interval.max(self.sleep)
    }

    /// Returns the time from `raw` to the next poll. The interval doubles after each stable poll.
    #[inline(never)]
    pub fn end_poll(
        &mut self,
        outcome: Outcome,
        sources: &[Source],
        settings: &Settings,
        raw: Span,
    ) -> Span {
        let burst = settings.is_precise() && sources.iter().any(Source::is_bursting);
        let warm = !burst && self.warm_up == 0;
        self.warm_up = if burst { WARM_UP } else { self.warm_up.saturating_sub(1) };
        let usual = settings.effective_interval();
        self.interval = match outcome {
            Outcome::Stable(_) if warm && self.interval < usual => (self.interval * 2).min(usual),
            Outcome::Stable(limit) if warm => (self.interval * 2).min(limit),
            Outcome::Missed => (self.interval / 2).max(usual).min(self.interval),
            _ => settings.short_interval.min(usual),
        };
        self.retries = if outcome == Outcome::Retry { self.retries.saturating_add(1) } else { 0 };
        let mut sleep = (self.next_poll + self.interval - raw).max(self.interval / 2);
        if burst || (1..=MAX_RETRIES).contains(&self.retries) {
            sleep = sleep.min(RETRY_INTERVAL);
        }
        self.next_poll = earliest(sources, raw + sleep, settings);
        self.sleep = self.next_poll - raw;
        self.sleep
    }
}

/// The first raw time from `wanted` on at which a poll may begin.
///
/// A poll waits until every source that answers may be asked, so that all can vote, except one
/// whose `RATE` kiss demands more than the polling interval. A Secondary waits for at least one.
#[inline(never)]
pub(crate) fn earliest(sources: &[Source], wanted: Span, settings: &Settings) -> Span {
    let listed = sources.iter().filter(|source| !source.demobilized);
    let ready = |source: &Source| source.throttle.earliest(wanted, settings);
    let awaited = listed.clone().filter(|source| {
        let answers = source.report.reach != 0 && !source.throttle.is_silent();
        let interval = settings.effective_interval().max(settings.short_interval);
        answers
            && (!source.throttle.is_rate_limited()
                || source.throttle.min_spacing(false, settings) <= interval)
    });
    let first = listed.map(ready).min().filter(|_| !settings.server_type.is_source());
    awaited.map(ready).chain(first).fold(wanted, Span::max)
}
