//! Choosing a counter, refining the TSC's frequency, and leaving a counter that misbehaves.

use core::sync::atomic::Ordering::Relaxed;

use syncclock::{Clock, Counter, CounterSpec, Frequency, Rate, Timekeeper};

use super::bank::{Counters, ONLY_PIT};
use super::kind::CounterKind;
use super::witness::Witness;
use crate::config::Config;
use crate::error::{Error, Warning};
use crate::hardware::Hardware;

const WIDE: [CounterKind; 2] = [CounterKind::Tsc, CounterKind::Hpet];

/// The TSC is refined over 2 s, then 4 s and so on, up to this many seconds.
const LONGEST_BASELINE: u64 = 1024;
const MAX_DETUNING: Rate = Rate::from_ppm(1000);

pub(crate) struct Watchdog {
    active: CounterKind,
    pit: Frequency,
    pit_hz: u32,
    /// Of the TSC and the HPET.
    wide: [Frequency; 2],
    detuning: Rate,
    witness: Witness,
    interrupts_per_check: u32,
    /// The active counter at the last interrupt, and its cycles in a tick.
    last: u64,
    usual: u64,
    /// The PIT's and the TSC's cycles over the baseline, and the length of the next refinement.
    baseline: (u64, u64),
    refine_at: u64,
}

impl Watchdog {
    pub fn start<H: Hardware>(counters: &Counters<H>, config: &Config) -> Result<Self, Error> {
        let (hardware, pit) = (&counters.hardware, Frequency::from_hz(config.pit_hz.into()));
        let hpet = config.hpet.and_then(|address| counters.hpet.start(hardware, address));
        let [tsc_hz, hpet_hz] = if ONLY_PIT { [None; 2] } else { counters.calibrate(pit)? };
        let agrees =
            |hpet: &Frequency| hpet_hz.is_some_and(|hz| hz.abs_diff(hpet.as_hz()) < hz / 64);
        let wide = [tsc_hz.map(Frequency::from_hz), hpet.filter(agrees)];
        for (mark, frequency) in counters.marks.iter().zip(wide) {
            mark.failed.store(frequency.is_none(), Relaxed);
        }
        // Starting some way into a period tells the first true interrupt, after which the count
        // is seen to wrap, from one that was left pending.
        counters.pit.program(hardware, config.divisor);
        counters.wait(0, config.divisor / 8)?;
        let mut this = Self {
            active: CounterKind::Pit,
            pit,
            pit_hz: config.pit_hz,
            wide: wide.map(|frequency| frequency.unwrap_or(pit)),
            detuning: Rate::ZERO,
            witness: Witness::new(config.pit_hz, config.divisor, counters.sample()),
            interrupts_per_check: (config.pit_hz / config.divisor).min(512) * 2,
            last: 0,
            usual: 0,
            baseline: (0, 0),
            refine_at: 2,
        };
        let wanted = config.counter.filter(|&kind| this.works(counters, kind));
        this.activate(counters, wanted.unwrap_or_else(|| this.best(counters)));
        Ok(this)
    }

    pub fn active(&self) -> CounterKind {
        self.active
    }

    pub fn works<H: Hardware>(&self, counters: &Counters<H>, kind: CounterKind) -> bool {
        kind == CounterKind::Pit || !counters.mark(kind).failed.load(Relaxed)
    }

    fn best<H: Hardware>(&self, counters: &Counters<H>) -> CounterKind {
        WIDE.into_iter().find(|&kind| self.works(counters, kind)).unwrap_or(CounterKind::Pit)
    }

    fn frequency(&self, kind: CounterKind) -> Frequency {
        match kind {
            CounterKind::Pit => self.pit,
            CounterKind::Tsc => self.wide[0],
            CounterKind::Hpet => self.wide[1],
        }
    }

    pub fn spec(&self, kind: CounterKind) -> CounterSpec {
        CounterSpec::new(self.frequency(kind).gaining(self.detuning)).with_id(kind as u8)
    }

    fn activate<H: Hardware>(&mut self, counters: &Counters<H>, kind: CounterKind) {
        if kind == CounterKind::Pit {
            counters.pit.resume(&counters.hardware);
        }
        self.active = kind;
        self.usual =
            self.frequency(kind).cycles_in(self.pit.span_of(counters.pit.divisor().into()));
    }

    pub fn switch<H: Hardware>(
        &mut self,
        counters: &Counters<H>,
        keeper: &mut Timekeeper,
        kind: CounterKind,
    ) -> Result<(), Error> {
        if !self.works(counters, kind) {
            return Err(Error::NoCounter(kind));
        }
        let old = self.active;
        if kind != old {
            self.activate(counters, kind);
            let new = counters.read(kind as u8);
            keeper.switch_counter(self.spec(kind), counters.read(old as u8), new)?;
        }
        Ok(())
    }

    pub fn detuning(&self) -> Rate {
        self.detuning
    }

    pub fn detune(&mut self, keeper: &mut Timekeeper, error: Rate) -> Result<(), Error> {
        if error.abs() > MAX_DETUNING {
            return Err(Error::Detune);
        }
        self.detuning = error;
        Ok(keeper.set_counter_frequency(self.spec(self.active).frequency)?)
    }

    /// Runs before the clock takes the tick, so that a bad count never reaches it. A full check
    /// comes every other second, and whenever a tick's length is off by a sixteenth.
    #[inline]
    pub fn tick<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) -> Option<Warning> {
        let counters = clock.counter();
        let odd = if ONLY_PIT || self.active == CounterKind::Pit {
            counters.pit.interrupt(&counters.hardware);
            false
        } else {
            let now = counters.peek(self.active);
            let cycles = now.wrapping_sub(core::mem::replace(&mut self.last, now));
            cycles.abs_diff(self.usual) >= self.usual / 16
        };
        self.witness.interrupts = self.witness.interrupts.saturating_add(1);
        let due = odd || self.witness.interrupts >= self.interrupts_per_check;
        if due && !ONLY_PIT { self.check(clock) } else { None }
    }

    #[inline(never)]
    fn check<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) -> Option<Warning> {
        let counters = clock.counter();
        let (anchor, sample) = (self.witness.anchor, counters.sample());
        let working = WIDE.map(|kind| self.works(counters, kind).then(|| self.frequency(kind)));
        let finding = self.witness.judge(&sample, working);
        for (i, mark) in counters.marks.iter().enumerate() {
            mark.failed.store(!finding.sound[i], Relaxed);
            // A failed counter ends on what it should have shown, or on what a reader has seen.
            let due = || self.wide[i].cycles_in(self.pit.span_of(finding.elapsed));
            mark.raise(match finding.sound[i] {
                true => sample.counts[i],
                false => anchor.counts[i].saturating_add(due()),
            });
        }
        let (failed, mut warning) = (self.active, None);
        if !self.works(counters, failed) {
            // If the clock is locked, its time stands until the next tick, which checks again.
            self.usual = 0;
            let fallback = self.best(counters);
            self.switch(counters, &mut *clock.try_lock()?, fallback).ok()?;
            warning = Some(Warning::Counter { failed, fallback });
        } else if finding.sound[0] {
            self.refine(clock, finding.elapsed, sample.counts[0] - anchor.counts[0]);
        }
        self.witness.restart(sample);
        warning
    }

    /// Lengthens the baseline by a stretch in the PIT's cycles and the TSC's.
    fn refine<H: Hardware>(&mut self, clock: &Clock<Counters<H>>, pit: u64, tsc: u64) {
        let second = u64::from(self.pit_hz);
        // Across a long gap the count of lost periods is a guess, so the baseline leaves it out.
        if pit > 4 * second || self.refine_at > LONGEST_BASELINE {
            return;
        }
        self.baseline = (self.baseline.0 + pit, self.baseline.1 + tsc);
        if self.baseline.0 + second / 2 < self.refine_at * second {
            return;
        }
        let Some(mut keeper) = clock.try_lock() else { return };
        self.wide[0] = Frequency::measured(self.baseline.1, self.pit.span_of(self.baseline.0));
        self.refine_at *= 2;
        // The counter is within 1/256 of a frequency that the clock accepted.
        let _ = keeper.set_counter_frequency(self.spec(self.active).frequency);
    }
}
