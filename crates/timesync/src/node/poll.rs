//! The polling loop: ask the sources, weigh their answers, correct the clock, and sleep.

use core::mem;
use core::net::SocketAddr;

use syncclock::{Adjustment, Instant, Span, Timekeeper};

use super::TimeSync;
use crate::precision::{self, Undecided};
use crate::server::Lineage;
use crate::source::{Condition, Source};
use crate::vote::{Verdict, Voter};
use crate::{Action, Notice, ServerType, steer};

impl TimeSync {
    pub(super) fn begin_poll(&mut self, raw: Span) {
        (self.polling, self.report.next_poll) = (true, raw);
        self.sources.forget_silent(raw);
        if !self.asks_in_turn() {
            let count = self.settings.effective_count();
            self.sources.iter_mut().for_each(|source| source.ask(count, raw));
        }
    }

    /// A classic Secondary goes down its list. Every other server asks all its sources at once.
    fn asks_in_turn(&self) -> bool {
        !self.settings.server_type.is_source() && !self.settings.is_precise()
    }

    /// Returns the next request, if one is due, and ends the poll when none is outstanding.
    pub(super) fn continue_poll(&mut self, clock: &mut Timekeeper) -> Option<Action> {
        let raw = clock.raw();
        loop {
            let due = self.sources.iter_mut().find_map(|source| {
                Some((source.report.address, source.next_request(raw, || self.secret.nonce())?))
            });
            if let Some((address, nonce)) = due {
                return Some(Action::Send(address, self.request(nonce, raw)));
            }
            if self.sources.iter().any(|source| source.deadline().is_some()) {
                return None;
            }
            let voter = self.voter(clock);
            let mut heard = self.sources.iter().filter_map(Source::fresh);
            let content = heard.clone().any(|sample| voter.is_content_with(sample));
            // One source alone is no majority for a leap second.
            let enough = content && !heard.any(|sample| sample.reply.indicator.is_warning());
            match self.sources.iter_mut().find(|source| !source.asked) {
                Some(next) if !enough => {
                    next.ask(self.settings.effective_count(), raw);
                }
                _ => break,
            }
        }
        self.end_poll(clock);
        None
    }

    fn voter(&self, clock: &Timekeeper) -> Voter {
        Voter {
            server_type: self.settings.server_type,
            precise: self.settings.is_precise(),
            radius: self.settings.radius,
            now: clock.reading().stamp(),
            contacted: self.contacted,
            starting: self.mark(clock.raw()).starting,
        }
    }

    fn end_poll(&mut self, clock: &mut Timekeeper) {
        let (began, steps) = (self.report.next_poll, clock.steps());
        self.judge(clock);
        self.record(clock);
        if self.settings.is_precise() {
            precision::track(&mut self.sources, clock);
        }
        if !self.contacted {
            self.make_first_contact(clock);
        }
        let decision = self.decide(clock);
        self.announce(decision.err());

        let synchronized = match decision {
            Ok(verdict) => verdict.synchronized,
            Err(Undecided::NothingNew) => self.report.synchronized,
            Err(Undecided::NoSource | Undecided::NoMajority) => false,
        };
        // The interval doubles for as long as all is well.
        let well = synchronized && self.report.synchronized && decision.is_ok();
        let interval = if well { self.report.interval * 2 } else { self.settings.short_interval };
        self.report.interval = interval.min(self.settings.effective_interval());
        let sleep = (began + self.report.interval - clock.raw()).max(self.report.interval / 2);

        if let Ok(verdict) = decision {
            self.apply(clock, &verdict, clock.raw() - began, sleep);
        }
        self.set_synchronized(clock, synchronized);
        let stepped = mem::take(&mut self.stepped) || steps != clock.steps();
        self.use_hardware_clock(clock, stepped, decision.is_ok());
        self.report.polls += 1;
        self.postpone(clock.raw() + sleep);
    }

    fn judge(&mut self, clock: &Timekeeper) {
        let voter = self.voter(clock);
        for source in self.sources.iter_mut() {
            if let Some(sample) = source.fresh() {
                source.report.condition = voter.judge(sample);
                source.trusted = source.report.condition == Condition::Used;
            } else if !source.asked {
                source.report.condition = Condition::Standby;
            }
        }
    }

    /// Notes what each source said, before the clock is changed.
    fn record(&mut self, clock: &Timekeeper) {
        let now = clock.reading().stamp();
        for source in self.sources.iter_mut() {
            if let Some(&sample) = source.fresh() {
                source.report.server_type = Some(sample.server_type());
                (source.report.offset, source.report.delay) = (sample.offset(now), sample.delay);
                source
                    .warning
                    .hear(sample.reply.indicator, Instant::after_epoch(sample.raw + sample.lead));
            }
        }
    }

    fn make_first_contact(&mut self, clock: &mut Timekeeper) {
        let voter = self.voter(clock);
        let contact = if voter.precise {
            self.decide(clock).ok().and_then(|verdict| Some((verdict.upstream?, verdict.error)))
        } else {
            voter.first_choice(&self.sources).map(|first| (first, first.1.offset(voter.now)))
        };
        let Some(((source, sample), offset)) = contact else { return };
        if clock.step(offset).is_err() {
            self.sources.iter_mut().for_each(|source| source.reject(Condition::OutOfRange));
            return self.notify(Notice::Refused(offset));
        }
        self.steps = clock.steps();
        // A starting source may yet step, and a Secondary would take hours to slew after it.
        self.contacted = voter.server_type.is_source() || !sample.is_starting();
        self.notify(Notice::ClockSet(source, offset));
        self.judge(clock);
    }

    fn decide(&mut self, clock: &Timekeeper) -> Result<Verdict, Undecided> {
        if self.settings.is_precise() {
            precision::decide(&mut self.sources, self.settings.radius, self.report.interval, clock)
        } else {
            self.voter(clock).decide(&self.sources).ok_or(Undecided::NoSource)
        }
    }

    /// Gives each source its weight, and tells the operator of new troubles.
    fn announce(&mut self, undecided: Option<Undecided>) {
        for place in 0..self.sources.len() {
            let source = &mut self.sources[place];
            let weight = source.ballot().map_or(0, |sample| sample.server_type().weight());
            source.report.weight = weight;
            if source.asked {
                let offset = source.fresh().map_or(Span::ZERO, |_| source.report.offset);
                let source = source.report.address;
                self.notify(Notice::Polled { source, weight, offset });
            }
        }
        let split = (undecided == Some(Undecided::NoMajority)).then_some(Notice::NoMajority);
        let troubles = [self.rival().map(Notice::SingleNotAlone), split];
        let known = mem::replace(&mut self.troubles, troubles);
        for trouble in troubles.into_iter().filter(|trouble| !known.contains(trouble)).flatten() {
            self.notify(trouble);
        }
    }

    /// A time source that cannot share a network with this one.
    fn rival(&self) -> Option<SocketAddr> {
        let ours = self.settings.server_type;
        let clashes = |theirs: ServerType| {
            ours.min(theirs).is_source() && ours.max(theirs) == ServerType::Single
        };
        let mut reports = self.sources().filter(|report| report.reach != 0);
        reports.find(|report| report.server_type.is_some_and(clashes)).map(|report| report.address)
    }

    fn apply(&mut self, clock: &mut Timekeeper, verdict: &Verdict, age: Span, sleep: Span) {
        let ours = self.settings.server_type;
        self.report.error = Some(verdict.error);
        self.lineage = Lineage::of(verdict, clock);
        if !(ours.is_reference() && steer::has_external_clock(clock)) {
            steer::bound_error(clock, verdict, age);
        }
        self.notify(Notice::Adjustment(verdict.correction, ours));
        if ours.is_reference() {
            return self.leap.withdraw(clock);
        }
        self.leap.vote(&self.sources, clock);
        let corrected = if let Some(rate) = verdict.frequency {
            steer::set_rate(clock, rate);
            let period = steer::precise_period(verdict.correction, clock.std_tick_increment());
            steer::correct(clock, verdict.correction, period.min(sleep))
        } else if verdict.error.abs() < self.settings.correction_floor {
            self.notify(Notice::UnderFloor);
            clock.set_adjustment(Adjustment::NONE)
        } else {
            steer::correct(clock, verdict.correction, sleep)
        };
        if corrected.is_err() {
            self.notify(Notice::Refused(verdict.correction));
        }
    }

    /// A Reference follows its hardware clock, but a step must reach that clock or be undone by it.
    fn use_hardware_clock(&mut self, clock: &Timekeeper, stepped: bool, decided: bool) {
        let action = match self.settings.server_type.is_reference() {
            true if stepped => Some(Action::WriteHardwareClock),
            true => (!steer::has_external_clock(clock)).then_some(Action::ReadHardwareClock),
            false => decided.then_some(Action::WriteHardwareClock),
        };
        if let Some(action) = action.filter(|_| self.settings.hardware_clock) {
            self.act(action);
        }
    }
}
