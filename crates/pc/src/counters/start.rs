//! Finding the counters, and setting them going.

use core::sync::atomic::Ordering::Relaxed;

use syncclock::system::CounterKind::Pit;
use syncclock::system::{Bank, Calibration};
use syncclock::{Error, Frequency};

use super::count::{RANKED, Steward};
use super::{cpuid, pit};
use crate::chips::Chips;
use crate::chipset::Chipset;
use crate::hardware::Hardware;

/// Its bit 0 lets the PIT's channel 2 count, and bit 1 connects that to the speaker.
const SYSTEM_CONTROL: u16 = 0x61;
const PIT_RANK: usize = RANKED.len() - 1;

impl<H: Hardware> Chipset<H> {
    /// Returns whether the PIT ticks.
    #[cfg(not(feature = "tsc"))]
    pub(crate) fn start_counters(
        &self,
        steward: &mut Steward,
        chips: &Chips,
        divisor: u32,
    ) -> Result<bool, Error> {
        if chips.own_tick {
            return Err(Error::NoCounter(RANKED[0]));
        }
        let spec = syncclock::CounterSpec::new(Frequency::from_hz(chips.pit_hz.into()));
        steward.start(Pit, spec.with_id(Pit as u8));
        self.divisor.store(divisor, Relaxed);
        self.pit.program(&self.hardware, divisor).then_some(true).ok_or(Error::PitStopped)
    }

    /// Returns whether the PIT ticks.
    #[cfg(feature = "tsc")]
    #[inline(never)]
    pub(crate) fn start_counters(
        &self,
        steward: &mut Steward,
        chips: &Chips,
        divisor: u32,
    ) -> Result<bool, Error> {
        let (hardware, watchdog) = (&self.hardware, &mut steward.watchdog);
        let stated = self.stated_tsc(chips)?;
        let hpet = chips.hpet.and_then(|address| self.hpet.find(hardware, address));
        self.hpet.start(hardware, chips.own_tick);
        let pit = Some(Frequency::from_hz(chips.pit_hz.into()));
        let has_pit = !chips.own_tick && self.pit.program(hardware, pit::LONGEST_PERIOD);
        self.divisor.store(if has_pit { divisor } else { 0 }, Relaxed);
        self.own_tick.store(chips.own_tick, Relaxed);

        let pm = chips.pm_timer.and_then(|timer| self.pm.find(timer));
        let (mut kinds, mut frequencies) =
            (RANKED, [stated.map(|(it, _)| it), hpet, pm, pit.filter(|_| has_pit)]);
        if let frequency @ Some(_) = self.hypervisor.frequency() {
            (kinds[1], frequencies[1]) = (syncclock::system::CounterKind::Hypervisor, frequency);
        }
        // A guest may be moved to another processor, whatever CPUID says of this one.
        let invariant = cpuid::is_invariant(hardware) && !self.hypervisor.is_counter();
        let tick = syncclock::Span::from_ratio(divisor, chips.pit_hz);
        watchdog.start(self, &frequencies, invariant, tick);
        if chips.own_tick && watchdog.choice().is_none() {
            let control = hardware.inb(SYSTEM_CONTROL) & 0x0f;
            hardware.outb(SYSTEM_CONTROL, control & !2 | 1);
            pit::load(hardware, 2, pit::LONGEST_PERIOD);
            watchdog.start(&Channel2(hardware), &[None, None, None, pit], invariant, tick);
            watchdog.remove(PIT_RANK);
            hardware.outb(SYSTEM_CONTROL, control);
        }
        if watchdog.choice().is_none() && tsc_counts(hardware) {
            let base = cpuid::base_frequency(hardware);
            watchdog.start(self, &[base, None, None, None], invariant, tick);
        }
        let source = stated.map_or(Calibration::Cpuid, |(_, source)| source);
        steward.start(self, kinds, source, chips.counter).map(|()| has_pit).ok_or(Error::PitStopped)
    }

    /// The frequency that the kernel, a hypervisor's clock or CPUID gives for the TSC, if that counts.
    fn stated_tsc(&self, chips: &Chips) -> Result<Option<(Frequency, Calibration)>, Error> {
        let hardware = &self.hardware;
        if chips.tsc_frequency.is_some_and(|it| !cpuid::is_plausible(it.as_hz())) {
            return Err(Error::TscFrequency);
        }
        let given = chips.tsc_frequency.map(|frequency| (frequency, Calibration::Caller));
        let offered =
            self.hypervisor.find(hardware, chips).filter(|it| cpuid::is_plausible(it.as_hz()));
        let stated = given.or(offered.map(|frequency| (frequency, Calibration::Hypervisor)));
        Ok(stated.or_else(|| cpuid::frequency(hardware)).filter(|_| tsc_counts(hardware)))
    }
}

fn tsc_counts(hardware: &impl Hardware) -> bool {
    let before = hardware.tsc();
    hardware.inb(SYSTEM_CONTROL);
    hardware.tsc() != before
}

/// The TSC, and the PIT's channel 2, which interrupts nobody.
struct Channel2<'a, H>(&'a H);

impl<H: Hardware> Bank for Channel2<'_, H> {
    fn read(&self, rank: usize) -> u64 {
        if RANKED[rank] == Pit {
            pit::latch(self.0, 2, pit::LONGEST_PERIOD).into()
        } else {
            self.0.tsc()
        }
    }

    fn range(&self, rank: usize) -> u64 {
        if RANKED[rank] == Pit { pit::LONGEST_PERIOD.into() } else { 0 }
    }
}
