//! A server's timed work: its polls and its advertisements.

use core::mem;

use syncclock::{Instant, Span, Timekeeper};

use super::state::{Phase, TimeSync};
use crate::action::Action;
use crate::discipline::{Context, Discipline, leap, steer};
use crate::lock::Lock;
use crate::precision::Drift;
use crate::source::{Source, schedule};
use crate::wire::{Kind, Mark, PACKET_LEN, Packet, TimeAge, Timestamp, auth, log2};

impl TimeSync {
    /// The raw time (`Timekeeper::raw`) at which [`poll`](Self::poll) next has work to do, unless a
    /// packet arrives or something else changes the clock first.
    #[doc(hidden)]
    pub fn deadline(&self) -> Span {
        let exchange =
            || self.sources.iter().filter_map(Source::deadline).min().unwrap_or_default();
        let poll = if self.phase == Phase::Waiting { self.schedule.next_poll } else { exchange() };
        if self.advertises() { poll.min(self.next_advertisement) } else { poll }
    }

    /// Does what is due, and returns the next thing for the host to do. Call it until it returns
    /// `None`: after each packet, at the [`deadline`](Self::deadline), and at least once a second.
    #[doc(hidden)]
    pub fn poll(&mut self, clock: &mut Timekeeper) -> Option<Action> {
        while self.outbox.is_empty() {
            self.fill_outbox(clock);
            if self.phase != Phase::Filtering {
                break;
            }
        }
        self.next_action()
    }

    pub(super) fn fill_outbox(&mut self, lock: &mut dyn Lock) {
        self.work(lock);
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
        lock: &mut dyn Lock,
        job: impl FnOnce(&mut Discipline, &mut Context<'_>) -> T,
    ) -> T {
        let Self { clock, settings, sources, schedule, estimator, outbox, .. } = self;
        let cx = &mut Context { lock, clock, settings, sources, schedule, estimator, outbox };
        job(&mut self.discipline, cx)
    }

    fn work(&mut self, lock: &mut dyn Lock) {
        if self.drift_pending && self.settings.is_precise() {
            self.drift_pending = false;
            // The clock refuses no frequency that a `Drift` can hold.
            let frequency = self.drift().map(Drift::frequency);
            lock.change(&mut |clock| _ = frequency.map(|it| steer::set_rate(clock, it)));
        }
        lock.refresh(&mut self.clock);
        if !self.running {
            self.running = true;
            self.discipline.start(&self.clock);
        }
        if self.with_discipline(lock, Discipline::watch) {
            self.synchronize_now();
        }
        self.advertise();
        if !self.is_due() {
            return;
        }
        if self.phase == Phase::Asking && !self.exchange() {
            self.with_discipline(lock, Discipline::record_samples);
            self.phase = Phase::Filtering;
        }
        if self.phase == Phase::Filtering
            && (!self.settings.is_precise() || self.estimator.track(&mut self.sources, &self.clock))
        {
            if !self.with_discipline(lock, Discipline::clock_update) {
                self.synchronize_now();
            }
            self.polls += 1;
            self.read_timed = false;
            self.end_exchanges();
        }
    }

    /// Whether a poll is under way. It begins one that is due, unless a leap second is near or a
    /// source may not be asked again yet. A poll that a leap has overtaken begins again.
    #[inline(never)]
    fn is_due(&mut self) -> bool {
        let raw = self.clock.now.raw;
        if mem::replace(&mut self.leaps_taken, self.clock.leaps_taken) != self.clock.leaps_taken {
            self.end_exchanges();
        }
        if raw < self.schedule.next_poll {
            return false;
        }
        if let Some(wait) = leap::blackout(&self.clock) {
            self.end_exchanges();
            self.schedule.next_poll = raw + wait;
        } else if self.phase == Phase::Waiting {
            self.sources.forget_silent(raw);
            self.schedule.next_poll = schedule::earliest(&self.sources, raw, &self.settings);
            if self.schedule.next_poll == raw {
                self.phase = Phase::Asking;
            }
        }
        self.phase != Phase::Waiting
    }

    /// Sends the next request, if one is due. Returns false once none is outstanding.
    #[inline(never)]
    fn exchange(&mut self) -> bool {
        let raw = self.clock.now.raw;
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
            if in_turn && self.discipline.has_answer(&self.sources, &self.settings, &self.clock) {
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
    fn advertise(&mut self) {
        let raw = self.clock.now.raw;
        if self.advertises() && raw >= self.next_advertisement {
            self.next_advertisement = raw + self.settings.short_interval;
            let mut packet =
                self.discipline.system.packet(Kind::Broadcast, self.mark(raw), &self.clock);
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
