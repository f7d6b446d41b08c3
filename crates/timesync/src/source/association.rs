//! The association with one source: its outstanding request, its last sample and its status.

use core::fmt;
use core::net::SocketAddr;

use syncclock::{Span, Stamp};

use super::sample::{LeapWarning, Sample};
use super::smear::Smear;
use super::throttle::Throttle;
use crate::lock::Lock;
use crate::settings::{ServerType, Settings};
use crate::snapshot::Snapshot;
use crate::wire::{Packet, Timestamp};

/// The timeout of a request that another will follow in the same poll, and of the last request.
const TIMEOUT: Span = Span::SECOND;
const LAST_TIMEOUT: Span = Span::from_secs(2);

/// A source's status after the last poll.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// It was not asked: it is new, or an earlier source in the list answered.
    Standby,
    /// Its time was used.
    Used,
    /// It did not answer.
    Unreachable,
    /// It reports that it is not synchronized.
    Unsynchronized,
    /// It is new to the network and differs from our time, so it is expected to step to ours.
    Starting,
    /// It is a Secondary, which a time source never follows.
    Secondary,
    /// It is more than ten years from our time.
    OutOfRange,
    /// No majority of the sources agrees with it.
    Outvoted,
    /// It has asked to be polled less often.
    RateLimited,
    /// It has refused to serve us, and is not asked again.
    Denied,
    /// The address is our own.
    Ourselves,
    /// It is far from our time, and is followed only if later polls confirm that.
    Unconfirmed,
    /// Its time is before the clock's backstop.
    BeforeBackstop,
    /// It is a Secondary that may have its time from us.
    Loop,
    /// Its root distance is over 2 s, and another source's is not.
    Vague,
    /// It was only advertised, without a key, and would overrule a configured source or a
    /// synchronized clock.
    Outranked,
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Standby => "standby",
            Self::Used => "used",
            Self::Unreachable => "unreachable",
            Self::Unsynchronized => "unsynchronized",
            Self::Starting => "starting",
            Self::Secondary => "refused: a Secondary",
            Self::OutOfRange => "over ten years out",
            Self::Outvoted => "outvoted",
            Self::RateLimited => "asked us to slow down",
            Self::Denied => "denied us service",
            Self::Ourselves => "this server",
            Self::Unconfirmed => "unconfirmed",
            Self::BeforeBackstop => "before the backstop",
            Self::Outranked => "outranked",
            Self::Loop => "may be following us",
            Self::Vague => "too unsure of its time",
        })
    }
}

/// What is known of a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceReport {
    /// Its address and port.
    pub address: SocketAddr,
    /// Whether it is in the settings, and not merely advertised.
    pub configured: bool,
    /// Its status after the last poll.
    pub condition: Condition,
    /// One bit for each of the last eight polls that it answered; the newest is the lowest.
    pub reach: u8,
    /// Its weight in the last poll: 16, 1 or 0.
    pub weight: u8,
    /// Its type, once it has answered.
    pub server_type: Option<ServerType>,
    /// How far it was ahead of us when it last answered.
    pub offset: Span,
    /// The round trip when it last answered.
    pub delay: Span,
}

/// Whether a source has shared our time since it last started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Membership {
    Unknown,
    /// It has had a younger time that differs from ours since this raw time.
    Newcomer(Span),
    /// It has agreed with our clock, or a Primary has stopped waiting for it to do so.
    Member,
}

#[derive(Clone, Copy, Debug)]
struct Request {
    nonce: Timestamp,
    sent: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub report: SourceReport,
    /// The best sample of the latest poll that it answered.
    sample: Option<Sample>,
    /// Whether that sample passed selection.
    pub selectable: bool,
    /// Whether the poll under way has reached this source in the list.
    pub asked: bool,
    /// Whether precision mode has filtered this poll's sample.
    pub tracked: bool,
    pub membership: Membership,
    pub warning: LeapWarning,
    smear: Smear,
    /// When it last advertised or answered.
    pub last_heard: Span,
    pub throttle: Throttle,
    answered: bool,
    exchanges_left: u8,
    /// Whether the operator has set the polling count.
    count_chosen: bool,
    request: Option<Request>,
    pub demobilized: bool,
}

impl Source {
    pub fn new(address: SocketAddr) -> Self {
        Self {
            report: SourceReport {
                address,
                configured: false,
                condition: Condition::Standby,
                reach: 0,
                weight: 0,
                server_type: None,
                offset: Span::ZERO,
                delay: Span::ZERO,
            },
            sample: None,
            selectable: false,
            asked: false,
            tracked: false,
            membership: Membership::Unknown,
            warning: LeapWarning::default(),
            smear: Smear::NONE,
            last_heard: Span::ZERO,
            throttle: Throttle::NEW,
            answered: false,
            exchanges_left: 0,
            count_chosen: false,
            request: None,
            demobilized: false,
        }
    }

    /// Forgets the poll under way, so that a late reply is dropped.
    pub fn end_exchanges(&mut self) {
        (self.asked, self.answered, self.exchanges_left, self.request) = (false, false, 0, None);
        self.tracked = false;
    }

    /// Begins its exchanges, unless it is not to be asked now.
    pub fn ask(&mut self, settings: &Settings, raw: Span) {
        self.asked = true;
        if self.demobilized {
            return;
        }
        if self.throttle.earliest(raw, settings) <= raw {
            self.throttle.begin(raw);
            self.exchanges_left = settings.effective_count();
            self.count_chosen = settings.polling_count.is_some();
            self.report.reach <<= 1;
            self.report.condition = Condition::Unreachable;
        } else if self.throttle.is_silent() {
            self.report.condition = Condition::Unreachable;
        } else {
            self.report.condition = Condition::RateLimited;
        }
    }

    /// Whether another exchange is to follow the outstanding one.
    fn repeats(&self) -> bool {
        self.exchanges_left > 0 && self.throttle.allows_repeats(self.count_chosen)
    }

    fn finish_request(&mut self) {
        if self.request.take().is_some() && !self.repeats() {
            self.exchanges_left = 0;
        }
    }

    /// When the source next needs attention; `None` when its exchanges are over.
    pub fn deadline(&self) -> Option<Span> {
        let wait = if self.repeats() { TIMEOUT } else { LAST_TIMEOUT };
        let timeout = self.request.map(|request| request.sent + wait);
        timeout.or((self.exchanges_left > 0).then_some(Span::ZERO))
    }

    /// Gives up on an overdue reply. Returns the transmit field of a new request, if one is due.
    pub fn next_request(
        &mut self,
        raw: Span,
        nonce: impl FnOnce() -> Timestamp,
    ) -> Option<Timestamp> {
        if self.deadline()? > raw {
            return None;
        }
        self.finish_request();
        self.exchanges_left = self.exchanges_left.checked_sub(1)?;
        self.throttle.sent(raw);
        Some(self.request.insert(Request { nonce: nonce(), sent: raw }).nonce)
    }

    pub fn awaits(&self, nonce: Timestamp) -> bool {
        self.request.is_some_and(|request| request.nonce == nonce)
    }

    /// Moves the departure of the outstanding request to `raw`.
    pub fn departed(&mut self, raw: Span) {
        if let Some(request) = &mut self.request {
            request.sent = raw;
            self.throttle.sent(raw);
        }
    }

    /// Stops polling this source until the server restarts.
    pub fn demobilize(&mut self, why: Condition) {
        (self.exchanges_left, self.request, self.demobilized) = (0, None, true);
        (self.selectable, self.answered, self.report.reach) = (false, false, 0);
        self.report.condition = why;
    }

    /// Whether it answers, and its starting burst is not over.
    pub fn is_bursting(&self) -> bool {
        self.answered && self.throttle.is_bursting()
    }

    /// Whether it was selectable and still counts as reachable. That ends after one missed poll for
    /// a TIMESYNC server, three for a plain NTP server, and eight for one that sends `RATE`.
    pub fn is_expected(&self) -> bool {
        let polls = match (
            self.throttle.is_rate_limited(),
            self.throttle.is_silent(),
            self.throttle.is_timesync,
        ) {
            (true, false, _) => u8::MAX,
            (false, _, true) => 0,
            _ => 0b111,
        };
        self.selectable && self.report.reach & polls != 0
    }

    /// Takes a reply, if it answers the outstanding request. Returns whether it does.
    pub fn take_reply(&mut self, reply: &Packet, arrived: &Stamp, clock: &Snapshot) -> bool {
        let Some(request) = self.request.filter(|request| request.nonce == reply.origin) else {
            return false;
        };
        self.last_heard = arrived.raw;
        // A stratum of 0 makes the reference identifier a "kiss of death" (RFC 5905, section 7.4).
        match (reply.stratum, &reply.reference_id) {
            (0, b"DENY" | b"RSTR") => self.demobilize(Condition::Denied),
            (0, b"RATE") => {
                self.throttle.rate_kiss(arrived.raw);
                self.report.condition = Condition::RateLimited;
            }
            _ => {
                self.throttle.answered(arrived.raw, reply.mark().is_some());
                if let Some(sample) = &Sample::new(request.sent, reply, arrived, clock) {
                    self.take_sample(sample);
                }
            }
        }
        self.finish_request();
        true
    }

    fn take_sample(&mut self, sample: &Sample) {
        let age = |sample: &Sample| sample.reply.time_age().map(|time_age| time_age.age);
        if sample.is_starting() || age(sample) < self.sample.as_ref().and_then(age) {
            self.membership = Membership::Unknown;
        }
        if self.fresh().is_none_or(|best| sample.delay < best.delay) {
            self.sample = Some(*sample);
        }
        self.answered = true;
        self.report.reach |= 1;
    }

    /// Takes a plain server's smear out of this poll's sample. Call it once, before any use of that.
    pub fn undo_smear(&mut self, lock: &dyn Lock, clock: &Snapshot, has_contact: bool) {
        let usable = |it: &&mut Sample| self.answered && it.is_plain() && it.is_synchronized();
        if let Some(sample) = self.sample.as_mut().filter(usable) {
            self.smear.undo(sample, lock, clock, has_contact);
        }
    }

    /// Copies this poll's sample to the report. Call it before the clock is changed.
    pub fn record(&mut self, now: &Stamp) {
        if let Some(sample) = self.sample.as_ref().filter(|_| self.answered) {
            self.report.server_type = Some(sample.server_type());
            (self.report.offset, self.report.delay) = (sample.offset(now), sample.delay);
            self.warning.update(sample.reply.indicator, sample.time());
        }
    }

    /// Removes it from this poll's candidates.
    pub fn reject(&mut self, why: Condition) {
        if self.candidate().is_some() {
            (self.report.condition, self.selectable) = (why, false);
        }
    }

    /// The best sample of the poll under way.
    pub fn fresh(&self) -> Option<&Sample> {
        self.sample.as_ref().filter(|_| self.answered)
    }

    /// The sample of this poll, unless selection has rejected it.
    pub fn candidate(&self) -> Option<&Sample> {
        self.fresh().filter(|_| self.report.condition == Condition::Used)
    }

    /// The latest sample, if it was selectable and is from one of the last eight polls.
    pub fn recent(&self) -> Option<&Sample> {
        self.sample.as_ref().filter(|_| self.selectable && self.report.reach != 0)
    }
}

/// This poll's samples that selection has not rejected, in the order of the list.
pub(crate) fn candidates(sources: &[Source]) -> impl Iterator<Item = &Sample> + Clone {
    sources.iter().filter_map(Source::candidate)
}

/// The candidates, each with its source's index in the list.
pub(crate) fn indexed_candidates(
    sources: &[Source],
) -> impl Iterator<Item = (usize, &Sample)> + Clone {
    sources.iter().enumerate().filter_map(|(index, source)| Some((index, source.candidate()?)))
}

/// The weight of the candidates that are `in_favour`, less that of the others.
pub(crate) fn weight_margin(sources: &[Source], in_favour: impl Fn(&Sample) -> bool) -> i64 {
    candidates(sources).map(|it| if in_favour(it) { it.weight() } else { -it.weight() }).sum()
}
