//! A counter, an RTC and the clock, joined: boot and the timer interrupt.

use core::ops::Deref;

use super::config::Config;
use crate::clock::LOCKED_WAIT;
use crate::lock::Lock;
use crate::rtc::{Chip, Policy, RtcError};
use crate::timer::Ticked;
use crate::{Clock, Counter, Span};
#[cfg(feature = "rtc-sync")]
use crate::{Instant, rtc::Rtc};

/// How the clock started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Boot {
    /// Why the clock started from [`Config::time`], the base time or the backstop, and not from
    /// the RTC.
    pub rtc_error: Option<RtcError>,
}

/// What happened since the last tick.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Events {
    /// Steps, leaps and the like.
    pub clock: crate::Events,
    /// The RTC has just ceased to be trusted, and this is why.
    pub rtc_error: Option<RtcError>,
}

/// Why [`BoardClock::settimeofday`] failed.
#[cfg(feature = "rtc-sync")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The clock refused, and nothing has changed.
    #[error(transparent)]
    Clock(#[from] crate::Error),
    /// The clock was set, and the RTC then failed.
    #[error(transparent)]
    Rtc(#[from] RtcError),
}

/// The clock of a board, made to live in a `static`. It dereferences to the [`Clock`].
///
/// No method needs interrupts to be off. `tick` and `next_tick` never wait, and the others take the
/// clock's [lock](Clock::lock), so they are not for interrupt handlers.
#[repr(C)]
pub struct BoardClock<C, R = ()> {
    clock: Clock<C>,
    /// Whoever waits for both takes this before the clock's lock.
    state: Lock<State>,
    chip: R,
}

struct State {
    policy: Policy,
    /// The next tick goes to the policy, whatever its events.
    busy: bool,
}

impl<C, R> Deref for BoardClock<C, R> {
    type Target = Clock<C>;
    fn deref(&self) -> &Clock<C> {
        &self.clock
    }
}

impl<C: Counter, R: Chip> BoardClock<C, R> {
    /// A clock that stands at zero, and touches no hardware, until [`init`](Self::init).
    pub const fn new(counter: C, chip: R) -> Self {
        let state = Lock::new(State { policy: Policy::NEW, busy: false });
        Self { clock: Clock::new(counter), state, chip }
    }

    /// Starts the clock, and sets the time from the RTC. It does not wait. Over its next seconds of
    /// ticks the clock then steps forward by the part of a second that the RTC could not show,
    /// unless it has been set meanwhile.
    pub fn init(&self, config: Config) -> Result<Boot, crate::Error> {
        let state = &mut *self.state.lock();
        self.start(config.tick, config.counter)?;
        let keeper = &mut *self.lock();
        keeper.set_backstop(config.backstop);
        state.busy = true;
        Ok(Boot {
            rtc_error: state.policy.start(&self.chip, keeper, config.time, config.base_time),
        })
    }

    /// Takes a timer interrupt, at any rate or only when [`next_tick`](Self::next_tick) says. If it
    /// interrupts another method it may do nothing, and the next call makes up for it.
    #[inline]
    pub fn tick(&self) -> Events {
        let Some(mut state) = self.state.try_lock() else { return Events::default() };
        let clock = self.hardclock();
        let has_work = state.policy.heeds(&clock) || state.busy;
        Events { clock, rtc_error: if has_work { self.work(&mut state, clock) } else { None } }
    }

    #[inline(never)]
    fn work(&self, State { policy, busy }: &mut State, events: crate::Events) -> Option<RtcError> {
        policy.tick(&self.chip, &self.clock, &events);
        let fault = policy.take_fault();
        *busy = policy.is_busy();
        fault
    }

    /// For a kernel without a periodic tick: how long it may wait before it calls
    /// [`tick`](Self::tick), in raw time; zero if the call is due. Ask again after each tick, and
    /// after each call that is not a read.
    pub fn next_tick(&self) -> Span {
        let Some(mut state) = self.state.try_lock() else { return LOCKED_WAIT };
        state.busy = true;
        state.policy.next_tick(&self.chip, &self.clock).min(self.next_hardclock())
    }

    /// The RTC that the clock was made with.
    pub const fn chip(&self) -> &R {
        &self.chip
    }
}

#[cfg(feature = "rtc-sync")]
impl<C: Counter, R: Chip> BoardClock<C, R> {
    /// Runs `work` on the controls of the RTC, with the clock locked. Until
    /// [`init`](Self::init) the RTC counts as absent.
    #[inline]
    pub fn with_rtc<T>(&self, work: impl FnOnce(&mut Rtc<'_, R>) -> T) -> T {
        let state = &mut *self.state.lock();
        state.busy = true;
        work(&mut state.policy.with(&self.chip, &mut self.lock()))
    }

    /// Sets the clock and the RTC, if there is one, as `settimeofday` does. To leave the RTC alone,
    /// use [`Timekeeper::set_time`](crate::Timekeeper::set_time).
    pub fn settimeofday(&self, time: Instant) -> Result<(), Error> {
        self.with_rtc(|rtc| {
            rtc.keeper().set_time(time)?;
            match rtc.resettodr() {
                Ok(()) | Err(RtcError::Absent) => Ok(()),
                Err(error) => Err(error.into()),
            }
        })
    }
}

impl<C: Counter, R: Chip> Ticked for BoardClock<C, R> {
    type Counter = C;

    fn clock(&self) -> &Clock<C> {
        self
    }

    fn next_tick(&self) -> Span {
        self.next_tick()
    }
}
