//! The PC as a platform.

use core::sync::atomic::Ordering::Relaxed;

use syncclock::system::internal::{Counters, Devices, Parts, Started, Wiring, counter_hooks};
use syncclock::system::{CounterKind, Fault, Platform, SystemClock};
use syncclock::{Counter, Error, Span};

use crate::chips::Claimed;
use crate::chipset::Chipset;
use crate::counters::Steward;
use crate::counters::pit::LONGEST_PERIOD;
use crate::hardware::{Hardware, Native};

#[cfg(feature = "discipline")]
type Room = syncclock::system::internal::References;
#[cfg(not(feature = "discipline"))]
type Room = ();

/// A PC, as the [`Platform`] of a [`SystemClock`]: four counters that check each other, the CMOS
/// RTC, and a serial port for a GPS receiver.
///
/// To keep other tasks out in your own way, name your `Exclusion`: `Pc<Native<Yours>>`.
pub struct Pc<H = Native> {
    chipset: Chipset<H>,
    devices: Devices<Steward, Room>,
}

impl<H: Hardware> Pc<H> {
    /// A PC on other hardware, such as a model.
    pub const fn with_hardware(hardware: H) -> Self {
        Self { chipset: Chipset::new(hardware), devices: Devices::new::<Chipset<H>>() }
    }

    /// Says that you have masked or unmasked NMI through port 0x70 since `init`, so that the RTC's
    /// driver keeps it so.
    pub fn set_nmi_masked(&self, masked: bool) {
        self.chipset.cmos.nmi_masked.store(masked, Relaxed);
    }

    /// Reads a byte of the CMOS that is not the RTC's: 0x0e to 0x7f, but for the century. The ports
    /// are the clock's after `init`, so this is the way to them. It may be called in a thread or an
    /// interrupt handler, but not in an NMI or inside the clock's `rtc`.
    pub fn read_cmos(&self, register: u8) -> Result<u8, Error> {
        self.with_cmos(register, |chipset| chipset.get(register))
    }

    /// Writes such a byte, as to 0x0f before starting another CPU. See [`read_cmos`](Self::read_cmos).
    pub fn write_cmos(&self, register: u8, value: u8) -> Result<(), Error> {
        self.with_cmos(register, |chipset| chipset.set(register, value))
    }

    fn with_cmos<T>(&self, register: u8, work: impl FnOnce(&Chipset<H>) -> T) -> Result<T, Error> {
        let Self { chipset, devices } = self;
        if !devices.has_started() {
            return Err(Error::NotStarted);
        }
        if !chipset.is_spare(register) {
            return Err(Error::CmosRegister);
        }
        let work = || chipset.check_present().map(|()| work(chipset));
        Ok(chipset.hardware.without_interrupts(|| devices.while_locked(work))?)
    }

    /// Checks that a new CPU's TSC agrees with this CPU's. The new one calls
    /// [`answer_tsc_check`](Self::answer_tsc_check) at the same time, and does not use the clock
    /// until this has returned. Check one CPU at a time. Each call waits for at most a second.
    ///
    /// If they differ the result is [`Error::TscSkew`], and the clock has left the TSC for good,
    /// unless it has no other counter.
    pub fn check_tsc(clock: &SystemClock<Self>) -> Result<(), Error> {
        let Chipset { exchange, hardware, .. } = clock.platform().chipset_with_tsc()?;
        if exchange.ask(hardware).ok_or(Error::NoAnswer)? {
            return Ok(());
        }
        if clock.platform().chipset.hypervisor.is_counter() {
            // It is reckoned from the TSC.
            clock.leave_counter(CounterKind::Hypervisor, Fault::Skewed)?;
        }
        clock.leave_counter(CounterKind::Tsc, Fault::Skewed).and(Err(Error::TscSkew))
    }

    /// The new CPU's half of [`check_tsc`](Self::check_tsc), which has the verdict. It takes no lock.
    pub fn answer_tsc_check(&self) -> Result<(), Error> {
        let Chipset { exchange, hardware, .. } = self.chipset_with_tsc()?;
        if exchange.answer(hardware) { Ok(()) } else { Err(Error::NoAnswer) }
    }

    fn chipset_with_tsc(&self) -> Result<&Chipset<H>, Error> {
        match self.chipset.exchange.second.get() {
            _ if !self.devices.has_started() => Err(Error::NotStarted),
            0 => Err(Error::NoCounter(CounterKind::Tsc)),
            _ => Ok(&self.chipset),
        }
    }
}

impl<H: Hardware> Platform for Pc<H> {}

impl<H: Hardware> Counter for Pc<H> {
    #[inline]
    fn read(&self, id: u8) -> u64 {
        self.chipset.count(id)
    }

    counter_hooks!();
}

#[doc(hidden)]
impl<H: Hardware> Parts for Pc<H> {
    type Hardware = Claimed;
    type Counters = Chipset<H>;
    type Rtc = Chipset<H>;
    #[cfg(feature = "discipline")]
    type Wiring = Chipset<H>;
    #[cfg(not(feature = "discipline"))]
    type Wiring = ();

    /// No handler may be skipped: each of the PIT's interrupts counts a period.
    const HANDLERS_WAIT: bool = true;

    fn counters(&self) -> &Chipset<H> {
        &self.chipset
    }

    fn chip(&self) -> &Chipset<H> {
        &self.chipset
    }

    fn wiring(&self) -> &Self::Wiring {
        #[cfg(feature = "discipline")]
        return &self.chipset;
        #[cfg(not(feature = "discipline"))]
        &()
    }

    fn devices(&self) -> &Devices<Steward, <Self::Wiring as Wiring>::Room> {
        &self.devices
    }

    #[inline(always)]
    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
        self.chipset.hardware.without_interrupts(work)
    }

    #[inline(always)]
    fn without_preemption<T>(&self, work: impl FnOnce() -> T) -> T {
        self.chipset.hardware.without_preemption(work)
    }

    #[inline]
    fn start(
        &self,
        steward: &mut Steward,
        Claimed(chips): &Claimed,
        tick: Option<Span>,
    ) -> Result<Started, Error> {
        // A tick's length in seconds, times the hertz, is its cycles.
        let divisor = tick
            .map_or(LONGEST_PERIOD.into(), |tick| (tick * i64::from(chips.pit_hz)).round_secs());
        let divisor = u32::try_from(divisor).ok().filter(|it| (12..=LONGEST_PERIOD).contains(it));
        let divisor = divisor.ok_or(Error::Divisor)?;
        #[cfg(feature = "discipline")]
        self.chipset.find_uart(chips)?;
        let has_pit = self.chipset.start_counters(steward, chips, divisor)?;
        self.chipset.claim_cmos(chips);
        Ok(Started { tick: Span::from_ratio(divisor, chips.pit_hz), own_tick: !has_pit })
    }
}
