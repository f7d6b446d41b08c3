//! What a server does with a packet.

use core::net::SocketAddr;

use syncclock::system::{Platform, SystemClock};
use syncclock::{Span, Stamp, Timekeeper};

use super::state::{Phase, TimeSync};
use crate::lock::Lock;
use crate::source::{Condition, Source};
use crate::wire::{Kind, PACKET_LEN, Packet, Payload, Rejected, TimeAge, Timestamp, auth};

impl TimeSync {
    /// [`receive_signed`](Self::receive_signed) for a host without keys. A reply that would be
    /// signed does not fit, and is left out.
    #[doc(hidden)]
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
    #[doc(hidden)]
    pub fn receive_signed(
        &mut self,
        clock: &Timekeeper,
        from: SocketAddr,
        payload: &[u8],
        arrived: Stamp,
    ) -> Option<Payload> {
        self.take_payload(clock, from, payload, &arrived)
    }

    /// The same, for a clock that is not locked.
    #[doc(hidden)]
    #[inline]
    pub fn receive_unlocked<P: Platform>(
        &mut self,
        clock: &SystemClock<P>,
        from: SocketAddr,
        payload: &[u8],
        arrived: Stamp,
    ) -> Option<Payload> {
        self.take_payload(&clock, from, payload, &arrived)
    }

    fn take_payload(
        &mut self,
        lock: &dyn Lock,
        from: SocketAddr,
        payload: &[u8],
        arrived: &Stamp,
    ) -> Option<Payload> {
        let mut reply = None;
        let key = auth::check(&mut self.signer, &self.settings, from, payload);
        let taken = key.and_then(|key| self.take(lock, (from, payload, arrived), key, &mut reply));
        self.dropped += u64::from(taken != Ok(true));
        self.rejected += u64::from(taken == Err(Rejected));
        match key.ok()? {
            None => reply.map(Payload::Plain),
            Some(key) => self.signer.sign(key, reply.as_ref()?).map(Payload::Signed),
        }
    }

    /// Handles a packet that `key` has signed, or that needs no key. Returns false to drop it.
    #[inline(never)]
    fn take(
        &mut self,
        lock: &dyn Lock,
        (from, payload, arrived): (SocketAddr, &[u8], &Stamp),
        key: Option<u32>,
        reply: &mut Option<[u8; PACKET_LEN]>,
    ) -> Result<bool, Rejected> {
        let Some(packet) = &Packet::parse(payload) else { return Ok(false) };
        lock.refresh(&mut self.clock);
        let (signed, raw) = (key.is_some(), arrived.raw);
        match packet.kind {
            Kind::Reply => {
                let taken = match self.sources.find(from) {
                    Some(source) => source.take_reply(packet, arrived, &self.clock),
                    None => {
                        signed
                            && auth::is_challenge(&self.secret, from, packet.origin, raw)
                            && self.take_advertisement(from, packet, raw)
                    }
                };
                if signed && !taken { Err(Rejected) } else { Ok(taken) }
            }
            Kind::Broadcast if signed => {
                let is_new = !self.settings.configured_sources && self.sources.find(from).is_none();
                if is_new && self.rate_limiter.admits(from.ip(), raw, &self.secret) {
                    *reply = Some(self.request(auth::challenge(&self.secret, from, raw), raw));
                }
                Ok(true)
            }
            Kind::Broadcast => Ok(self.take_advertisement(from, packet, raw)),
            Kind::Request => {
                // Reject a replay of our own request to a keyed source, signed or not.
                let ours = self.awaiting(packet).map(|source| source.report.address);
                if ours.is_some_and(|source| self.settings.key_for(source).is_some()) {
                    return Err(Rejected);
                }
                *reply = self.admits(from, packet, raw).then(|| self.answer(packet, raw));
                reply.iter_mut().for_each(|reply| Kind::match_mode(payload, reply));
                self.answered += u64::from(reply.is_some());
                Ok(reply.is_some())
            }
        }
    }

    /// Records when a request really left. A host that may delay a packet, for address resolution
    /// say, should call this from its driver.
    #[doc(hidden)]
    pub fn sent(&mut self, payload: &[u8], departed: Stamp) {
        if let Some(source) = Packet::parse(payload).and_then(|request| self.awaiting(&request)) {
            source.departed(departed.raw);
        }
    }

    /// The source that we sent `request` to, if it is our own and still unanswered.
    fn awaiting(&mut self, request: &Packet) -> Option<&mut Source> {
        self.sources.iter_mut().find(|source| source.awaits(request.transmit))
    }

    /// Whether a request is to be answered.
    fn admits(&mut self, from: SocketAddr, request: &Packet, raw: Span) -> bool {
        // Our own request has come back, so this server is on its own list of sources.
        if let Some(source) = self.awaiting(request) {
            source.demobilize(Condition::Ourselves);
            return false;
        }
        self.note_timesync_source(from, request, raw);
        let served = self.running && (self.settings.ntp_server || request.mark().is_some());
        served && self.rate_limiter.admits(from.ip(), raw, &self.secret)
    }

    #[inline(never)]
    fn answer(&self, request: &Packet, arrived: Span) -> [u8; PACKET_LEN] {
        let (clock, now) = (&self.clock, &self.clock.now);
        let mut reply = self.discipline.system.packet(Kind::Reply, self.mark(now.raw), clock);
        (reply.version, reply.poll, reply.origin) =
            (request.version, request.poll, request.transmit);
        // Counted back by the raw clock, so that no slew, step or leap comes between the two
        // timestamps, or between them and their error bound.
        reply.receive = Timestamp::of(now.utc - (now.raw - arrived));
        if request.mark().is_some() && request.reference_id == TimeAge::QUERY {
            reply.set_time_age(self.discipline.precedence.time_age(now.raw));
        }
        reply.to_bytes()
    }

    /// A silent source that asks or advertises as a TIMESYNC server is polled as one from now on.
    #[inline(never)]
    fn note_timesync_source(&mut self, from: SocketAddr, packet: &Packet, raw: Span) {
        let Some(Source { throttle, .. }) = self.sources.find(from) else { return };
        if packet.mark().is_some() && throttle.is_silent() && !throttle.is_timesync {
            throttle.is_timesync = true;
            if self.phase == Phase::Waiting && self.discipline.stratum.is_none() {
                let soon = raw + self.settings.short_interval;
                self.schedule.next_poll = self.schedule.next_poll.min(soon);
            }
        }
    }

    fn take_advertisement(&mut self, from: SocketAddr, packet: &Packet, raw: Span) -> bool {
        self.note_timesync_source(from, packet, raw);
        let from_source = packet.mark().is_some_and(|mark| mark.server_type.is_source());
        let accepted = from_source && !self.settings.configured_sources;
        // A time source polls a new one at once, to learn which of them must step.
        let urgent = self.settings.server_type.is_source() || self.discipline.stratum.is_none();
        if accepted && self.sources.advertise(from, raw) && urgent {
            self.synchronize_now();
        }
        from_source
    }
}
