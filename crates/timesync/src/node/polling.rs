//! A server's timed work: its polls and its advertisements.

use syncclock::{Instant, Span, Timekeeper};

use super::state::TimeSync;
use crate::action::Action;
use crate::discipline::{Context, Discipline, leap, steer};
use crate::source::{Source, schedule};
use crate::wire::{Kind, Mark, PACKET_LEN, Packet, TimeAge, Timestamp, auth, log2};

impl TimeSync {
    /// The raw time (`Timekeeper::raw`) at which [`poll`](Self::poll) next has work to do, unless a
    /// packet arrives or something else changes the clock first.
    #[doc(hidden)]
    pub fn deadline(&self) -> Span {
        let exchange =
            || self.sources.iter().filter_map(Source::deadline).min().unwrap_or_default();
        let poll = if self.polling { exchange() } else { self.schedule.next_poll };
        if self.advertises() { poll.min(self.next_advertisement) } else { poll }
    }

    /// Does what is due, and returns the next thing for the host to do. Call it until it returns
    /// `None`: after each packet, at the [`deadline`](Self::deadline), and at least once a second.
    #[doc(hidden)]
    pub fn poll(&mut self, clock: &mut Timekeeper) -> Option<Action> {
        if self.outbox.is_empty() {
            self.fill_outbox(clock);
        }
        self.next_action()
    }

    pub(super) fn fill_outbox(&mut self, clock: &mut Timekeeper) {
        self.work(clock);
        self.outbox.filter(self.settings.debug);
    }

    #[inline(never)]
    pub(super) fn next_action(&mut self) -> Option<Action> {
        let mut action = self.outbox.pop()?;
        auth::sign(&mut self.signer, &self.settings, &mut action);
        Some(action)
    }

    fn with_discipline<T>(
        &mut self,
        clock: &mut Timekeeper,
        job: impl FnOnce(&mut Discipline, &mut Context<'_>) -> T,
    ) -> T {
        let Self { discipline, settings, sources, schedule, estimator, outbox, .. } = self;
        job(discipline, &mut Context { clock, settings, sources, schedule, estimator, outbox })
    }

    fn work(&mut self, clock: &mut Timekeeper) {
        if !self.running {
            self.running = true;
            self.discipline.start(clock);
        }
        if self.drift_pending && self.settings.is_precise() {
            self.drift_pending = false;
            // The clock refuses no frequency that a `Drift` can hold.
            let _ = self.drift().map(|drift| steer::set_rate(clock, drift.frequency()));
        }
        if self.with_discipline(clock, Discipline::watch) {
            self.synchronize_now();
        }
        self.advertise(clock);
        if self.is_due(clock) && !self.exchange(clock) {
            self.with_discipline(clock, Discipline::clock_update);
            self.polls += 1;
            self.read_timed = false;
            self.end_exchanges();
        }
    }

    /// Whether a poll is under way. It begins one that is due, unless a leap second is near or a
    /// source may not be asked again yet.
    #[inline(never)]
    fn is_due(&mut self, clock: &Timekeeper) -> bool {
        let raw = clock.raw();
        if raw < self.schedule.next_poll {
            return false;
        }
        if let Some(wait) = leap::blackout(clock) {
            self.end_exchanges();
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
                Some((source.report.address, source.next_request(raw, || self.secret.nonce(raw))?))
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
            if in_turn && self.with_discipline(clock, |it, cx| it.has_answer(cx)) {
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
    pub(super) fn request(&self, nonce: Timestamp, raw: Span) -> [u8; PACKET_LEN] {
        let request = Packet {
            poll: log2(self.schedule.interval),
            reference_id: TimeAge::QUERY,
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
            let mut packet = self.discipline.system.packet(Kind::Broadcast, self.mark(raw), clock);
            packet.poll = log2(self.settings.short_interval);
            if self.settings.key.is_some() {
                // The nonce makes each advertisement unique, so none is taken for a replay.
                packet.origin = self.secret.nonce(raw);
            }
            self.outbox.push(Action::Broadcast(packet.to_bytes()));
        }
    }

    fn advertises(&self) -> bool {
        self.settings.service_advertising && self.settings.server_type.is_source()
    }

    pub(super) fn mark(&self, raw: Span) -> Mark {
        self.discipline.precedence.mark(self.settings.server_type, raw)
    }
}
