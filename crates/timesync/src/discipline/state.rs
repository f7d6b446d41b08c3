//! What the clock discipline keeps from one poll to the next.

use core::mem;
use core::net::SocketAddr;

use syncclock::{Span, SyncFlags, Timekeeper};

use super::{confirm::Confirmation, leap::ArmedLeap, steer};
use crate::action::{Notice, Outbox};
use crate::lock::Lock;
use crate::precision::Estimator;
use crate::select::{Precedence, Selector, StepGuard};
use crate::server::SystemVariables;
use crate::settings::{ServerType, Settings};
use crate::snapshot::Snapshot;
use crate::source::{Schedule, Source};

/// The parts of `TimeSync` that the discipline borrows, and the clock.
pub(crate) struct Context<'a> {
    pub lock: &'a mut dyn Lock,
    pub clock: &'a mut Snapshot,
    pub settings: &'a Settings,
    pub sources: &'a mut [Source],
    pub schedule: &'a mut Schedule,
    pub estimator: &'a mut Estimator,
    pub outbox: &'a mut Outbox,
}

#[derive(Clone, Debug)]
pub(crate) struct Discipline {
    pub precedence: Precedence,
    pub system: SystemVariables,
    /// The stratum, while the network-synchronized flag is up.
    pub stratum: Option<u8>,
    /// How far network time was ahead of the clock, at the last poll that measured it.
    pub error: Option<Span>,
    pub(super) confirmation: Confirmation,
    pub(super) step_guard: StepGuard,
    pub(super) leap: ArmedLeap,
    /// The clock's step counter when we last looked.
    pub(super) steps: u32,
    /// The clock has been stepped since the last poll ended.
    pub(super) stepped: bool,
    /// Two sources have agreed with the clock since the network last stepped it.
    pub(super) two_sources_agreed: bool,
    pub(super) alarms: Alarms,
}

impl Discipline {
    pub const fn new() -> Self {
        Self {
            precedence: Precedence::new(Span::ZERO),
            system: SystemVariables::NONE,
            stratum: None,
            error: None,
            confirmation: Confirmation::NONE,
            step_guard: StepGuard::NONE,
            leap: ArmedLeap::NONE,
            steps: 0,
            stepped: false,
            two_sources_agreed: false,
            alarms: Alarms::NONE,
        }
    }

    pub fn start(&mut self, clock: &Snapshot) {
        (self.precedence, self.steps) = (Precedence::new(clock.now.raw), clock.steps);
    }

    /// Stops steering the clock, and resets the state.
    pub fn stop(&mut self, clock: &mut Timekeeper) {
        self.leap.withdraw(clock);
        clock.set_sync_flags(SyncFlags::empty());
        steer::release(clock);
        *self = Self { step_guard: self.step_guard.reset(), ..Self::new() };
    }

    /// Checks whether something else has stepped the clock or cleared its flag, which needs a poll.
    #[inline(never)]
    pub fn watch(&mut self, cx: &mut Context<'_>) -> bool {
        let stepped = mem::replace(&mut self.steps, cx.clock.steps) != self.steps;
        let alerted = stepped || (self.stratum.is_some() && !cx.clock.is_flagged());
        self.set_synchronized(cx, self.stratum.is_some() && !alerted);
        let flags = steer::flags(cx.settings.server_type, self.stratum.is_some());
        if cx.clock.flags != flags {
            cx.lock.apply(cx.clock, |clock, _| clock.set_sync_flags(flags));
            cx.clock.flags = flags;
        }
        self.stepped |= stepped;
        if stepped {
            self.confirmation.forget_error();
        }
        self.precedence.watch(cx.clock);
        let established = self.precedence.is_established(cx.clock);
        self.step_guard.watch(cx.clock, self.stratum.is_some(), established);
        self.leap.expire(cx.lock, cx.clock.now.utc);
        if cx.settings.server_type.is_reference()
            && cx.clock.owner == Some(syncclock::Source::Network)
        {
            cx.lock.change(&mut steer::release);
        }
        alerted
    }

    pub fn selector<'a>(&'a self, settings: &'a Settings, clock: &'a Snapshot) -> Selector<'a> {
        let Self { precedence, system, step_guard, .. } = self;
        Selector { settings, precedence, system, step_guard, clock }
    }

    /// Whether a classic Secondary need ask no further down its list.
    #[inline(never)]
    pub fn has_answer(&self, sources: &[Source], settings: &Settings, clock: &Snapshot) -> bool {
        let selector = self.selector(settings, clock);
        self.two_sources_agreed && sources.iter().any(|source| selector.is_sufficient(source))
    }

    #[inline(never)]
    pub(super) fn set_synchronized(&mut self, cx: &mut Context<'_>, synchronized: bool) {
        if synchronized != self.stratum.is_some() {
            cx.outbox.notify(Notice::Synchronized(synchronized));
        }
        if !synchronized {
            self.system.clear_peer(cx.clock.now.raw);
        }
        self.stratum = synchronized.then(|| self.system.stratum(cx.clock));
    }
}

/// The faults that the last poll found. Each is reported once, when it begins.
#[derive(Clone, Debug)]
pub(super) struct Alarms {
    conflict: Option<SocketAddr>,
    no_majority: bool,
}

impl Alarms {
    pub const NONE: Self = Self { conflict: None, no_majority: false };

    /// Reports the faults that are new in this poll.
    #[inline(never)]
    pub fn announce(&mut self, cx: &mut Context<'_>, no_majority: bool) {
        let conflict = conflict(cx.sources, cx.settings.server_type);
        if let Some(address) = conflict.filter(|_| conflict != self.conflict) {
            cx.outbox.notify(Notice::SingleNotAlone(address));
        }
        if no_majority && !self.no_majority {
            cx.outbox.notify(Notice::NoMajority);
        }
        *self = Self { conflict, no_majority };
    }
}

/// A reachable source such that it and we are both time sources, and one is a Single Reference.
fn conflict(sources: &[Source], ours: ServerType) -> Option<SocketAddr> {
    let clashes =
        |theirs: ServerType| ours.min(theirs).is_source() && ours.max(theirs) == ServerType::Single;
    let mut reports = sources.iter().map(|source| &source.report).filter(|it| it.reach != 0);
    reports.find(|report| report.server_type.is_some_and(clashes)).map(|report| report.address)
}
