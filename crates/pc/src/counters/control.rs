//! The kernel's controls over the counters.

use syncclock::{Rate, Span};

use super::kind::CounterKind;
use super::report::CounterReport;
use super::steward::Steward;
use crate::clock::PcClock;
use crate::error::Error;
use crate::hardware::Hardware;

const MAX_DETUNING: Rate = Rate::from_ppm(1000);
const LONGEST_SLEEP: Span = Span::from_secs(1 << 32);

impl<H: Hardware> PcClock<H> {
    /// Runs `work` without the clock's lock, and so without the clock reading its counter.
    fn with_steward<T>(&self, work: impl FnOnce(&mut Steward) -> Option<T>) -> Option<T> {
        self.hardware().without_interrupts(|| {
            let steward = &mut self.drivers.lock().steward;
            steward.active?;
            work(steward)
        })
    }

    /// For a kernel without a periodic tick: how long it may wait before it calls
    /// [`tick`](Self::tick), in raw time; zero if the call is due. An idle clock on the TSC asks
    /// for under 100 calls an hour.
    ///
    /// Ask again after each of the clock's interrupts, and after each call that is not a read. It
    /// may be called in a handler.
    pub fn next_tick(&self) -> Span {
        let drivers = self.hardware().without_interrupts(|| {
            let drivers = &mut *self.drivers.lock();
            drivers.steward.next_tick(self.counter()).min(drivers.next_tick(self))
        });
        drivers.min(self.next_hardclock())
    }

    /// The counter in use, once the clock has started.
    pub fn counter_kind(&self) -> Option<CounterKind> {
        self.with_steward(|steward| steward.active)
    }

    /// Whether a counter is there and sound.
    pub fn has_counter(&self, kind: CounterKind) -> bool {
        self.with_steward(|steward| Some(steward.works(kind))).unwrap_or(false)
    }

    /// Each counter that was found, best first.
    pub fn counter_reports(&self) -> impl Iterator<Item = CounterReport> {
        let kinds = CounterKind::RANKED.into_iter();
        kinds.filter_map(|kind| self.with_steward(|steward| steward.report(kind)))
    }

    /// Moves the clock to another counter without a jump. If that is ever left and then taken back,
    /// the clock returns to it.
    pub fn use_counter(&self, kind: CounterKind) -> Result<(), Error> {
        self.with_drivers(|drivers, keeper| drivers.steward.switch(self.counter(), keeper, kind))
    }

    /// For demonstrations: makes the oscillator seem to gain `error`, at most ±1000 ppm.
    pub fn detune(&self, error: Rate) -> Result<(), Error> {
        self.with_drivers(|drivers, keeper| {
            if error.abs() > MAX_DETUNING {
                return Err(Error::Detune);
            }
            let steward = &mut drivers.steward;
            steward.detuning = error;
            // A counter that has just been left has no frequency, and its successor gets the error.
            match steward.active.map(|kind| steward.spec(kind)) {
                Some(Ok(spec)) => Ok(keeper.set_counter_frequency(spec.frequency)?),
                _ => Ok(()),
            }
        })
    }

    /// By how much the oscillator is [detuned](Self::detune).
    pub fn detuning(&self) -> Rate {
        self.with_steward(|steward| Some(steward.detuning)).unwrap_or_default()
    }

    /// Checks that a new CPU's TSC agrees with this CPU's. The new one calls
    /// [`answer_tsc_check`](Self::answer_tsc_check) at the same time, and does not use the clock
    /// until this has returned. Check one CPU at a time. Each call waits for at most a second.
    ///
    /// If they differ the result is [`Error::TscSkew`], and the clock has left the TSC for good,
    /// unless it has no other counter.
    pub fn check_tsc(&self) -> Result<(), Error> {
        let second = self.tsc_hertz()?;
        if self.counter().exchange.ask(self.hardware(), second).ok_or(Error::NoAnswer)? {
            return Ok(());
        }
        self.with_drivers(|drivers, keeper| {
            drivers.steward.leave_skewed_tsc(self.counter(), keeper)
        })?;
        Err(Error::TscSkew)
    }

    /// The new CPU's half of [`check_tsc`](Self::check_tsc), which has the verdict.
    pub fn answer_tsc_check(&self) -> Result<(), Error> {
        let asked = self.counter().exchange.answer(self.hardware(), self.tsc_hertz()?);
        if asked { Ok(()) } else { Err(Error::NoAnswer) }
    }

    fn tsc_hertz(&self) -> Result<u64, Error> {
        let tsc = self.with_steward(|steward| Some(steward.report(CounterKind::Tsc)));
        let tsc = tsc.ok_or(Error::NotStarted)?.ok_or(Error::NoCounter(CounterKind::Tsc))?;
        Ok(tsc.frequency.as_hz())
    }

    /// Makes the clock stand until [`resume`](Self::resume). Call it last before a sleep, when the
    /// other CPUs have stopped.
    pub fn suspend(&self) -> Result<(), Error> {
        let counters = self.counter();
        let hold = |steward: &mut Steward| {
            counters.hold(counters.held().or(Some(counters.count(steward.active?))));
            Some(())
        };
        self.with_steward(hold).ok_or(Error::NotStarted)
    }

    /// Sets the chips up again after a sleep, which may have cut their power and
    /// restarted the TSC. Monotonic time carries on from where it stood. UTC and boot time step
    /// forward by `slept`; or with `None` and the `rtc-sync` feature, by what the RTC shows over its
    /// next few seconds.
    ///
    /// Without [`suspend`](Self::suspend), the clock must not be used between waking and this call,
    /// and it carries on from the tick that would have followed its last.
    pub fn resume(&self, slept: Option<Span>) -> Result<(), Error> {
        match slept {
            Some(slept) if slept < Span::ZERO => Err(syncclock::Error::Backwards)?,
            Some(slept) if slept > LONGEST_SLEEP => Err(syncclock::Error::TooLarge)?,
            _ => {}
        }
        let counters = self.counter();
        let hold = |steward: &mut Steward| {
            counters.hold(counters.held().or_else(|| Some(steward.horizon(counters))));
            counters.held()
        };
        let old = self.with_steward(hold).ok_or(Error::NotStarted)?;
        self.with_drivers(|drivers, keeper| {
            let resumed = drivers.steward.resume(counters, keeper, old);
            counters.hold(None);
            resumed?;
            drivers.resume(self.hardware(), keeper);
            Ok(slept.map_or(Ok(()), |slept| keeper.resume(slept))?)
        })?;
        #[cfg(feature = "rtc-sync")]
        if slept.is_none() {
            self.sync_from_rtc()?;
        }
        Ok(())
    }
}

impl<H: Hardware> syncclock::timer::Ticked for PcClock<H> {
    type Counter = super::Counters<H>;

    fn clock(&self) -> &syncclock::Clock<Self::Counter> {
        self
    }

    fn next_tick(&self) -> Span {
        self.next_tick()
    }
}
