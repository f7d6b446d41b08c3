//! Choosing a counter, refining the TSC's frequency, and leaving a counter that misbehaves.
//!
//! The PIT is the witness. Interrupts can be lost, so it tells elapsed time only to within whole
//! periods: a wide counter agrees with it if they differ by about a whole number of those.

use core::sync::atomic::Ordering::Relaxed;

use syncclock::{Clock, Counter, CounterSpec, Frequency, Rate, Timekeeper};

use super::calibrate::Sample;
use super::{CounterKind, Counters, ONLY_PIT};
use crate::{Config, Error, Hardware, Warning};

const WIDE: [CounterKind; 2] = [CounterKind::Tsc, CounterKind::Hpet];

/// A counter may differ from the PIT by one part in this, and by this many cycles (100 µs).
const TOLERANCE: i64 = 256;
const SLACK: i64 = 120;

/// The TSC is refined over 2 s, then 4 s and so on, up to this many seconds.
const LONGEST_BASELINE: u64 = 1024;
const MAX_DETUNING: Rate = Rate::from_ppm(1000);

/// What a wide counter says of the time since the last check, in the PIT's cycles.
#[derive(Clone, Copy)]
struct Testimony {
    /// The periods for which no interrupt came.
    lost: i64,
    /// The time, with the fraction of a period taken from the PIT.
    elapsed: u64,
}

pub(crate) struct Watchdog {
    active: CounterKind,
    pit: Frequency,
    pit_hz: u32,
    /// Of the TSC and the HPET.
    wide: [Frequency; 2],
    /// Interrupts that each wide counter says are overdue. A hypervisor may yet deliver them.
    overdue: [i64; 2],
    detuning: Rate,
    /// The sample at the last check, the interrupts since, and how many make a check due.
    anchor: Sample,
    interrupts: u32,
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
            overdue: [0; 2],
            detuning: Rate::ZERO,
            anchor: counters.sample(),
            interrupts: 0,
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
        self.interrupts = self.interrupts.saturating_add(1);
        let due = odd || self.interrupts >= self.interrupts_per_check;
        if due && !ONLY_PIT { self.check(clock) } else { None }
    }

    #[inline(never)]
    fn check<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) -> Option<Warning> {
        let counters = clock.counter();
        let sample = counters.sample();
        let divisor = i64::from(counters.pit.divisor());
        let counted = i64::from(self.interrupts) * divisor + i64::from(sample.position)
            - i64::from(self.anchor.position);
        let heard = [0, 1].map(|i| self.hear(counters, i, &sample, counted));
        // A leap forward looks like lost interrupts, unless the other counter saw none.
        let fewest = heard.iter().flatten().min_by_key(|testimony| testimony.lost.abs());
        for (i, mark) in counters.marks.iter().enumerate() {
            let sound =
                heard[i].filter(|heard| fewest.is_none_or(|f| f.lost > 2 || heard.lost <= 4));
            if let Some(testimony) = sound {
                self.overdue[i] = (self.overdue[i] + testimony.lost).min(1024);
                mark.raise(sample.counts[i]);
            } else if self.active == WIDE[i] || !mark.failed.load(Relaxed) {
                // The counter ends on what it should have shown, or on what a reader has seen.
                mark.failed.store(true, Relaxed);
                let elapsed = fewest.map_or(counted.max(0) as u64, |testimony| testimony.elapsed);
                let cycles = self.wide[i].cycles_in(self.pit.span_of(elapsed));
                mark.raise(self.anchor.counts[i].saturating_add(cycles));
            }
        }

        let failed = self.active;
        if !self.works(counters, failed) {
            // If the clock is locked, its time stands until the next tick, which checks again.
            self.usual = 0;
            let fallback = self.best(counters);
            self.switch(counters, &mut *clock.try_lock()?, fallback).ok()?;
            (self.anchor, self.interrupts) = (sample, 0);
            return Some(Warning::Counter { failed, fallback });
        }
        if let Some(testimony) = heard[0].filter(|_| self.refine_at <= LONGEST_BASELINE) {
            self.refine(clock, testimony, &sample);
        }
        (self.anchor, self.interrupts) = (sample, 0);
        None
    }

    /// What wide counter `i` says, if that agrees with the PIT's `counted` cycles.
    fn hear<H: Hardware>(
        &self,
        counters: &Counters<H>,
        i: usize,
        sample: &Sample,
        counted: i64,
    ) -> Option<Testimony> {
        let in_pit_cycles = |frequency: Frequency, cycles| {
            (frequency.span_of(cycles) * i64::from(self.pit_hz)).floor_secs().min(i64::MAX / 4)
        };
        let cycles = sample.counts[i].checked_sub(self.anchor.counts[i]);
        let cycles = cycles.filter(|&cycles| cycles > 0 && self.works(counters, WIDE[i]))?;
        let (elapsed, divisor) =
            (in_pit_cycles(self.wide[i], cycles), i64::from(counters.pit.divisor()));
        let lost = (elapsed - counted + divisor / 2).div_euclid(divisor);
        let witnessed = counted + lost * divisor;
        let blur = in_pit_cycles(self.wide[0], sample.width.saturating_add(self.anchor.width));
        let in_phase = (elapsed - witnessed).abs() <= elapsed / TOLERANCE + SLACK + blur;
        // One interrupt may be left from before the anchor, and another be sampled a period late.
        let keeps_up = self.overdue[i] + lost >= -2;
        (in_phase && keeps_up).then_some(Testimony { lost, elapsed: witnessed.max(0) as u64 })
    }

    fn refine<H: Hardware>(
        &mut self,
        clock: &Clock<Counters<H>>,
        heard: Testimony,
        sample: &Sample,
    ) {
        // Across a long gap the count of lost periods is a guess, so the baseline leaves it out.
        if heard.elapsed > 4 * u64::from(self.pit_hz) {
            return;
        }
        self.baseline.0 += heard.elapsed;
        self.baseline.1 += sample.counts[0] - self.anchor.counts[0];
        if self.baseline.0 < (2 * self.refine_at - 1) * u64::from(self.pit_hz) / 2 {
            return;
        }
        let Some(mut keeper) = clock.try_lock() else { return };
        self.wide[0] = Frequency::measured(self.baseline.1, self.pit.span_of(self.baseline.0));
        self.refine_at *= 2;
        // The counter is within 1/256 of a frequency that the clock accepted.
        let _ = keeper.set_counter_frequency(self.spec(self.active).frequency);
    }
}
