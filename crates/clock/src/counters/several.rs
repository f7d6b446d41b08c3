//! Keeping the clock on the watchdog's choice of counter, at the frequency that it finds.

use super::kind::CounterKind;
use super::report::{Calibration, CounterReport};
use super::steward::{Counters, Steward};
use super::warning::Warning;
use crate::watchdog::{Bank, Fault, Watchdog};
use crate::{Clock, Counter, CounterSpec, Error, Rate, Span, Timekeeper};

/// The steward of `N` counters that check each other. A counter's *rank* is its index in the
/// [`Bank`].
pub struct Several<const N: usize> {
    /// The platform starts it.
    pub watchdog: Watchdog<N>,
    kinds: [CounterKind; N],
    /// The rank of the counter in use.
    active: usize,
    detuning: Rate,
    /// Who stated the first counter's frequency.
    stated: Calibration,
    /// What the clock has yet to be given, since it was locked: cycles, and a new frequency.
    lost: i64,
    retuned: bool,
    /// The first counter's rate has changed, and that has yet to be told.
    changed: bool,
}

impl<const N: usize> Several<N> {
    /// Follows the watchdog's start. The clock is to run on `wanted` if that works.
    pub fn start(
        &mut self,
        counters: &(impl Counters + Bank),
        kinds: [CounterKind; N],
        stated: Calibration,
        wanted: Option<CounterKind>,
    ) -> Option<()> {
        (self.kinds, self.stated) = (kinds, stated);
        self.watchdog.prefer(wanted.and_then(|kind| self.sound_rank(kind)).unwrap_or(0));
        self.watchdog.choice().map(|_| _ = self.begin(counters))
    }

    /// Sets the chips going, and watches afresh. Returns the count at which that began.
    #[inline(never)]
    fn begin(&mut self, counters: &(impl Counters + Bank)) -> u64 {
        (self.active, self.lost) = (self.watchdog.choice().unwrap_or(self.active), 0);
        let began = counters.restart(self.id(self.active));
        self.watchdog.restart(counters, counters.count(self.id(self.active)));
        self.teach(counters);
        began
    }

    fn teach(&self, counters: &impl Counters) {
        counters.learn(|kind| self.watchdog.frequency(self.rank(kind)?));
    }

    fn id(&self, rank: usize) -> u8 {
        self.kinds[rank] as u8
    }

    fn rank(&self, kind: CounterKind) -> Option<usize> {
        self.kinds.iter().position(|&it| it == kind)
    }

    fn sound_rank(&self, kind: CounterKind) -> Option<usize> {
        self.rank(kind).filter(|&rank| self.is_sound(rank))
    }

    fn is_sound(&self, rank: usize) -> bool {
        self.watchdog.frequency(rank).is_some()
    }

    fn calibration_of(&self, rank: usize) -> Calibration {
        match self.watchdog.measured_against() {
            _ if rank != 0 => Calibration::Nominal,
            Some(witness) => Calibration::Measured(self.kinds[witness]),
            None => self.stated,
        }
    }

    #[inline(never)]
    fn spec_of(&self, rank: usize) -> Result<CounterSpec, Error> {
        let frequency = self.watchdog.frequency(rank).ok_or(Error::NoCounter(self.kinds[rank]))?;
        Ok(CounterSpec::new(frequency.gaining(self.detuning)).with_id(self.id(rank)))
    }

    /// Carries on with a counter, which may be the one in use, making up what that has lost. A
    /// clock that is suspended moves when it resumes.
    ///
    /// Making up time goes deep into the stack, so the steps on either side have their own frames.
    #[inline(always)]
    fn carry_on(
        &mut self,
        counters: &impl Counters,
        keeper: &mut Timekeeper,
        to: usize,
    ) -> Result<(), Error> {
        let Some((old, new)) = self.take_counts(counters, keeper, to)? else { return Ok(()) };
        keeper.leave_counter_at(old.wrapping_add_signed(self.lost));
        self.run_on(counters, keeper, to, (old, new))
    }

    /// The counts of the counter in use and of the next at one moment, or `None` while suspended.
    #[inline(never)]
    fn take_counts(
        &self,
        counters: &impl Counters,
        keeper: &Timekeeper,
        to: usize,
    ) -> Result<Option<(u64, u64)>, Error> {
        let (spec, moves) = (self.spec_of(to)?, to != self.active);
        if keeper.is_suspended() {
            return Ok(None);
        }
        keeper.check_switch(spec)?;
        let new = if moves { counters.take_up(spec.id) } else { counters.count(spec.id) };
        let old = if moves { counters.count(self.id(self.active)) } else { new };
        Ok(Some((old, new)))
    }

    #[inline(never)]
    fn run_on(
        &mut self,
        counters: &impl Counters,
        keeper: &mut Timekeeper,
        to: usize,
        (old, new): (u64, u64),
    ) -> Result<(), Error> {
        let (spec, moves) = (self.spec_of(to)?, to != self.active);
        keeper.run_on(spec, Some(new));
        (self.active, self.lost) = (to, 0);
        if moves {
            self.watchdog.follow(to, old, new);
            counters.settle(spec.id);
        }
        Ok(())
    }

    #[inline(never)]
    fn tick_fully<S: Counters + Bank>(
        &mut self,
        counters: &S,
        clock: &Clock<impl Counter>,
    ) -> Option<Warning> {
        let id = self.id(self.active);
        counters.tick(id).or_else(|| {
            let count = counters.renew(id);
            self.watchdog.is_due(counters, count).then(|| self.check(counters, clock, count))?
        })
    }

    #[inline(always)]
    fn check<S: Counters + Bank>(
        &mut self,
        counters: &S,
        clock: &Clock<impl Counter>,
        count: u64,
    ) -> Option<Warning> {
        let finding = self.watchdog.check(counters, count);
        self.lost = self.lost.wrapping_add(finding.lost);
        self.retuned |= finding.retuned;
        self.changed |= finding.changed;
        let (from, to) = (self.active, self.watchdog.choice()?);
        if to != from || self.lost != 0 || self.retuned {
            if self.obey(counters, clock, to).is_none() {
                self.watchdog.hurry();
                return None;
            }
            self.teach(counters);
        }
        if to == from {
            (core::mem::take(&mut self.changed) && self.is_sound(0))
                .then_some(Warning::TscRate)
                .or_else(|| counters.was_paused().then_some(Warning::Paused))
        } else if self.is_sound(from) {
            Some(Warning::CounterBack(self.kinds[to]))
        } else {
            Some(Warning::Counter { failed: self.kinds[from], fallback: self.kinds[to] })
        }
    }

    /// Gives the clock what the watchdog has found, unless it is locked.
    #[inline(never)]
    fn obey(
        &mut self,
        counters: &impl Counters,
        clock: &Clock<impl Counter>,
        to: usize,
    ) -> Option<()> {
        // Locking brings the clock up to date, so a leap of the counter is hidden from it.
        let mut keeper = match self.lost {
            0.. => clock.try_guard()?,
            _ => {
                let count = counters.count(self.id(self.active)).wrapping_add_signed(self.lost);
                clock.enter_at(clock.keeper.try_lock()?, count)
            }
        };
        if to != self.active || self.lost != 0 {
            self.carry_on(counters, &mut keeper, to).ok()?;
        } else if to == 0 {
            // A counter that has become too fast or slow for the clock is soon left.
            _ = keeper.set_counter_frequency(self.spec_of(0).ok()?.frequency);
        }
        self.retuned = false;
        Some(())
    }
}

impl<S: Counters + Bank, const N: usize> Steward<S> for Several<N> {
    const NEW: Self = Self {
        watchdog: Watchdog::new(),
        kinds: [CounterKind::Timer; N],
        active: 0,
        detuning: Rate::ZERO,
        stated: Calibration::Caller,
        lost: 0,
        retuned: false,
        changed: false,
    };

    fn active(&self) -> CounterKind {
        self.kinds[self.active]
    }

    fn spec(&self, kind: CounterKind) -> Result<CounterSpec, Error> {
        self.spec_of(self.rank(kind).ok_or(Error::NoCounter(kind))?)
    }

    fn report(&self, rank: usize) -> Option<CounterReport> {
        let report = self.watchdog.report(rank)?;
        Some(CounterReport {
            kind: self.kinds[rank],
            frequency: report.frequency,
            calibration: self.calibration_of(rank),
            in_use: rank == self.active,
            fault: report.fault,
            rate: report.rate,
        })
    }

    fn calibration(&self) -> Calibration {
        self.calibration_of(self.active)
    }

    fn detuning(&mut self) -> &mut Rate {
        &mut self.detuning
    }

    fn switch(
        &mut self,
        counters: &S,
        keeper: &mut Timekeeper,
        kind: CounterKind,
    ) -> Result<(), Error> {
        let rank = self.sound_rank(kind).ok_or(Error::NoCounter(kind))?;
        if rank != self.active {
            self.carry_on(counters, keeper, rank)?;
        }
        self.watchdog.prefer(rank);
        Ok(())
    }

    fn leave(
        &mut self,
        counters: &S,
        keeper: &mut Timekeeper,
        kind: CounterKind,
        fault: Fault,
    ) -> Result<(), Error> {
        self.watchdog.leave(self.rank(kind).ok_or(Error::NoCounter(kind))?, fault);
        self.teach(counters);
        let other = self.watchdog.choice().filter(|&rank| rank != self.active);
        other.map_or(Ok(()), |rank| self.carry_on(counters, keeper, rank))
    }

    /// The usual tick finds the first counter in use, and no reason to check it.
    #[inline]
    fn tick(&mut self, counters: &S, clock: &Clock<impl Counter>) -> Option<Warning> {
        let is_usual = self.active == 0 && !self.watchdog.is_due(counters, counters.read(0));
        if is_usual { None } else { self.tick_fully(counters, clock) }
    }

    fn next_tick(&self, counters: &S) -> Span {
        self.watchdog.next_check(counters.count(self.id(self.active)))
    }

    fn last_count(&self, counters: &S) -> u64 {
        counters.last_count(self.id(self.active), self.watchdog.horizon())
    }

    fn restart(&mut self, counters: &S) -> u64 {
        self.begin(counters)
    }
}
