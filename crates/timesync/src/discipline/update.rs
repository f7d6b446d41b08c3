//! The clock update of RFC 5905, which runs at the end of each poll.

use core::mem;

use syncclock::{Ruling, Span, Trust};

use super::{Context, Discipline, steer};
use crate::action::{Action, Notice};
use crate::select::{NoUpdate, Selection, vote};
use crate::snapshot::{Lapse, Snapshot};
use crate::source::{Condition, Membership, Outcome, Sample, candidates};
use crate::wire::{Contact, TEN_YEARS};

impl Discipline {
    /// Ends a poll: selects and combines its samples, corrects the clock, and schedules the next.
    ///
    /// Returns false if the clock was [disturbed](Snapshot::lapse) meanwhile. Nothing has been
    /// applied to it since, and it needs another poll.
    #[inline(never)]
    pub fn clock_update(&mut self, cx: &mut Context<'_>) -> bool {
        let age = cx.clock.now.raw - cx.schedule.next_poll;
        let mut selected = self.decide(cx);
        let peer = selected.as_ref().ok().and_then(|result| result.peer);
        let ruling = peer.map_or(Ruling::Steer, |peer| self.try_step(cx, &peer));
        if ruling == Ruling::Step {
            self.reclassify(cx);
            selected = self.decide(cx);
        }
        let waits = ruling == Ruling::Wait;
        self.precedence.set_contact(if waits { Contact::Pending } else { Contact::None });
        if self.precedence.has_contact() {
            self.note_agreement(cx);
        }

        // A Reference corrects nothing, so its result needs no confirmation.
        let (reference, radius) = (cx.settings.server_type.is_reference(), cx.settings.radius);
        let update = selected.as_ref().map_err(|&why| why).and_then(|result| {
            self.error = Some(result.error);
            let slew = match (reference, waits) {
                (true, _) => Some(result.error),
                (false, true) => None,
                (false, false) => self.confirmation.confirmed_slew(result.error, radius),
            };
            slew.map(|error| (result, error)).ok_or(NoUpdate::Unconfirmed)
        });
        let no_update = update.err();
        let synchronized = match update {
            Ok((result, _)) => result.can_synchronize && result.error.abs() < radius,
            Err(why) => why == NoUpdate::NothingNew && self.stratum.is_some(),
        };
        let outcome = match no_update {
            _ if waits => Outcome::Retry,
            Some(NoUpdate::Unconfirmed) => Outcome::Retry,
            Some(NoUpdate::NothingNew) if candidates(cx.sources).next().is_some() => Outcome::Retry,
            Some(NoUpdate::NothingNew) if synchronized && cx.settings.is_precise() => {
                Outcome::Missed
            }
            None if synchronized && self.stratum.is_some() => Outcome::Stable(max_interval(cx)),
            _ => Outcome::Unstable,
        };
        let sleep = cx.schedule.end_poll(outcome, cx.sources, cx.settings, cx.clock.now.raw);

        if let Some(why) = no_update {
            coast(cx, why, age, sleep);
        }
        report_weights(cx);
        self.alarms.announce(cx, no_update == Some(NoUpdate::NoMajority));
        if let Ok((result, error)) = update {
            self.correct(cx, result, error, sleep);
            self.set_bounds(cx, result, synchronized, age);
        }
        let Some(trust) = raise_flags(cx, synchronized) else { return false };
        self.set_synchronized(cx, synchronized);
        self.use_hardware_clock(cx, trust, synchronized && no_update.is_none());
        true
    }

    /// Records and classifies a poll's samples, once they are all in.
    #[inline(never)]
    pub fn record_samples(&mut self, cx: &mut Context<'_>) {
        for source in cx.sources.iter_mut() {
            source.undo_smear(cx.lock, cx.clock, self.precedence.has_contact());
            source.record(&cx.clock.now);
        }
        self.selector(cx.settings, cx.clock).classify(cx.sources);
    }

    /// Classifies them again, for the clock that has just been stepped.
    #[inline(never)]
    fn reclassify(&self, cx: &mut Context<'_>) {
        cx.lock.refresh(cx.clock);
        self.selector(cx.settings, cx.clock).classify(cx.sources);
    }

    #[inline(never)]
    fn decide(&self, cx: &mut Context<'_>) -> Result<Selection, NoUpdate> {
        self.selector(cx.settings, cx.clock).prune(cx.sources);
        if cx.settings.is_precise() {
            cx.estimator.decide(cx.sources, cx.clock)
        } else {
            vote::decide(cx.sources, cx.settings, &cx.clock.now)
        }
    }

    /// Marks the sources that agree with the clock as members, and takes the oldest age among them.
    #[inline(never)]
    fn note_agreement(&mut self, cx: &mut Context<'_>) {
        let (now, mut agreeing) = (&cx.clock.now, 0);
        let near = |sample: &&Sample| sample.offset(now).abs() < cx.settings.radius;
        for source in cx.sources.iter_mut() {
            if let Some(sample) = source.candidate().filter(near) {
                self.precedence.merge_age(sample);
                source.membership = Membership::Member;
                agreeing += 1;
            }
        }
        self.two_sources_agreed |= agreeing > 1;
    }

    /// Corrects this server's share of `error` before the next poll, which is `sleep` away.
    #[inline(never)]
    fn correct(&mut self, cx: &mut Context<'_>, result: &Selection, error: Span, sleep: Span) {
        let ours = cx.settings.server_type;
        cx.outbox.notify(Notice::Adjustment(ours.share(error), ours));
        if ours.is_reference() {
            self.leap.withdraw(cx.lock);
            return cx.lock.change(&mut steer::release);
        }
        self.leap.vote(cx.sources, cx.lock, cx.clock);
        let corrected = cx.lock.apply(cx.clock, |clock, lapse| {
            let error = error + lapse.raw * result.frequency.unwrap_or_default() - lapse.steered;
            let correction = ours.share(error);
            if let Some(rate) = result.frequency {
                let period = steer::precise_period(correction, clock.std_tick_increment());
                steer::correct(clock, correction, period.min(sleep))
                    .and(steer::set_rate(clock, rate))
            } else if error.abs() < cx.settings.correction_floor {
                cx.outbox.notify(Notice::UnderFloor);
                steer::correct(clock, Span::ZERO, Span::ZERO)
            } else {
                // A PPS signal overrides corrections under half a second, so ask for the whole error.
                let by = if steer::has_pulses(clock) { error } else { correction };
                steer::correct(clock, by, sleep)
            }
        });
        if let Some(Err(_)) = corrected {
            cx.outbox.notify(Notice::Refused(ours.share(error)));
        }
    }

    /// Sets the clock's error bounds and the system peer, from samples that are up to `age` old.
    #[inline(never)]
    fn set_bounds(
        &mut self,
        cx: &mut Context<'_>,
        result: &Selection,
        synchronized: bool,
        age: Span,
    ) {
        let estimated = if cx.settings.is_precise() {
            let raw = cx.clock.now.raw;
            cx.estimator.estimated_error(result.error, raw, cx.schedule.next_poll - raw)
        } else {
            result.error.abs()
        };
        cx.lock.apply(cx.clock, |clock, lapse| {
            let maximum = result.max_error + own_error(cx.clock, age, lapse);
            steer::bound(clock, maximum, estimated.min(maximum), synchronized);
            // A Reference defines its own time, so agreement with other sources does not confirm it.
            if synchronized && !cx.settings.server_type.is_reference() {
                steer::confirm(clock, maximum);
            }
        });
        if synchronized {
            self.system.set_peer(result.upstream.map(|index| &cx.sources[index]), cx.clock.now.raw);
        }
    }

    /// A Reference reads its hardware clock, but writes it after a step, or the next read would
    /// undo the step. The other types write it when a poll has `confirmed` their time.
    #[inline(never)]
    fn use_hardware_clock(&mut self, cx: &mut Context<'_>, trust: Trust, confirmed: bool) {
        let (stepped, reference) =
            (mem::take(&mut self.stepped), cx.settings.server_type.is_reference());
        if !cx.settings.hardware_clock {
            return;
        }
        if trust >= Trust::Confirmed && if reference { stepped } else { confirmed } {
            cx.outbox.push(Action::WriteHardwareClock);
        } else if reference && !cx.clock.has_external_clock {
            cx.outbox.push(Action::ReadHardwareClock);
        }
    }
}

/// Shows the poll's result in the clock's flags, and returns what its time now rests on.
#[inline(never)]
fn raise_flags(cx: &mut Context<'_>, synchronized: bool) -> Option<Trust> {
    cx.lock.apply(cx.clock, |clock, _| {
        clock.set_sync_flags(steer::flags(cx.settings.server_type, synchronized));
        clock.trust()
    })
}

/// What our own clock adds to the error of a sample that was `age` old at the snapshot: its drift, its
/// steering since, and one cycle of its counter. A stamp and a later read each lag by up to a cycle,
/// but with opposite effects.
#[inline(never)]
fn own_error(clock: &Snapshot, age: Span, lapse: &Lapse) -> Span {
    (age + lapse.raw) * clock.tolerance + lapse.steered.abs() + clock.resolution
}

/// The longest interval that the settings allow, and that costs little accuracy.
#[inline(never)]
fn max_interval(cx: &Context<'_>) -> Span {
    let (raw, mut interval) = (cx.clock.now.raw, cx.settings.effective_interval());
    while interval < cx.settings.longest_interval() && cx.estimator.can_wait(raw, interval * 2) {
        interval = interval * 2;
    }
    interval
}

/// Leaves the clock uncorrected until the next poll, `sleep` away. The samples that were not
/// followed may be right, so the maximum and estimated errors are widened to cover them.
#[inline(never)]
fn coast(cx: &mut Context<'_>, why: NoUpdate, age: Span, sleep: Span) {
    let (now, mut furthest) = (&cx.clock.now, None);
    let mut estimated = cx.estimator.coasting_error(cx.sources, now.raw, sleep);
    for source in cx.sources.iter_mut() {
        let counts =
            source.candidate().is_some() || (why == NoUpdate::NoMajority && source.selectable);
        let Some(sample) = source.fresh().filter(|_| counts) else { continue };
        let apart = sample.offset(now).abs();
        furthest = furthest.max(Some(apart + sample.distance()));
        estimated = estimated.max(Some(apart));
        if why == NoUpdate::Unconfirmed {
            source.report.condition =
                if apart > TEN_YEARS { Condition::OutOfRange } else { Condition::Unconfirmed };
        }
    }
    cx.lock.apply(cx.clock, |clock, lapse| {
        if why != NoUpdate::NothingNew {
            steer::release(clock);
        }
        if let Some(furthest) = furthest {
            steer::widen(clock, furthest + own_error(cx.clock, age, lapse));
        }
        if let Some(estimated) = estimated.filter(|_| cx.settings.is_precise()) {
            steer::estimate(clock, estimated);
        }
    });
}

/// Puts each source's weight in this poll into its report, and into a debug message.
#[inline(never)]
fn report_weights(cx: &mut Context<'_>) {
    for source in cx.sources.iter_mut() {
        let weight = source.candidate().map_or(0, |sample| sample.server_type().weight());
        source.report.weight = weight;
        if source.asked {
            let offset = source.fresh().map_or(Span::ZERO, |_| source.report.offset);
            cx.outbox.notify(Notice::Polled { source: source.report.address, weight, offset });
        }
    }
}
