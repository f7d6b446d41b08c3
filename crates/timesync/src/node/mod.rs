//! One server: its settings, its schedule, and the packets in and out.

mod poll;

use core::net::SocketAddr;

use syncclock::{Adjustment, Instant, Span, Stamp, SyncFlags, Timekeeper};

use crate::leap::{self, Armed};
use crate::limiter::Limiter;
use crate::packet::{Kind, Mark, Packet, Timestamp};
use crate::secret::Secret;
use crate::server::{Lineage, log2};
use crate::source::{Condition, Source};
use crate::table::Table;
use crate::{
    Action, MAX_SOURCES, Notice, PACKET_LEN, ServerType, Settings, SettingsError, SourceReport,
    steer,
};

/// For this long, a server that has found no source still counts as a newcomer. After that it is
/// the one that newcomers follow.
const STARTUP: Span = Span::from_secs(60);

/// How a server is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Whether the last poll raised the network-synchronized flag.
    pub synchronized: bool,
    /// The NTP stratum; `None` while unsynchronized.
    pub stratum: Option<u8>,
    /// How far network time was ahead of the clock, at the last poll that could tell.
    pub error: Option<Span>,
    /// The time between polls, as far as it has backed off.
    pub interval: Span,
    /// The raw time at which the next poll begins, or the one under way began.
    pub next_poll: Span,
    /// Polls completed.
    pub polls: u64,
    /// Requests answered.
    pub answered: u64,
    /// Packets dropped as malformed, unasked for or over the rate limit.
    pub dropped: u64,
}

/// A TIMESYNC server. The [crate's documentation](crate) shows how to drive it.
#[derive(Clone, Debug)]
pub struct TimeSync {
    settings: Settings,
    sources: Table,
    report: Report,
    lineage: Lineage,
    leap: Armed,
    secret: Secret,
    limiter: Limiter,
    /// Room for a notice about each source and all else that one poll can bring.
    actions: heapless::Deque<Action, { MAX_SOURCES + 8 }>,
    /// The raw time of the first call to `poll`.
    started: Option<Span>,
    /// The clock has been set from the network.
    contacted: bool,
    polling: bool,
    /// The clock's step counter when we last looked.
    steps: u32,
    /// Somebody else has stepped the clock since the last poll.
    stepped: bool,
    /// The troubles that the last poll had, which the operator already knows of.
    troubles: [Option<Notice>; 2],
    next_advertisement: Span,
}

impl TimeSync {
    /// A server with the default settings. `key` must be secret and random: it makes the requests
    /// unpredictable.
    pub fn new(key: [u8; 16]) -> Self {
        Self::with(Settings::default(), Secret::new(&key))
    }

    fn with(settings: Settings, secret: Secret) -> Self {
        let mut sources = Table::default();
        sources.configure(&settings);
        Self {
            report: Report {
                synchronized: false,
                stratum: None,
                error: None,
                interval: settings.short_interval,
                next_poll: Span::ZERO,
                polls: 0,
                answered: 0,
                dropped: 0,
            },
            settings,
            sources,
            lineage: Lineage::NONE,
            leap: Armed::default(),
            secret,
            limiter: Limiter::default(),
            actions: heapless::Deque::new(),
            started: None,
            contacted: false,
            polling: false,
            steps: 0,
            stepped: false,
            troubles: [None; 2],
            next_advertisement: Span::ZERO,
        }
    }

    /// The settings in force.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Replaces the settings. A change to any but `debug` begins a poll.
    pub fn configure(&mut self, settings: Settings) -> Result<(), SettingsError> {
        settings.check()?;
        self.settings.debug = settings.debug;
        if settings != self.settings {
            self.sources.configure(&settings);
            self.report.interval = settings.short_interval;
            self.next_advertisement = Span::ZERO;
            self.settings = settings;
            self.synchronize_now();
        }
        Ok(())
    }

    /// Immediate synchronization: begins a poll, in place of any that is under way.
    pub fn synchronize_now(&mut self) {
        self.postpone(Span::ZERO);
    }

    fn postpone(&mut self, until: Span) {
        self.sources.iter_mut().for_each(Source::rest);
        (self.polling, self.report.next_poll) = (false, until);
    }

    /// Lets go of the clock, and forgets all but the settings. If [`poll`](Self::poll) is called
    /// again the server starts afresh, and its first contact sets the clock.
    pub fn stop(&mut self, clock: &mut Timekeeper) {
        if self.started.is_some() {
            self.leap.withdraw(clock);
            clock.set_sync_flags(SyncFlags::empty());
            if !self.settings.server_type.is_reference() {
                // An empty adjustment is never refused.
                let _ = clock.set_adjustment(Adjustment::NONE);
            }
        }
        *self = Self::with(self.settings.clone(), self.secret.clone());
    }

    /// How the server is doing.
    pub fn report(&self) -> Report {
        self.report
    }

    /// The sources, in the order that a Secondary tries them.
    pub fn sources(&self) -> impl Iterator<Item = SourceReport> {
        self.sources.iter().map(|source| source.report)
    }

    /// The raw time by which [`poll`](Self::poll) has work to do, if no packet comes first and
    /// nobody else changes the clock.
    pub fn deadline(&self) -> Span {
        let exchange =
            || self.sources.iter().filter_map(Source::deadline).min().unwrap_or_default();
        let poll = if self.polling { exchange() } else { self.report.next_poll };
        if self.advertises() { poll.min(self.next_advertisement) } else { poll }
    }

    /// Does what is due, and returns the next thing for the host to do. Call it until it returns
    /// `None`: after each packet, at the [`deadline`](Self::deadline), and at least once a second.
    pub fn poll(&mut self, clock: &mut Timekeeper) -> Option<Action> {
        if let Some(action) = self.actions.pop_front() {
            return Some(action);
        }
        let raw = clock.raw();
        self.watch(clock);
        if self.advertises() && raw >= self.next_advertisement {
            self.next_advertisement = raw + self.settings.short_interval;
            let packet = self.lineage.packet(Kind::Broadcast, self.mark(raw), clock);
            let poll = log2(self.settings.short_interval);
            return Some(Action::Broadcast(Packet { poll, ..packet }.to_bytes()));
        }
        if raw < self.report.next_poll {
            return None;
        }
        if let Some(wait) = leap::blackout(clock) {
            self.postpone(raw + wait);
            return None;
        }
        if !self.polling {
            self.begin_poll(raw);
        }
        self.continue_poll(clock).or_else(|| self.actions.pop_front())
    }

    /// Notices what others have done to the clock.
    fn watch(&mut self, clock: &mut Timekeeper) {
        if self.started.is_none() {
            (self.started, self.steps) = (Some(clock.raw()), clock.steps());
            steer::raise_flags(clock, self.settings.server_type, false);
        }
        let stepped = self.steps != clock.steps();
        let flag = clock.sync_flags().contains(SyncFlags::NETWORK_SYNCHRONIZED);
        if stepped || (self.report.synchronized && !flag) {
            self.steps = clock.steps();
            self.stepped |= stepped;
            self.set_synchronized(clock, false);
            self.synchronize_now();
        }
        self.leap.expire(clock);
    }

    /// Takes a UDP payload, and returns the reply to send to `from` at once, if there is one.
    /// `arrived` should be stamped in the interrupt. This never changes the clock.
    pub fn receive(
        &mut self,
        clock: &Timekeeper,
        from: SocketAddr,
        payload: &[u8],
        arrived: Stamp,
    ) -> Option<[u8; PACKET_LEN]> {
        let mut reply = None;
        let taken = Packet::parse(payload).is_some_and(|packet| match packet.kind {
            Kind::Reply => {
                self.sources.find(from).is_some_and(|source| source.take_reply(packet, arrived))
            }
            Kind::Broadcast => self.hear_advertisement(from, &packet, arrived.raw),
            Kind::Request => {
                reply = self.answer(clock, from, &packet, arrived);
                reply.is_some()
            }
        });
        self.report.answered += u64::from(reply.is_some());
        self.report.dropped += u64::from(!taken);
        reply.map(Packet::to_bytes)
    }

    /// Tells when the payload of an [`Action::Send`] really left. A host that may hold a packet
    /// back, for address resolution say, should call this from its driver.
    pub fn sent(&mut self, payload: &[u8], departed: Stamp) {
        if let Some(source) = Packet::parse(payload).and_then(|request| self.awaiting(&request)) {
            source.departed(departed.raw);
        }
    }

    /// The source for which `request` is our outstanding one.
    fn awaiting(&mut self, request: &Packet) -> Option<&mut Source> {
        self.sources.iter_mut().find(|source| source.awaits(request.transmit))
    }

    fn answer(
        &mut self,
        clock: &Timekeeper,
        from: SocketAddr,
        request: &Packet,
        arrived: Stamp,
    ) -> Option<Packet> {
        // One list of sources may be copied to every server, and none may vouch for itself.
        if let Some(source) = self.awaiting(request) {
            source.retire(Condition::Ourselves);
            return None;
        }
        let served =
            self.started.is_some() && (self.settings.ntp_server || request.mark().is_some());
        (served && self.limiter.admits(from.ip(), arrived.raw, &self.secret)).then(|| Packet {
            version: request.version,
            poll: request.poll,
            origin: request.transmit,
            receive: Timestamp::of(arrived.utc),
            // By the raw clock, so that no slew, step or leap comes between the two timestamps.
            transmit: Timestamp::of(arrived.utc + (clock.raw() - arrived.raw)),
            ..self.lineage.packet(Kind::Reply, self.mark(arrived.raw), clock)
        })
    }

    fn hear_advertisement(&mut self, from: SocketAddr, packet: &Packet, raw: Span) -> bool {
        let from_source = packet.mark().is_some_and(|mark| mark.server_type.is_source());
        let heeded = from_source && !self.settings.configured_sources;
        if heeded && self.sources.advertise(from, raw) && !self.report.synchronized {
            self.synchronize_now();
        }
        from_source
    }

    fn request(&self, nonce: Timestamp, raw: Span) -> [u8; PACKET_LEN] {
        let (reference, poll) = (self.mark(raw).embed(Instant::EPOCH), log2(self.report.interval));
        Packet { poll, reference, transmit: nonce, ..Packet::blank(Kind::Request) }.to_bytes()
    }

    fn advertises(&self) -> bool {
        self.settings.service_advertising && self.settings.server_type.is_source()
    }

    fn mark(&self, raw: Span) -> Mark {
        let server_type = self.settings.server_type;
        let young = self.started.is_none_or(|started| raw - started < STARTUP);
        Mark {
            server_type,
            starting: young && !self.contacted && server_type != ServerType::Single,
        }
    }

    fn act(&mut self, action: Action) {
        let queued = self.actions.push_back(action);
        debug_assert!(queued.is_ok(), "`poll` drains the queue before it does more");
    }

    fn notify(&mut self, notice: Notice) {
        if notice.is_wanted(self.settings.debug) {
            self.act(Action::Notify(notice));
        }
    }

    fn set_synchronized(&mut self, clock: &mut Timekeeper, synchronized: bool) {
        steer::raise_flags(clock, self.settings.server_type, synchronized);
        if synchronized != self.report.synchronized {
            self.notify(Notice::Synchronized(synchronized));
        }
        self.report.synchronized = synchronized;
        self.report.stratum = synchronized.then_some(self.lineage.stratum);
    }
}
