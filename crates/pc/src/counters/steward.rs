//! Keeping the clock on the watchdog's choice of counter, at the frequency that it finds.

use syncclock::watchdog::{Bank, Fault, Watchdog};
use syncclock::{Clock, CounterSpec, Frequency, Rate, Span, Timekeeper};

use super::bank::{Counters, Ranked};
use super::kind::CounterKind::{self, Pit, Tsc};
use super::report::{Calibration, CounterReport};
use super::{cpuid, pit};
use crate::config::Config;
use crate::error::{Error, Warning};
use crate::hardware::Hardware;

/// Its bit 0 lets the PIT's channel 2 count, and bit 1 connects that to the speaker.
const SYSTEM_CONTROL: u16 = 0x61;
const LONGEST_PERIOD: u32 = 65_536;

fn rank(kind: CounterKind) -> usize {
    CounterKind::RANKED.iter().take_while(|&&ranked| ranked != kind).count()
}

pub(crate) struct Steward {
    watchdog: Watchdog<4>,
    /// `None` until the clock has started.
    pub active: Option<CounterKind>,
    pub detuning: Rate,
    /// The PIT's interrupt does not come.
    pub own_tick: bool,
    /// The kernel said so, and may be ticking from the HPET.
    keep_routing: bool,
    /// Who stated the TSC's frequency.
    stated: Calibration,
    /// What the clock has yet to be given, since it was locked: cycles, and a new frequency.
    lost: i64,
    retuned: bool,
    /// The TSC's rate has changed, and that has yet to be told.
    changed: bool,
}

impl Steward {
    pub const NEW: Self = Self {
        watchdog: Watchdog::new(),
        active: None,
        detuning: Rate::ZERO,
        own_tick: false,
        keep_routing: false,
        stated: Calibration::Caller,
        lost: 0,
        retuned: false,
        changed: false,
    };

    /// Sets the chips up, and returns the counter to start on.
    #[inline(never)]
    pub fn start<H: Hardware>(
        &mut self,
        counters: &Counters<H>,
        config: &Config,
    ) -> Result<CounterKind, Error> {
        let hardware = &counters.hardware;
        if config.tsc_frequency.is_some_and(|it| !cpuid::is_plausible(it.as_hz())) {
            return Err(Error::TscFrequency);
        }
        let given = config.tsc_frequency.map(|frequency| (frequency, Calibration::Caller));
        let stated = given.or_else(|| cpuid::frequency(hardware)).filter(|_| tsc_counts(hardware));
        self.stated = stated.map_or(Calibration::Caller, |(_, source)| source);
        let hpet = config.hpet.and_then(|address| counters.hpet.find(hardware, address));
        counters.hpet.start(hardware, config.own_tick);
        let pit = Some(Frequency::from_hz(config.pit_hz.into()));
        let has_pit = !config.own_tick && counters.pit.program(hardware, LONGEST_PERIOD);
        (self.own_tick, self.keep_routing) = (!has_pit, config.own_tick);

        let pm = config.pm_timer.and_then(|timer| counters.pm.find(timer));
        let frequencies = [stated.map(|(it, _)| it), hpet, pm, pit.filter(|_| has_pit)];
        let (invariant, tick) = (cpuid::is_invariant(hardware), config.tick());
        self.watchdog.start(&Ranked(counters), &frequencies, invariant, tick);
        if config.own_tick && self.watchdog.choice().is_none() {
            let control = hardware.inb(SYSTEM_CONTROL) & 0x0f;
            hardware.outb(SYSTEM_CONTROL, control & !2 | 1);
            pit::load(hardware, 2, LONGEST_PERIOD);
            self.watchdog.start(&Channel2(hardware), &[None, None, None, pit], invariant, tick);
            self.watchdog.remove(rank(Pit));
            hardware.outb(SYSTEM_CONTROL, control);
        }
        let wanted = config.counter.filter(|&kind| self.works(kind));
        self.watchdog.prefer(rank(wanted.unwrap_or(Tsc)));
        let kind = self.choice().ok_or(Error::PitStopped)?;
        self.restart(counters, config.divisor, kind);
        Ok(kind)
    }

    /// Gives the PIT its period, and starts watching with the clock on `kind`. That takes
    /// milliseconds, so it returns the count at which it began.
    fn restart<H: Hardware>(
        &mut self,
        counters: &Counters<H>,
        divisor: u32,
        kind: CounterKind,
    ) -> u64 {
        let began = if kind == Pit { counters.pit.last() } else { counters.take_up(kind) };
        if !self.own_tick {
            counters.pit.program(&counters.hardware, divisor);
        }
        let count = if kind == Pit { counters.take_up(Pit) } else { counters.count(kind) };
        self.watchdog.restart(&Ranked(counters), count);
        self.lend_tsc(counters);
        began
    }

    /// Tells the PIT's driver how long its period is on the TSC.
    fn lend_tsc<H: Hardware>(&self, counters: &Counters<H>) {
        let both = self.watchdog.frequency(rank(Tsc)).zip(self.watchdog.frequency(rank(Pit)));
        let period =
            both.map(|(tsc, pit)| tsc.cycles_in(pit.span_of(counters.pit.divisor().into())));
        counters.pit.tsc_period.set(period.unwrap_or(0).min(1 << 62));
    }

    fn choice(&self) -> Option<CounterKind> {
        self.watchdog.choice().map(|rank| CounterKind::RANKED[rank])
    }

    pub fn works(&self, kind: CounterKind) -> bool {
        self.watchdog.frequency(rank(kind)).is_some()
    }

    pub fn calibration(&self, kind: CounterKind) -> Calibration {
        match self.watchdog.measured_against() {
            _ if kind != Tsc => Calibration::Nominal,
            Some(witness) => Calibration::Measured(CounterKind::RANKED[witness]),
            None => self.stated,
        }
    }

    pub fn report(&self, kind: CounterKind) -> Option<CounterReport> {
        let (report, calibration) = (self.watchdog.report(rank(kind))?, self.calibration(kind));
        let (frequency, fault, rate) = (report.frequency, report.fault, report.rate);
        let in_use = self.active == Some(kind);
        Some(CounterReport { kind, frequency, calibration, in_use, fault, rate })
    }

    #[inline(never)]
    pub fn spec(&self, kind: CounterKind) -> Result<CounterSpec, Error> {
        let frequency = self.watchdog.frequency(rank(kind)).ok_or(Error::NoCounter(kind))?;
        Ok(CounterSpec::new(frequency.gaining(self.detuning)).with_id(kind as u8))
    }

    /// Moves the clock to a counter, and back to it whenever it is sound.
    pub fn switch<H: Hardware>(
        &mut self,
        counters: &Counters<H>,
        keeper: &mut Timekeeper,
        kind: CounterKind,
    ) -> Result<(), Error> {
        self.spec(kind)?;
        // A clock that is suspended moves when it resumes.
        if self.active != Some(kind) && counters.held().is_none() {
            self.carry_on(counters, keeper, kind)?;
        }
        self.watchdog.prefer(rank(kind));
        Ok(())
    }

    /// Carries on with `kind`, which may be the counter in use, making up what that has lost.
    #[inline(never)]
    fn carry_on<H: Hardware>(
        &mut self,
        counters: &Counters<H>,
        keeper: &mut Timekeeper,
        kind: CounterKind,
    ) -> Result<(), Error> {
        let (spec, from) = (self.spec(kind)?, self.active.ok_or(Error::NotStarted)?);
        // The PIT is readied last, since that takes time which the old counter may not count.
        let ready = kind == from || kind == Pit;
        let new = if ready { counters.count(kind) } else { counters.take_up(kind) };
        let old = if kind == from { new } else { counters.count(from) };
        keeper.switch_counter(spec, old.wrapping_add_signed(self.lost), new)?;
        (self.active, self.lost) = (Some(kind), 0);
        if kind != from {
            self.watchdog.follow(rank(kind), old, new);
        }
        if kind == Pit && from != Pit {
            counters.take_up(Pit);
        }
        Ok(())
    }

    /// Leaves the TSC for good, if there is another counter.
    pub fn leave_skewed_tsc<H: Hardware>(
        &mut self,
        counters: &Counters<H>,
        keeper: &mut Timekeeper,
    ) -> Result<(), Error> {
        self.watchdog.leave(rank(Tsc), Fault::Skewed);
        self.lend_tsc(counters);
        let other = self.choice().filter(|&kind| self.active != Some(kind));
        other.map_or(Ok(()), |kind| self.carry_on(counters, keeper, kind))
    }

    pub fn next_tick<H: Hardware>(&self, counters: &Counters<H>) -> Span {
        let awake = self.active.filter(|_| counters.held().is_none());
        awake.map_or(Span::MAX, |kind| self.watchdog.next_check(counters.count(kind)))
    }

    /// A count that no read has passed, though a sleep may have restarted the counter.
    pub fn horizon<H: Hardware>(&self, counters: &Counters<H>) -> u64 {
        match self.active {
            Some(Tsc) => self.watchdog.horizon().max(counters.count(Tsc)),
            Some(Pit) => counters.pit.last(),
            _ => self.watchdog.horizon(),
        }
    }

    /// Sets the chips up again after a sleep, and carries on from the count `old`.
    #[inline(never)]
    pub fn resume<H: Hardware>(
        &mut self,
        counters: &Counters<H>,
        keeper: &mut Timekeeper,
        old: u64,
    ) -> Result<(), Error> {
        let kind = self.choice().ok_or(Error::NotStarted)?;
        counters.hpet.start(&counters.hardware, self.keep_routing);
        let woke = self.restart(counters, counters.pit.divisor(), kind);
        keeper.switch_counter(self.spec(kind)?, old, woke)?;
        (self.active, self.lost) = (Some(kind), 0);
        Ok(())
    }

    /// Takes the usual tick, which finds the TSC in use and no reason to check it, and says whether
    /// this is one. Any other is left to [`tick`](Self::tick).
    #[inline]
    pub fn passes<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) -> bool {
        let counters = clock.counter();
        self.active == Some(Tsc)
            && !self.watchdog.is_due(&Ranked(counters), counters.hardware.tsc())
    }

    /// Runs before the clock takes the tick, so that a bad count does not reach it.
    #[inline(never)]
    pub fn tick<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) -> Option<Warning> {
        let (counters, kind) = (clock.counter(), self.active?);
        if kind == Pit && counters.pit.interrupt(&counters.hardware) {
            return Some(Warning::ForeignTick);
        }
        let count = if kind == Pit { counters.pit.last() } else { counters.renew(kind) };
        if self.watchdog.is_due(&Ranked(counters), count) { self.check(clock, count) } else { None }
    }

    #[inline(never)]
    fn check<H: Hardware>(&mut self, clock: &Clock<Counters<H>>, count: u64) -> Option<Warning> {
        let counters = clock.counter();
        if counters.held().is_some() {
            return None;
        }
        let finding = self.watchdog.check(&Ranked(counters), count);
        self.lost = self.lost.wrapping_add(finding.lost);
        self.retuned |= finding.retuned;
        self.changed |= finding.changed;
        let (from, to) = (self.active?, self.choice()?);
        if to != from || self.lost != 0 || self.retuned {
            if self.obey(clock, from, to).is_none() {
                self.watchdog.hurry();
                return None;
            }
            self.lend_tsc(counters);
        }
        if to == from {
            (core::mem::take(&mut self.changed) && self.works(Tsc)).then_some(Warning::TscRate)
        } else if self.works(from) {
            Some(Warning::CounterBack(to))
        } else {
            Some(Warning::Counter { failed: from, fallback: to })
        }
    }

    /// Gives the clock what the watchdog has found, unless it is locked.
    #[inline(never)]
    fn obey<H: Hardware>(
        &mut self,
        clock: &Clock<Counters<H>>,
        from: CounterKind,
        to: CounterKind,
    ) -> Option<()> {
        let counters = clock.counter();
        // Locking brings the clock up to date, so a leap is hidden from it meanwhile.
        counters.hold((self.lost < 0).then(|| counters.count(from).wrapping_add_signed(self.lost)));
        let mut keeper = clock.try_lock();
        counters.hold(None);
        let keeper = keeper.as_mut()?;
        if to != from || self.lost != 0 {
            self.carry_on(counters, keeper, to).ok()?;
        } else if to == Tsc {
            // A TSC that has become too fast or slow for the clock is soon left.
            _ = keeper.set_counter_frequency(self.spec(Tsc).ok()?.frequency);
        }
        self.retuned = false;
        Some(())
    }
}

/// Whether the TSC moves in the time of a port access.
fn tsc_counts(hardware: &impl Hardware) -> bool {
    let before = hardware.tsc();
    hardware.inb(SYSTEM_CONTROL);
    hardware.tsc() != before
}

/// The TSC, and the PIT's channel 2, which interrupts nobody.
struct Channel2<'a, H>(&'a H);

impl<H: Hardware> Bank for Channel2<'_, H> {
    fn read(&self, index: usize) -> u64 {
        if index == rank(Tsc) { self.0.tsc() } else { pit::latch(self.0, 2, LONGEST_PERIOD).into() }
    }

    fn range(&self, index: usize) -> u64 {
        if index == rank(Tsc) { 0 } else { LONGEST_PERIOD.into() }
    }
}
