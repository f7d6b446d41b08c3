//! One server: its settings, its polls, and the packets in and out.

use core::net::SocketAddr;

use syncclock::{Instant, Span, Stamp, Timekeeper};

use crate::action::{Action, Outbox};
use crate::agent::{Agent, Context};
use crate::drift::Drift;
use crate::gate::{self, Payload, Rejected};
#[cfg(feature = "keys")]
use crate::keys::Keys;
use crate::keys::Signer;
use crate::leap;
use crate::limiter::Limiter;
use crate::packet::{Kind, Mark, PACKET_LEN, Packet, Seniority, Timestamp, log2};
use crate::precision::Estimator;
use crate::schedule::{self, Schedule};
use crate::secret::Secret;
use crate::settings::{Settings, SettingsError};
use crate::source::{Condition, Source, SourceReport};
use crate::steer;
use crate::table::Table;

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
    /// Packets dropped as malformed, unasked for, over the rate limit or rejected.
    pub dropped: u64,
    /// Of those, the ones that needed a key and were unsigned, wrongly signed, replayed or late.
    pub rejected: u64,
}

/// A TIMESYNC server. The [crate's documentation](crate) shows how to drive it.
#[derive(Clone, Debug)]
pub struct TimeSync {
    settings: Settings,
    sources: Table,
    schedule: Schedule,
    agent: Agent,
    estimator: Estimator,
    outbox: Outbox,
    secret: Secret,
    signer: Signer,
    limiter: Limiter,
    /// Whether `poll` has been called since the server was made or stopped.
    running: bool,
    polling: bool,
    /// Whether a saved frequency has yet to reach the clock.
    restoring: bool,
    next_advertisement: Span,
    polls: u64,
    answered: u64,
    dropped: u64,
    rejected: u64,
}

impl TimeSync {
    /// A server with the default settings. `key` must be secret and random: it makes the requests
    /// unpredictable.
    ///
    /// A server is too large for a small stack. Make it in a `static` with any key, and call
    /// [`set_secret`](Self::set_secret) before the first poll.
    pub const fn new(key: [u8; 16]) -> Self {
        let settings = Settings::new();
        Self {
            schedule: Schedule::new(&settings),
            settings,
            sources: Table::new(),
            agent: Agent::new(),
            estimator: Estimator::IDLE,
            outbox: Outbox::new(),
            secret: Secret::new(key),
            signer: Signer::NEW,
            limiter: Limiter::new(),
            running: false,
            polling: false,
            restoring: false,
            next_advertisement: Span::ZERO,
            polls: 0,
            answered: 0,
            dropped: 0,
            rejected: 0,
        }
    }

    /// Replaces the key that [`new`](Self::new) was given.
    pub fn set_secret(&mut self, key: [u8; 16]) {
        self.secret.set_key(key);
    }

    /// The settings in force.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Replaces the settings. A change to any but `debug` begins a poll.
    pub fn configure(&mut self, settings: Settings) -> Result<(), SettingsError> {
        settings.check()?;
        settings.check_keys(|id| self.signer.has_key(id))?;
        self.settings.debug = settings.debug;
        if settings != self.settings {
            self.forget_rekeyed(&settings);
            self.settings = settings;
            self.follow_settings();
        }
        Ok(())
    }

    /// What was heard without a source's key may have been forged.
    #[inline(never)]
    fn forget_rekeyed(&mut self, new: &Settings) {
        let stays = |it: &SourceReport| !it.configured || new.sources().contains(&it.address);
        let differs = |address| self.settings.key_for(address) != new.key_for(address);
        if self.sources.forget(|source| stays(source) && differs(source.address)) {
            self.estimator.restart(self.drift().filter(|_| self.restoring));
        }
    }

    /// The keys that are held.
    #[cfg(feature = "keys")]
    pub fn keys(&self) -> &Keys {
        &self.signer.keys
    }

    /// Replaces the keys, unless the settings name one that would be lost. While any key is held,
    /// unsigned advertisements are rejected, and a signed request gets a signed reply.
    #[cfg(feature = "keys")]
    pub fn set_keys(&mut self, keys: &Keys) -> Result<(), SettingsError> {
        self.settings.check_keys(|wanted| keys.ids().any(|id| id == wanted))?;
        self.signer.keys.clone_from(keys);
        if self.signer.has_keys() && self.settings.key.is_none() {
            self.sources.forget(|source| !source.configured);
        }
        Ok(())
    }

    fn follow_settings(&mut self) {
        self.sources.configure(&self.settings);
        self.schedule = Schedule::new(&self.settings);
        self.next_advertisement = Span::ZERO;
        self.synchronize_now();
    }

    /// Immediate synchronization: begins a poll, in place of any that is under way. It waits only
    /// for the least spacing of requests to plain NTP servers.
    pub fn synchronize_now(&mut self) {
        self.rest();
        self.sources.iter_mut().for_each(|source| source.pace.hope());
        self.schedule.next_poll = Span::ZERO;
    }

    /// The frequency that precision mode has found, to save for the next boot.
    pub fn drift(&self) -> Option<Drift> {
        self.estimator.drift
    }

    /// Has precision mode start again from a saved frequency. The clock takes it at the next call
    /// of [`poll`](Self::poll) in that mode, whether or not a source answers. If the frequency
    /// proves wrong, the first few samples overrule it.
    pub fn set_drift(&mut self, drift: Drift) {
        self.estimator.restart(Some(drift));
        self.restoring = true;
        self.follow_settings();
    }

    /// Ends the exchanges of the poll under way.
    fn rest(&mut self) {
        self.sources.iter_mut().for_each(Source::rest);
        self.polling = false;
    }

    /// Lets go of the clock, and forgets all but the settings and the keys. If [`poll`](Self::poll) is called
    /// again the server starts afresh, and its first contact sets the clock.
    pub fn stop(&mut self, clock: &mut Timekeeper) {
        if self.running {
            self.agent.stop(clock);
        }
        self.sources.clear();
        self.estimator.restart(None);
        self.outbox.clear();
        self.follow_settings();
        (self.running, self.polls, self.answered, self.dropped) = (false, 0, 0, 0);
        self.rejected = 0;
    }

    /// How the server is doing.
    pub fn report(&self) -> Report {
        Report {
            synchronized: self.agent.stratum.is_some(),
            stratum: self.agent.stratum,
            error: self.agent.error,
            interval: self.schedule.period(),
            next_poll: self.schedule.next_poll,
            polls: self.polls,
            answered: self.answered,
            dropped: self.dropped,
            rejected: self.rejected,
        }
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
        let poll = if self.polling { exchange() } else { self.schedule.next_poll };
        if self.advertises() { poll.min(self.next_advertisement) } else { poll }
    }

    /// Does what is due, and returns the next thing for the host to do. Call it until it returns
    /// `None`: after each packet, at the [`deadline`](Self::deadline), and at least once a second.
    pub fn poll(&mut self, clock: &mut Timekeeper) -> Option<Action> {
        if self.outbox.is_empty() {
            self.work(clock);
            self.outbox.filter(self.settings.debug);
        }
        self.next_action()
    }

    #[inline(never)]
    fn next_action(&mut self) -> Option<Action> {
        let mut action = self.outbox.pop()?;
        gate::sign(&mut self.signer, &self.settings, &mut action);
        Some(action)
    }

    fn with_agent<T>(
        &mut self,
        clock: &mut Timekeeper,
        job: impl FnOnce(&mut Agent, &mut Context<'_>) -> T,
    ) -> T {
        let Self { agent, settings, sources, schedule, estimator, outbox, .. } = self;
        job(agent, &mut Context { clock, settings, sources, schedule, estimator, outbox })
    }

    fn work(&mut self, clock: &mut Timekeeper) {
        if !self.running {
            self.running = true;
            self.agent.start(clock);
        }
        if self.restoring && self.settings.is_precise() {
            self.restoring = false;
            // The clock refuses no frequency that a `Drift` can hold.
            let _ = self.drift().map(|drift| steer::set_rate(clock, drift.frequency()));
        }
        if self.with_agent(clock, Agent::watch) {
            self.synchronize_now();
        }
        self.advertise(clock);
        if self.is_due(clock) && !self.exchange(clock) {
            self.with_agent(clock, Agent::conclude);
            self.polls += 1;
            self.rest();
        }
    }

    /// Whether a poll is under way. It begins one whose time has come, unless a leap is near or
    /// the sources need more rest.
    #[inline(never)]
    fn is_due(&mut self, clock: &Timekeeper) -> bool {
        let raw = clock.raw();
        if raw < self.schedule.next_poll {
            return false;
        }
        if let Some(wait) = leap::blackout(clock) {
            self.rest();
            self.schedule.next_poll = raw + wait;
        } else if !self.polling {
            self.sources.forget_silent(raw);
            self.schedule.next_poll = schedule::earliest(&self.sources, raw, &self.settings);
            self.polling = self.schedule.next_poll == raw;
        }
        self.polling
    }

    /// Sends the next request, if one is due. Returns false once none is outstanding.
    #[inline(never)]
    fn exchange(&mut self, clock: &mut Timekeeper) -> bool {
        let raw = clock.raw();
        loop {
            let due = self.sources.iter_mut().find_map(|source| {
                Some((source.report.address, source.next_request(raw, || self.secret.nonce())?))
            });
            if let Some((address, nonce)) = due {
                self.outbox.push(Action::Send(address, self.request(nonce, raw)));
                return true;
            }
            if self.sources.iter().any(|source| source.deadline().is_some()) {
                return true;
            }
            if self.sources.iter().all(|source| source.asked) {
                return false;
            }
            // A classic Secondary goes down its list until one answers, and asks the rest only if
            // that answer will not do. Every other server asks all its sources at once.
            let in_turn = !self.settings.server_type.is_source() && !self.settings.is_precise();
            if in_turn && self.with_agent(clock, |agent, cx| agent.is_content(cx)) {
                return false;
            }
            let one = in_turn && self.sources.iter().all(|source| source.fresh().is_none());
            let unasked = self.sources.iter_mut().filter(|source| !source.asked);
            for source in unasked.take(if one { 1 } else { usize::MAX }) {
                source.ask(&self.settings, raw);
            }
        }
    }

    #[inline(never)]
    fn request(&self, nonce: Timestamp, raw: Span) -> [u8; PACKET_LEN] {
        let request = Packet {
            poll: log2(self.schedule.interval),
            reference_id: Seniority::QUERY,
            reference: self.mark(raw).embed(Instant::EPOCH),
            transmit: nonce,
            ..Packet::blank(Kind::Request)
        };
        request.to_bytes()
    }

    #[inline(never)]
    fn advertise(&mut self, clock: &Timekeeper) {
        let raw = clock.raw();
        if self.advertises() && raw >= self.next_advertisement {
            self.next_advertisement = raw + self.settings.short_interval;
            let mut packet = self.agent.lineage.packet(Kind::Broadcast, self.mark(raw), clock);
            packet.poll = log2(self.settings.short_interval);
            if self.settings.key.is_some() {
                // No two servers' advertisements are then alike, so neither looks like a replay.
                packet.origin = self.secret.nonce();
            }
            self.outbox.push(Action::Broadcast(packet.to_bytes()));
        }
    }

    fn advertises(&self) -> bool {
        self.settings.service_advertising && self.settings.server_type.is_source()
    }

    fn mark(&self, raw: Span) -> Mark {
        self.agent.standing.mark(self.settings.server_type, raw)
    }

    /// [`receive_signed`](Self::receive_signed) for a host without keys. A reply that would be
    /// signed does not fit, and is left out.
    pub fn receive(
        &mut self,
        clock: &Timekeeper,
        from: SocketAddr,
        payload: &[u8],
        arrived: Stamp,
    ) -> Option<[u8; PACKET_LEN]> {
        self.receive_signed(clock, from, payload, arrived)?[..].try_into().ok()
    }

    /// Takes a UDP payload, signed or not, and returns the one to send to `from` at once, if there
    /// is one. `arrived` should be stamped in the interrupt. This never changes the clock.
    pub fn receive_signed(
        &mut self,
        clock: &Timekeeper,
        from: SocketAddr,
        payload: &[u8],
        arrived: Stamp,
    ) -> Option<Payload> {
        let mut reply = None;
        let key = gate::check(&mut self.signer, &self.settings, from, payload);
        let taken =
            key.and_then(|key| self.take(clock, (from, payload, &arrived), key, &mut reply));
        self.dropped += u64::from(taken != Ok(true));
        self.rejected += u64::from(taken == Err(Rejected));
        match key.ok()? {
            None => reply.map(Payload::Plain),
            Some(key) => self.signer.sign(key, reply.as_ref()?).map(Payload::Signed),
        }
    }

    /// Acts on a packet that `key` has signed, or that needs none. Returns whether it was of use.
    #[inline(never)]
    fn take(
        &mut self,
        clock: &Timekeeper,
        (from, payload, arrived): (SocketAddr, &[u8], &Stamp),
        key: Option<u32>,
        reply: &mut Option<[u8; PACKET_LEN]>,
    ) -> Result<bool, Rejected> {
        let Some(packet) = &Packet::parse(payload) else { return Ok(false) };
        let (signed, raw) = (key.is_some(), arrived.raw);
        match packet.kind {
            Kind::Reply => {
                let taken = match self.sources.find(from) {
                    Some(source) => source.take_reply(packet, arrived, clock.backstop()),
                    None => {
                        signed
                            && gate::meets_challenge(&self.secret, from, packet.origin, raw)
                            && self.hear_advertisement(from, packet, raw)
                    }
                };
                if signed && !taken { Err(Rejected) } else { Ok(taken) }
            }
            Kind::Broadcast if signed => {
                let is_new = !self.settings.configured_sources && self.sources.find(from).is_none();
                if is_new && self.limiter.admits(from.ip(), raw, &self.secret) {
                    *reply = Some(self.request(gate::challenge(&self.secret, from, raw), raw));
                }
                Ok(true)
            }
            Kind::Broadcast => Ok(self.hear_advertisement(from, packet, raw)),
            Kind::Request => {
                // Anybody who has seen our request can send it back, with its signature or without.
                let ours = self.awaiting(packet).map(|source| source.report.address);
                if ours.is_some_and(|source| self.settings.key_for(source).is_some()) {
                    return Err(Rejected);
                }
                *reply = self.admits(from, packet, raw).then(|| self.answer(clock, packet, raw));
                self.answered += u64::from(reply.is_some());
                Ok(reply.is_some())
            }
        }
    }

    /// Tells when the payload of a request really left. A host that may hold a packet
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

    /// Whether a request is to be answered.
    fn admits(&mut self, from: SocketAddr, request: &Packet, raw: Span) -> bool {
        // One list of sources may be copied to every server, and none may vouch for itself.
        if let Some(source) = self.awaiting(request) {
            source.retire(Condition::Ourselves);
            return false;
        }
        self.recognize(from, request, raw);
        let served = self.running && (self.settings.ntp_server || request.mark().is_some());
        served && self.limiter.admits(from.ip(), raw, &self.secret)
    }

    #[inline(never)]
    fn answer(&self, clock: &Timekeeper, request: &Packet, arrived: Span) -> [u8; PACKET_LEN] {
        let now = clock.stamp();
        let mut reply = self.agent.lineage.packet(Kind::Reply, self.mark(now.raw), clock);
        (reply.version, reply.poll, reply.origin) =
            (request.version, request.poll, request.transmit);
        // Counted back by the raw clock, so that no slew, step or leap comes between the two
        // timestamps, or between them and their error bound.
        reply.receive = Timestamp::of(now.utc - (now.raw - arrived));
        if request.mark().is_some() && request.reference_id == Seniority::QUERY {
            reply.set_seniority(self.agent.standing.seniority(now.raw));
        }
        reply.to_bytes()
    }

    /// A silent source that asks or advertises as a TIMESYNC server is polled as one from now on.
    #[inline(never)]
    fn recognize(&mut self, from: SocketAddr, packet: &Packet, raw: Span) {
        let Some(Source { pace, .. }) = self.sources.find(from) else { return };
        if packet.mark().is_some() && pace.is_silent() && !pace.is_peer {
            pace.is_peer = true;
            if !self.polling && self.agent.stratum.is_none() {
                let soon = raw + self.settings.short_interval;
                self.schedule.next_poll = self.schedule.next_poll.min(soon);
            }
        }
    }

    fn hear_advertisement(&mut self, from: SocketAddr, packet: &Packet, raw: Span) -> bool {
        self.recognize(from, packet, raw);
        let from_source = packet.mark().is_some_and(|mark| mark.server_type.is_source());
        let heeded = from_source && !self.settings.configured_sources;
        // A time source must learn at once whether it is the newcomer.
        let eager = self.settings.server_type.is_source() || self.agent.stratum.is_none();
        if heeded && self.sources.advertise(from, raw) && eager {
            self.synchronize_now();
        }
        from_source
    }
}
