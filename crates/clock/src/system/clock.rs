//! The one clock: starting it, its interrupts, its locks, and sleep.

use core::ops::Deref;

use super::config::{Boot, Config};
use super::devices;
use super::platform::{Platform, StateOf};
use super::references::Room;
use crate::rtc::Chip;
#[cfg(feature = "rtc-sync")]
use crate::rtc::Rtc;
use crate::timer::Ticked;
use crate::{Clock, ClockGuard, Error, Events, Instant, Span};

const LONGEST_SLEEP: Span = Span::from_secs(1 << 32);

/// The clock of a machine, made to live in a `static`. It dereferences to a [`Clock`], which has the
/// reads.
///
/// | Methods | May be called in |
/// | --- | --- |
/// | The reads, and [`try_lock`](Self::try_lock) | Anything, even an NMI |
/// | [`tick`](Self::tick), [`next_tick`](Self::next_tick), and those named for an interrupt | A thread or an interrupt handler |
/// | The others, which wait for the clock's lock | A thread, outside [`lock`](Self::lock) and `rtc` |
///
/// No call needs wrapping: each keeps interrupts or other tasks out for itself, through the
/// platform's [`Exclusion`](super::Exclusion).
#[repr(transparent)]
pub struct SystemClock<P>(Clock<P>);

impl<P> Deref for SystemClock<P> {
    type Target = Clock<P>;
    fn deref(&self) -> &Clock<P> {
        &self.0
    }
}

impl<P: Platform> SystemClock<P> {
    /// A clock that stands at zero, and touches no device, until [`init`](Self::init).
    pub const fn new(platform: P) -> Self {
        Self(Clock::on(platform))
    }

    /// What it was made with.
    pub const fn platform(&self) -> &P {
        &self.0.counter
    }

    /// Starts the counters, and sets the time from the RTC. Checking several counters takes up to
    /// 0.2 s, with interrupts off. Over its next seconds of ticks the clock then steps forward by the
    /// part of a second that the RTC could not show, unless it has been set meanwhile.
    #[inline]
    pub fn init(&self, config: Config<P::Hardware>) -> Result<Boot, Error> {
        devices::init(self.platform(), self, &config)
    }

    /// Whether [`init`](Self::init) has succeeded.
    pub fn has_started(&self) -> bool {
        self.platform().devices().has_started()
    }

    /// Takes a timer interrupt, at any rate or only when [`next_tick`](Self::next_tick) says, and
    /// tells what has happened since the last. The end of interrupt is yours to send.
    ///
    /// It never waits for the clock's lock. If it finds that taken, the next call makes up for it.
    #[inline]
    pub fn tick(&self) -> Events {
        devices::tick(self.platform(), self)
    }

    /// How long a kernel without a periodic tick may wait before it calls [`tick`](Self::tick), in
    /// raw time; zero if the call is due. Ask again after each of the clock's interrupts, and after
    /// each call that is not a read.
    ///
    /// The clock asks for the loop's next second, the end of a correction, a leap, a scheduled
    /// step, a change of local time, a reference's timeout, [`Events`] that wait to be told, a
    /// quarter of a narrow counter's range, and the checks of the counters and the RTC. Otherwise it
    /// waits for 2⁴⁴ cycles, which at 4 GHz is over an hour.
    pub fn next_tick(&self) -> Span {
        devices::next_tick(self.platform(), self)
    }

    /// Takes the interrupt that the RTC raises [with each second](Chip::listen).
    pub fn rtc_interrupt(&self) {
        self.in_handler(|state| {
            let chip = self.platform().chip();
            let pulse = state.references.takes_rtc_pulses().then(|| self.stamp());
            if chip.acknowledge() && state.rtc.updated(chip, self) {
                if let Some(pulse) = &pulse {
                    state.references.rtc_pulse(pulse);
                    state.busy = true;
                }
            }
        });
    }

    /// Brings the clock up to date, and runs `work` with it locked, to steer or inspect it.
    #[inline(always)]
    pub fn lock<T>(&self, work: impl FnOnce(&mut ClockGuard<'_>) -> T) -> T {
        self.0.exclusively(work)
    }

    /// As [`lock`](Self::lock), or `None` if the clock is locked.
    #[inline]
    pub fn try_lock<T>(&self, work: impl FnOnce(&mut ClockGuard<'_>) -> T) -> Option<T> {
        self.platform().without_interrupts(|| self.0.try_guard().as_mut().map(work))
    }

    /// Runs `work` on the controls of the RTC, with the clock locked and interrupts off. Until
    /// [`init`](Self::init) the RTC counts as absent.
    #[cfg(feature = "rtc-sync")]
    #[inline(always)]
    pub fn rtc<T>(&self, work: impl FnOnce(&mut Rtc<'_, P::Rtc>) -> T) -> T {
        let chip = self.platform().chip();
        devices::locked(self.platform(), self, |state, keeper| {
            work(&mut state.rtc.with(chip, keeper))
        })
    }

    /// Sets the clock, as `settimeofday` does; and with the `rtc-sync` feature the RTC, if there is
    /// one. After [`Error::Rtc`] the clock has been set, and the RTC has not.
    ///
    /// To leave the RTC alone, use [`Timekeeper::set_time`](crate::Timekeeper::set_time).
    pub fn set_time(&self, time: Instant) -> Result<(), Error> {
        self.check_started()?;
        #[cfg(feature = "rtc-sync")]
        return self.rtc(|rtc| rtc.set_time(time));
        #[cfg(not(feature = "rtc-sync"))]
        self.lock(|keeper| keeper.set_time(time))
    }

    /// Makes the clock stand, and read no counter, until [`resume`](Self::resume). Call it last
    /// before a sleep that stops or restarts the counter. Just after `init` it first spins for up to
    /// two seconds, until it has found the edge of the RTC's second.
    pub fn suspend(&self) -> Result<(), Error> {
        self.check_started().map(|()| devices::suspend(self.platform(), self))
    }

    /// Sets the chips up again after a sleep, which may have cut their power and restarted the
    /// counters. Monotonic time carries on from where it stood. UTC and boot time step forward by
    /// `slept`; or with `None` and the `rtc-sync` feature, by what the RTC shows over its next few
    /// seconds. Until then the clock is unsynchronized, and is not written to the RTC. After
    /// [`Error::Rtc`] it runs, but its time is a guess.
    ///
    /// Without [`suspend`](Self::suspend), the clock must not be used between waking and this call,
    /// and it carries on from about its last tick.
    pub fn resume(&self, slept: Option<Span>) -> Result<(), Error> {
        match slept {
            Some(slept) if slept < Span::ZERO => return Err(Error::Backwards),
            Some(slept) if slept > LONGEST_SLEEP => return Err(Error::TooLarge),
            _ => self.check_started()?,
        }
        let slept = match self.platform().devices().is_running() {
            true => slept.and(Some(devices::suspend_late(
                self.platform(),
                self,
                slept.unwrap_or_default(),
            ))),
            false => slept,
        };
        self.locked(|state, keeper| {
            devices::wake(self.platform(), self, state, keeper)?;
            match slept {
                Some(slept) => keeper.resume_by(slept),
                None => Ok(state.rtc.measure_sleep(self.platform().chip(), keeper)?),
            }
        })
    }

    fn check_started(&self) -> Result<(), Error> {
        if self.has_started() { Ok(()) } else { Err(Error::NotStarted) }
    }

    /// Runs `work` with the clock and the devices locked, once they have started.
    #[inline(always)]
    pub(super) fn locked<T>(
        &self,
        work: impl FnOnce(&mut StateOf<P>, &mut ClockGuard<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.check_started()?;
        devices::locked(self.platform(), self, work)
    }

    /// Runs `work` with only the devices locked, once they have started.
    pub(super) fn with_devices<T>(&self, work: impl FnOnce(&mut StateOf<P>) -> T) -> Option<T> {
        let state = &self.platform().devices().state;
        self.has_started().then(|| self.platform().without_interrupts(|| work(&mut state.lock())))
    }

    /// The same for an interrupt handler.
    #[inline(always)]
    pub(super) fn in_handler(&self, work: impl FnOnce(&mut StateOf<P>)) {
        if self.has_started() {
            devices::in_handler(self.platform(), work);
        }
    }
}

impl<P: Platform> Ticked for SystemClock<P> {
    type Counter = P;

    fn clock(&self) -> &Clock<P> {
        self
    }

    fn next_tick(&self) -> Span {
        self.next_tick()
    }
}
