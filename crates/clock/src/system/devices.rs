//! The clock and a platform's devices together: starting, ticking, locking both, and sleep.

use super::config::{Boot, Config};
use super::platform::{Parts, Phase, Started, StateOf};
use super::references::Room;
use crate::clock::LOCKED_WAIT;
use crate::counters::{Counters, Steward, Warning};
use crate::lock::LockGuard;
use crate::{Clock, ClockGuard, Counter, Error, Events, Span, Timekeeper};

/// A counter that stands for this many looks at the RTC is too slow to time its edge, or stopped.
const LOOKS_IN_A_CYCLE: u32 = 10_000;

/// Runs `work` with the clock and then the devices locked.
#[inline(always)]
pub(crate) fn locked<P: Parts, T>(
    platform: &P,
    clock: &Clock<impl Counter>,
    work: impl FnOnce(&mut StateOf<P>, &mut ClockGuard<'_>) -> T,
) -> T {
    clock.wait_until_unlocked();
    platform.without_interrupts(|| {
        let keeper = &mut clock.guard();
        let state = &mut *platform.devices().state.lock();
        state.busy = true;
        work(state, keeper)
    })
}

/// Runs `work` with the devices locked, for an interrupt handler. `None` if that would mean waiting
/// for the code that it interrupted.
#[inline(always)]
pub(super) fn in_handler<P: Parts, T>(
    platform: &P,
    work: impl FnOnce(&mut StateOf<P>) -> T,
) -> Option<T> {
    platform.without_interrupts(
        #[inline(always)]
        || {
            let state = &platform.devices().state;
            let mut state: LockGuard<'_, _> =
                if P::HANDLERS_WAIT { state.lock() } else { state.try_lock()? };
            Some(work(&mut state))
        },
    )
}

#[inline]
pub(crate) fn init<P: Parts>(
    platform: &P,
    clock: &Clock<impl Counter>,
    config: &Config<P::Hardware>,
) -> Result<Boot, Error> {
    locked(platform, clock, |state, keeper| {
        if keeper.counter().id != 0 {
            return Err(Error::AlreadyStarted);
        }
        let Started { tick, own_tick } =
            platform.start(&mut state.steward, &config.hardware, config.tick)?;
        let counter = state.steward.active();
        let spec = state.steward.spec(counter)?;
        keeper.start(tick, spec, |near| clock.sure_count(spec.id, near))?;
        keeper.set_backstop(config.backstop);
        let rtc_error = state.rtc.start(platform.chip(), keeper, config.time, config.base_time);
        state.references.start(platform.wiring(), keeper);
        platform.devices().enter(Phase::Running);
        Ok(Boot { counter, rtc_error, own_tick, calibration: state.steward.calibration() })
    })
}

/// See [`SystemClock::tick`](super::SystemClock::tick).
#[inline(always)]
pub fn tick<P: Parts>(platform: &P, clock: &Clock<impl Counter>) -> Events {
    if !platform.devices().is_running() {
        return clock.long_tick();
    }
    let mut events = Events::NONE;
    let had_devices = in_handler(
        platform,
        #[inline(always)]
        |state| {
            let warning = state.steward.tick(platform.counters(), clock);
            let is_short = clock.short_tick();
            if !is_short || warning.is_some() || state.busy {
                finish_tick(platform, clock, state, is_short, warning, &mut events);
            }
        },
    );
    had_devices.map_or_else(|| clock.tick_while_locked(), |()| events)
}

/// Does the rest of a tick that is not the usual one, and what needs the chips.
#[inline(never)]
fn finish_tick<P: Parts>(
    platform: &P,
    clock: &Clock<impl Counter>,
    state: &mut StateOf<P>,
    was_short: bool,
    warning: Option<Warning>,
    events: &mut Events,
) {
    if !was_short {
        *events = clock.long_tick();
    }
    events.warning = warning;
    if matches!(warning, Some(Warning::Paused)) {
        state.rtc.note_pause();
        state.busy = true;
    }
    if state.rtc.heeds(events) | state.references.heeds(events) | state.busy {
        serve_devices(platform, clock, state, events);
    }
}

#[inline(never)]
fn serve_devices<P: Parts>(
    platform: &P,
    clock: &Clock<impl Counter>,
    state: &mut StateOf<P>,
    events: &mut Events,
) {
    state.rtc.tick(platform.chip(), clock, events);
    // A second warning waits for the next tick.
    events.warning = events.warning.or_else(|| state.rtc.take_fault().map(Warning::Rtc));
    // This comes second, so that the RTC's first pulse meets a clock that has its fraction.
    state.busy = state.references.tick(platform.wiring(), clock) || state.rtc.is_busy();
}

/// See [`SystemClock::next_tick`](super::SystemClock::next_tick).
pub fn next_tick<P: Parts>(platform: &P, clock: &Clock<impl Counter>) -> Span {
    let devices = match platform.devices() {
        devices if devices.is_running() => in_handler(platform, |state| {
            state.busy = true;
            let wait = state.steward.next_tick(platform.counters());
            let wait = wait.min(state.rtc.next_tick(platform.chip(), clock));
            wait.min(state.references.next_tick(clock))
        }),
        _ => Some(Span::MAX),
    };
    devices.unwrap_or(LOCKED_WAIT).min(clock.keeper_wait())
}

/// Lets a counter that is widened to 64 bits run for another wrap without a tick.
pub fn keep_up(platform: &impl Parts, id: u8) {
    if platform.counters().is_widened(id) {
        let state = &platform.devices().state;
        platform.without_interrupts(|| state.try_lock().map(|_| platform.counters().renew(id)));
    }
}

/// Makes the clock stand. An RTC whose edge has yet to be found is watched first, since that edge
/// cannot be told from the length of the sleep afterwards.
#[inline(never)]
pub(super) fn suspend<P: Parts>(platform: &P, clock: &Clock<impl Counter>) {
    let looks = |state: &mut StateOf<P>, keeper: &mut ClockGuard<'_>| {
        let goes_on = state.rtc.prepare_for_sleep(platform.chip(), keeper);
        goes_on.then(|| keeper.raw())
    };
    // The look gives up by raw time, so the count of looks matters only if the counter stands.
    let (mut last, mut unmoved) = (Span::MIN, 0);
    while let Some(raw) = locked(platform, clock, looks).filter(|_| unmoved < LOOKS_IN_A_CYCLE) {
        unmoved = if core::mem::replace(&mut last, raw) == raw { unmoved + 1 } else { 0 };
    }
    locked(platform, clock, |_, keeper| stand(platform, keeper));
}

/// Makes a clock that has slept without [`suspend`] stand where it last was, and returns what its
/// counter has not counted of that sleep.
#[inline(never)]
pub(super) fn suspend_late<P: Parts>(
    platform: &P,
    clock: &Clock<impl Counter>,
    slept: Span,
) -> Span {
    clock.wait_until_unlocked();
    platform.without_interrupts(|| {
        let keeper = clock.keeper.lock();
        let count = platform.devices().state.lock().steward.last_count(platform.counters());
        let keeper = &mut clock.enter_at(keeper, count);
        stand(platform, keeper);
        keeper.uncounted(slept)
    })
}

fn stand(platform: &impl Parts, keeper: &mut Timekeeper) {
    keeper.run_on(keeper.counter(), None);
    platform.devices().enter(Phase::Suspended);
}

/// Sets the chips up again, and lets a suspended clock run on.
#[inline(always)]
pub(super) fn wake<P: Parts>(
    platform: &P,
    clock: &Clock<impl Counter>,
    state: &mut StateOf<P>,
    keeper: &mut Timekeeper,
) -> Result<(), Error> {
    let began = state.steward.restart(platform.counters());
    let counter = state.steward.spec(state.steward.active())?;
    // Setting the chips up takes milliseconds. Anything more is a wrong reading.
    let now = clock.sure_count(counter.id, keeper.cycles_in_tick());
    let is_near = now.wrapping_sub(began) <= counter.frequency.as_hz() / 32;
    keeper.run_on(counter, Some(if is_near { began } else { now }));
    state.rtc.resume(platform.chip());
    state.references.start(platform.wiring(), keeper);
    platform.devices().enter(Phase::Running);
    Ok(())
}

/// The methods of [`Counter`] that only a platform has.
#[doc(hidden)]
#[macro_export]
macro_rules! __syncclock_counter_hooks {
    () => {
        #[inline(always)]
        fn platform_exclusion<T>(&self, work: impl FnOnce() -> T) -> T {
            $crate::system::internal::Parts::without_preemption(self, work)
        }

        #[inline(always)]
        fn platform_without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
            $crate::system::internal::Parts::without_interrupts(self, work)
        }

        #[inline]
        fn platform_keep_up(&self, id: u8) {
            $crate::system::internal::keep_up(self, id);
        }

        #[inline(always)]
        fn platform_tick(clock: &$crate::Clock<Self>) -> Option<$crate::Events> {
            Some($crate::system::internal::tick(clock.counter(), clock))
        }

        fn platform_next_tick(clock: &$crate::Clock<Self>) -> Option<$crate::Span> {
            Some($crate::system::internal::next_tick(clock.counter(), clock))
        }
    };
}
pub use __syncclock_counter_hooks as counter_hooks;
