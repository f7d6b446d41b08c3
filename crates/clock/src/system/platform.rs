//! What the clock asks of a machine, and the state that it keeps for the machine's devices.

use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::{Acquire, Release};

use super::references::{Room, Wiring};
use crate::counters::{Counters, Steward};
use crate::lock::Lock;
use crate::rtc::{Chip, Policy};
use crate::{Counter, Error, Span};

/// A machine that a [`SystemClock`](super::SystemClock) can run on: a [`Board`](super::Board), or
/// `syncclock-pc`'s `Pc`. To port the clock, give a `Board` your own devices.
pub trait Platform: Counter + Parts {}

/// The parts of a [`Platform`].
pub trait Parts: Sized {
    /// [`Config::hardware`](super::Config::hardware).
    type Hardware;
    /// Its counters.
    type Counters: Counters;
    /// Its RTC.
    type Rtc: Chip;
    /// The port of its GPS receiver.
    type Wiring: Wiring;

    /// Whether `without_interrupts` is sure to keep handlers out. One that finds the devices locked
    /// can then wait, since the holder is on another CPU.
    const HANDLERS_WAIT: bool = false;

    /// Its counters.
    fn counters(&self) -> &Self::Counters;
    /// Its RTC.
    fn chip(&self) -> &Self::Rtc;
    /// The port of its GPS receiver.
    fn wiring(&self) -> &Self::Wiring;
    /// The clock's state for all those.
    fn devices(&self) -> &Devices<StewardOf<Self>, <Self::Wiring as Wiring>::Room>;
    /// See [`Exclusion`](super::Exclusion).
    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T;
    /// Likewise.
    fn without_preemption<T>(&self, work: impl FnOnce() -> T) -> T;

    /// Sets the chips up, and starts the steward.
    fn start(
        &self,
        steward: &mut StewardOf<Self>,
        hardware: &Self::Hardware,
        tick: Option<Span>,
    ) -> Result<Started, Error>;
}

pub(super) type StewardOf<P> = <<P as Parts>::Counters as Counters>::Steward;
pub(super) type StateOf<P> = State<StewardOf<P>, <<P as Parts>::Wiring as Wiring>::Room>;

/// How a platform has started.
pub struct Started {
    /// The period of the tick.
    pub tick: Span,
    /// See [`Boot::own_tick`](super::Boot::own_tick).
    pub own_tick: bool,
}

/// The clock's state for a platform's devices.
///
/// Its lock is held only inside [`Parts::without_interrupts`], and comes after the clock's: whoever
/// holds it may try the clock's lock, and never waits for that.
pub struct Devices<S, R> {
    phase: AtomicU8,
    pub(super) state: Lock<State<S, R>>,
}

pub(crate) struct State<S, R> {
    pub steward: S,
    pub rtc: Policy,
    pub references: R,
    /// The next tick has work, whatever its events.
    pub busy: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Phase {
    Running = 1,
    Suspended = 2,
}

impl<S, R: Room> Devices<S, R> {
    /// The state before `init`, for a steward of the counters `C`.
    pub const fn new<C>() -> Self
    where
        S: Steward<C>,
    {
        let state = State { steward: S::NEW, rtc: Policy::NEW, references: R::NEW, busy: true };
        Self { phase: AtomicU8::new(0), state: Lock::new(state) }
    }

    /// Whether `init` has succeeded.
    pub fn has_started(&self) -> bool {
        self.phase.load(Acquire) != 0
    }

    /// Runs `work` while the clock uses no device. Interrupts must be off.
    pub fn while_locked<T>(&self, work: impl FnOnce() -> T) -> T {
        let _state = self.state.lock();
        work()
    }

    #[inline]
    pub(super) fn is_running(&self) -> bool {
        self.phase.load(Acquire) == Phase::Running as u8
    }

    pub(super) fn enter(&self, phase: Phase) {
        self.phase.store(phase as u8, Release);
    }
}
