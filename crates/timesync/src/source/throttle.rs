//! How soon one source may be asked again.
//!
//! TIMESYNC servers ask each other as often as their settings say. Any other source may be a public
//! NTP server, so requests to it are spaced as RFC 5905 asks.

use syncclock::Span;

use crate::settings::Settings;

/// The number of polls in the initial burst, NTP's `iburst`.
const BURST: u8 = 4;

/// The least time between polls in the burst. The extra 10 ms allow for the two clocks' errors.
const BURST_SPACING: Span = Span::from_millis(2010);

/// A longer pause ends the burst.
const BURST_PAUSE: Span = Span::from_secs(6);

/// The least time between polls after the burst: NTP's least polling interval.
const SPACING: Span = Span::from_secs(16);

/// The spacing after a first `RATE` kiss of death (KoD), and the most that later ones double it to.
const MIN_KOD_SPACING: Span = Span::from_secs(64);
const MAX_KOD_SPACING: Span = Span::from_secs(8192);

#[derive(Clone, Debug)]
pub(crate) struct Throttle {
    /// The raw time of the last request or reply.
    last: Option<Span>,
    /// The time between the last two polls.
    gap: Span,
    /// The spacing that the source has demanded with `RATE` kisses, or zero.
    kod_spacing: Span,
    /// The polls that are left of the burst.
    burst: u8,
    /// The polls in a row that it has not answered, the one under way included.
    unanswered: u8,
    /// Whether it has ever answered.
    has_answered: bool,
    /// Whether it has shown itself to be a TIMESYNC server.
    pub is_timesync: bool,
}

impl Throttle {
    pub const NEW: Self = Self {
        last: None,
        gap: Span::ZERO,
        kod_spacing: Span::ZERO,
        burst: BURST,
        unanswered: 0,
        has_answered: false,
        is_timesync: false,
    };

    /// The first raw time from `wanted` on at which the source may be polled.
    pub fn earliest(&self, wanted: Span, settings: &Settings) -> Span {
        let Some(last) = self.last else { return wanted };
        let in_burst = self.burst > 0 && wanted - last <= BURST_PAUSE;
        wanted.max(last + self.min_spacing(in_burst, settings))
    }

    /// The least time from one poll to the next.
    pub fn min_spacing(&self, in_burst: bool, settings: &Settings) -> Span {
        if self.is_timesync {
            return self.kod_spacing;
        }
        let spacing = match settings.chosen_interval().filter(|&chosen| chosen <= SPACING) {
            Some(chosen) => BURST_SPACING.min(chosen / 2),
            None if in_burst => BURST_SPACING,
            None => SPACING,
        };
        // Unanswered polls in the initial burst do not count towards the backoff.
        let doublings =
            self.unanswered.saturating_sub(if self.has_answered { 1 } else { BURST }).min(32);
        let backed_off = (spacing * (1 << doublings)).min(settings.longest_interval());
        spacing.max(backed_off).max(self.kod_spacing)
    }

    /// Records that a poll of the source begins.
    pub fn begin(&mut self, raw: Span) {
        self.gap = self.last.map_or(Span::ZERO, |last| raw - last);
        self.burst = if self.gap > BURST_PAUSE { 0 } else { self.burst.saturating_sub(1) };
        self.unanswered = self.unanswered.saturating_add(1);
    }

    /// Whether this poll may send the source more than one request. A plain NTP server gets more
    /// only if the operator has `chosen` a count, and it answered the last poll.
    pub fn allows_repeats(&self, chosen: bool) -> bool {
        !self.is_rate_limited() && (self.is_timesync || chosen && self.unanswered <= 1)
    }

    pub fn sent(&mut self, raw: Span) {
        self.last = Some(raw);
    }

    /// Records an answer. The first ever restarts the burst, in case the link was down until now.
    pub fn answered(&mut self, raw: Span, is_timesync: bool) {
        if !self.has_answered && !self.is_rate_limited() {
            self.burst = BURST - 1;
        }
        (self.last, self.unanswered, self.has_answered) = (Some(raw), 0, true);
        self.is_timesync = is_timesync;
    }

    /// Records a `RATE` kiss of death, which asks us to poll less often.
    pub fn rate_kiss(&mut self, raw: Span) {
        let longer = self.kod_spacing.max(self.gap) * 2;
        self.kod_spacing = longer.clamp(MIN_KOD_SPACING, MAX_KOD_SPACING);
        (self.last, self.unanswered, self.burst) = (Some(raw), 0, 0);
    }

    /// Cancels the backoff of a silent source, since it may be reachable again.
    pub fn reset_backoff(&mut self) {
        self.unanswered = self.unanswered.min(1);
    }

    pub fn is_silent(&self) -> bool {
        self.unanswered > 0
    }

    pub fn is_bursting(&self) -> bool {
        self.burst > 0
    }

    pub fn is_rate_limited(&self) -> bool {
        self.kod_spacing > Span::ZERO
    }
}
