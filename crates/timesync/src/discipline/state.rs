//! What the clock discipline keeps from one poll to the next.

use core::mem;

use syncclock::{Span, SyncFlags, Timekeeper};

use super::{alarms::Troubles, confirm::Confirmation, leap::Armed, steer};
use crate::action::{Notice, Outbox};
use crate::precision::Estimator;
use crate::select::{Hold, Screen, Standing};
use crate::server::Lineage;
use crate::settings::Settings;
use crate::source::{Schedule, Source};

/// What the agent works on, and with.
pub(crate) struct Context<'a> {
    pub clock: &'a mut Timekeeper,
    pub settings: &'a Settings,
    pub sources: &'a mut [Source],
    pub schedule: &'a mut Schedule,
    pub estimator: &'a mut Estimator,
    pub outbox: &'a mut Outbox,
}

#[derive(Clone, Debug)]
pub(crate) struct Agent {
    pub standing: Standing,
    pub lineage: Lineage,
    /// The stratum, while the network-synchronized flag is up.
    pub stratum: Option<u8>,
    /// How far network time was ahead of the clock, at the last poll that could tell.
    pub error: Option<Span>,
    pub(super) confirmation: Confirmation,
    pub(super) hold: Hold,
    pub(super) leap: Armed,
    /// The clock's step counter when we last looked.
    pub(super) steps: u32,
    /// The clock has been stepped since the last poll ended.
    pub(super) stepped: bool,
    /// Two sources have agreed with the clock since the network last stepped it.
    pub(super) seconded: bool,
    pub(super) troubles: Troubles,
}

impl Agent {
    pub const fn new() -> Self {
        Self {
            standing: Standing::new(Span::ZERO),
            lineage: Lineage::NONE,
            stratum: None,
            error: None,
            confirmation: Confirmation::NONE,
            hold: Hold::NONE,
            leap: Armed::NONE,
            steps: 0,
            stepped: false,
            seconded: false,
            troubles: Troubles::NONE,
        }
    }

    pub fn start(&mut self, clock: &Timekeeper) {
        (self.standing, self.steps) = (Standing::new(clock.raw()), clock.steps());
    }

    /// Lets go of the clock, and forgets everything.
    pub fn stop(&mut self, clock: &mut Timekeeper) {
        self.leap.withdraw(clock);
        clock.set_sync_flags(SyncFlags::empty());
        steer::release(clock);
        *self = Self { hold: self.hold.released(), ..Self::new() };
    }

    /// Notices what others have done to the clock. Returns whether that calls for a poll.
    #[inline(never)]
    pub fn watch(&mut self, cx: &mut Context<'_>) -> bool {
        let stepped = mem::replace(&mut self.steps, cx.clock.steps()) != self.steps;
        let flagged = cx.clock.sync_flags().contains(SyncFlags::NETWORK_SYNCHRONIZED);
        let alerted = stepped || (self.stratum.is_some() && !flagged);
        self.set_synchronized(cx, self.stratum.is_some() && !alerted);
        self.stepped |= stepped;
        self.standing.watch(cx.clock);
        self.hold.watch(cx.clock, self.stratum.is_some(), self.standing.is_settled(cx.clock));
        self.leap.expire(cx.clock);
        if cx.settings.server_type.is_reference() {
            steer::release(cx.clock);
        }
        alerted
    }

    pub(super) fn screen<'a>(&'a self, settings: &'a Settings, clock: &Timekeeper) -> Screen<'a> {
        Screen::new(settings, &self.standing, &self.lineage, &self.hold, clock)
    }

    /// Whether a classic Secondary need ask no further down its list.
    #[inline(never)]
    pub fn is_content(&self, cx: &Context<'_>) -> bool {
        let screen = self.screen(cx.settings, cx.clock);
        self.seconded && cx.sources.iter().any(|source| screen.suffices(source))
    }

    #[inline(never)]
    pub(super) fn set_synchronized(&mut self, cx: &mut Context<'_>, synchronized: bool) {
        steer::raise_flags(cx.clock, cx.settings.server_type, synchronized);
        if synchronized != self.stratum.is_some() {
            cx.outbox.notify(Notice::Synchronized(synchronized));
        }
        if !synchronized {
            self.lineage.lose(cx.clock.raw());
        }
        self.stratum = synchronized.then(|| self.lineage.stratum(cx.clock));
    }
}
