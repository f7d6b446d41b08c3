//! How soon one source may be asked again.
//!
//! TIMESYNC servers ask each other as often as their settings say. Any other source may be a
//! stranger's NTP server, and is treated as RFC 5905 asks.

use syncclock::Span;

use crate::settings::Settings;

/// The polls of a starting burst.
const BURST: u8 = 4;

/// The least time between them. The 10 ms allow for the server's clock and ours.
const BURST_SPACING: Span = Span::from_millis(2010);

/// A longer pause ends the burst.
const BURST_PAUSE: Span = Span::from_secs(6);

/// The least time between polls after the burst: NTP's least polling interval.
const SPACING: Span = Span::from_secs(16);

/// The rest that a first `RATE` kiss buys, and the most that more of them double it to.
const FIRST_RESTRAINT: Span = Span::from_secs(64);
const LAST_RESTRAINT: Span = Span::from_secs(8192);

#[derive(Clone, Debug)]
pub(crate) struct Pace {
    /// The raw time of the last request or reply.
    last: Option<Span>,
    /// The time between the last two polls.
    gap: Span,
    /// The rest that it has asked for between requests.
    restraint: Span,
    /// The polls that are left of the burst.
    burst: u8,
    /// The polls in a row that it has not answered, the one under way included.
    unanswered: u8,
    /// Whether it has ever answered.
    met: bool,
    /// Whether it has shown itself to be a TIMESYNC server.
    pub is_peer: bool,
}

impl Pace {
    pub const NEW: Self = Self {
        last: None,
        gap: Span::ZERO,
        restraint: Span::ZERO,
        burst: BURST,
        unanswered: 0,
        met: false,
        is_peer: false,
    };

    /// The first raw time from `wanted` on at which a poll may ask it.
    pub fn earliest(&self, wanted: Span, settings: &Settings) -> Span {
        let Some(last) = self.last else { return wanted };
        let in_burst = self.burst > 0 && wanted - last <= BURST_PAUSE;
        wanted.max(last + self.rest(in_burst, settings))
    }

    /// The least time from one poll to the next.
    pub fn rest(&self, in_burst: bool, settings: &Settings) -> Span {
        if self.is_peer {
            return self.restraint;
        }
        let spacing = match settings.chosen_interval().filter(|&chosen| chosen <= SPACING) {
            Some(chosen) => BURST_SPACING.min(chosen / 2),
            None if in_burst => BURST_SPACING,
            None => SPACING,
        };
        // The burst's own tries do not count as a silence.
        let doublings = self.unanswered.saturating_sub(if self.met { 1 } else { BURST }).min(32);
        let backed_off = (spacing * (1 << doublings)).min(settings.longest_interval());
        spacing.max(backed_off).max(self.restraint)
    }

    /// A poll asks it.
    pub fn begin(&mut self, raw: Span) {
        self.gap = self.last.map_or(Span::ZERO, |last| raw - last);
        self.burst = if self.gap > BURST_PAUSE { 0 } else { self.burst.saturating_sub(1) };
        self.unanswered = self.unanswered.saturating_add(1);
    }

    /// Whether the poll under way may have more than one exchange with it. A stranger gets them
    /// only if the operator has `chosen` a count, and it answered the last poll.
    pub fn allows_repeats(&self, chosen: bool) -> bool {
        !self.is_restrained() && (self.is_peer || chosen && self.unanswered <= 1)
    }

    pub fn sent(&mut self, raw: Span) {
        self.last = Some(raw);
    }

    /// It has answered. The first answer of all begins the burst, if the link was down until now.
    pub fn answered(&mut self, raw: Span, as_peer: bool) {
        if !self.met && !self.is_restrained() {
            self.burst = BURST - 1;
        }
        (self.last, self.unanswered, self.met) = (Some(raw), 0, true);
        self.is_peer = as_peer;
    }

    /// It has asked us to slow down.
    pub fn kissed(&mut self, raw: Span) {
        let longer = self.restraint.max(self.gap) * 2;
        self.restraint = longer.clamp(FIRST_RESTRAINT, LAST_RESTRAINT);
        (self.last, self.unanswered, self.burst) = (Some(raw), 0, 0);
    }

    /// Something may have ended its silence.
    pub fn hope(&mut self) {
        self.unanswered = self.unanswered.min(1);
    }

    pub fn is_silent(&self) -> bool {
        self.unanswered > 0
    }

    pub fn is_bursting(&self) -> bool {
        self.burst > 0
    }

    pub fn is_restrained(&self) -> bool {
        self.restraint > Span::ZERO
    }
}
