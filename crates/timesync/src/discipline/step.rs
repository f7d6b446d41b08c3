//! Whether a poll steps the clock.

use syncclock::Ruling;

use super::confirm::STEP_THRESHOLD;
use super::confirm::StepPolicy::{self, SlewNtp, SlewTimesync, Step, StepDisputed};
use super::{Context, Discipline, steer};
use crate::action::Notice;
use crate::select::{Rank, SystemPeer};
use crate::source::{Sample, Source, candidates};
use crate::wire::Contact;

impl Discipline {
    /// How far `source` and those that agree with it may move the clock; `None` for no step.
    #[inline(never)]
    fn policy(&self, cx: &Context<'_>, source: &Source, peer: &SystemPeer) -> Option<StepPolicy> {
        let contacted = self.precedence.has_contact();
        let (selector, sample) = (self.selector(cx.settings, cx.clock), source.fresh()?);
        let rank = selector.rank(source, sample);
        let is_older =
            rank == Rank::Older || contacted && selector.has_older_support(cx.sources, sample);
        if is_older || (rank == Rank::Equal && !contacted) {
            let limit =
                if contacted { cx.settings.radius.max(STEP_THRESHOLD) } else { STEP_THRESHOLD };
            Some(if peer.no_majority { StepDisputed(limit) } else { Step(limit) })
        } else if !self.precedence.follows_network(cx.settings.server_type) {
            None
        } else if candidates(cx.sources).any(Sample::is_plain) {
            Some(SlewNtp)
        } else {
            Some(SlewTimesync)
        }
    }

    /// Steps the clock if that is allowed and confirmed. Returns `Step` if it did, `Wait` if a step
    /// needs more polls, and otherwise `Steer`.
    #[inline(never)]
    pub(super) fn try_step(&mut self, cx: &mut Context<'_>, peer: &SystemPeer) -> Ruling {
        let source = &cx.sources[peer.index];
        let Some(sample) = source.fresh() else { return Ruling::Wait };
        let policy = self.policy(cx, source, peer);
        let guarded = self.step_guard.forbids(source, cx.settings, cx.clock.now.raw);
        // A guarded source may slew the clock within the radius. Beyond that, it must wait.
        let policy = policy.filter(|_| !guarded || peer.offset.abs() >= cx.settings.radius);
        // A starting source may yet step, so a Secondary stays without contact, free to step too.
        let is_final = cx.settings.server_type.is_source() || !sample.is_starting();
        let first = is_final && !self.precedence.has_contact();
        let sets = first && !guarded && matches!(policy, Some(Step(_) | StepDisputed(_)));
        let ruled = cx.lock.apply(cx.clock, |clock, lapse| {
            let offset = peer.offset - lapse.steered;
            let check = |it| self.confirmation.check_step(clock, offset, sample.accuracy(), it);
            let large = match policy.map(check) {
                None | Some(Ruling::Steer) => false,
                Some(Ruling::Step) if !guarded => true,
                _ => return None,
            };
            let stepped = if large || sets { steer::step(clock, offset) } else { Ok(false) };
            self.steps = clock.steps();
            Some((large, stepped))
        });
        let Some((large, stepped)) = ruled.flatten() else { return Ruling::Wait };
        let Ok(stepped) = stepped else {
            cx.outbox.notify(Notice::Refused(peer.offset));
            return Ruling::Wait;
        };
        if first {
            self.precedence.set_contact(Contact::Made);
        }
        if !stepped {
            return Ruling::Steer;
        }
        if large {
            self.precedence.take_age_of(sample);
            self.two_sources_agreed = false;
        }
        self.stepped = true;
        cx.outbox.notify(Notice::ClockSet(source.report.address, peer.offset));
        Ruling::Step
    }
}
