//! The drivers and the clock, joined: boot and the timer interrupt.

use core::ops::Deref;

use spin::mutex::SpinMutex;
use syncclock::rtc::{Chip, RtcError};
use syncclock::{Clock, Timekeeper};

use crate::config::Config;
use crate::counters::Counters;
use crate::counters::kind::CounterKind;
use crate::counters::report::Calibration;
use crate::drivers::Drivers;
use crate::error::{Error, Warning};
use crate::hardware::{Hardware, Native};
#[cfg(feature = "discipline")]
use crate::reference::wiring::PpsSource;

/// How the clock started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Boot {
    /// The counter in use: not the one asked for, if that does not work.
    pub counter: CounterKind,
    /// Why the clock started from [`Config::time`], the base time or the backstop, and not from
    /// the RTC.
    pub rtc_error: Option<RtcError>,
    /// The PIT's interrupt will not come, because [`Config::own_tick`] is set or no PIT counts.
    /// Call [`tick`](PcClock::tick) from another timer.
    pub own_tick: bool,
    /// Where the counter's frequency came from.
    pub calibration: Calibration,
}

/// What happened since the last tick.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Events {
    /// Steps, leaps and the like.
    pub clock: syncclock::Events,
    /// A fault of the hardware.
    pub warning: Option<Warning>,
}

/// The clock of a PC, made to live in a `static`. It dereferences to the [`Clock`].
///
/// Call the methods named for an interrupt with interrupts off, as a handler has them. The other
/// methods here take the clock's [lock](Clock::lock), so they are not for interrupt handlers.
#[repr(C)]
pub struct PcClock<H = Native> {
    clock: Clock<Counters<H>>,
    /// Held only with interrupts off. Whoever holds it may try the clock's lock, but not wait.
    pub(crate) drivers: SpinMutex<Drivers>,
}

impl<H> Deref for PcClock<H> {
    type Target = Clock<Counters<H>>;
    fn deref(&self) -> &Self::Target {
        &self.clock
    }
}

impl<H: Hardware> PcClock<H> {
    /// A clock on other hardware, such as a model.
    pub const fn with_hardware(hardware: H) -> Self {
        Self { clock: Clock::new(Counters::new(hardware)), drivers: SpinMutex::new(Drivers::new()) }
    }

    pub(crate) fn hardware(&self) -> &H {
        self.counter().hardware()
    }

    /// Starts the PIT, finds the counters, and sets the time from the RTC. It takes under 200 ms,
    /// with interrupts off. Within two seconds of ticks the clock then steps forward by the part
    /// of a second that the RTC could not show, unless it has been set meanwhile.
    ///
    /// # Safety
    ///
    /// The caller runs in ring 0. From now on nothing else uses channel 0 of the PIT (unless
    /// [`Config::own_tick`] is set), the CMOS ports or the timecode port, or stops or writes the
    /// HPET's counter. The HPET's address, if given, stays mapped, and the PM timer's port is one.
    pub unsafe fn init(&self, config: Config) -> Result<Boot, Error> {
        self.hardware().without_interrupts(|| {
            let drivers = &mut *self.drivers.lock();
            if drivers.steward.active.is_some() {
                return Err(syncclock::Error::AlreadyStarted.into());
            }
            if !(12..=65_536).contains(&config.divisor) {
                return Err(Error::Divisor);
            }
            #[cfg(feature = "discipline")]
            drivers.references.find(self.hardware(), &config)?;
            let counter = drivers.steward.start(self.counter(), &config)?;
            self.start(config.tick(), drivers.steward.spec(counter)?)?;
            drivers.steward.active = Some(counter);
            let keeper = &mut *self.lock();
            keeper.set_backstop(config.backstop);
            drivers.cmos.configure(self.hardware(), &config);
            let chip = &drivers.cmos.on(self.hardware());
            let rtc_error = drivers.rtc.start(chip, keeper, config.time, config.base_time);
            #[cfg(feature = "discipline")]
            drivers.references.start(self.hardware(), keeper);
            let (own_tick, calibration) =
                (drivers.steward.own_tick, drivers.steward.calibration(counter));
            Ok(Boot { counter, rtc_error, own_tick, calibration })
        })
    }

    /// Takes the PIT's interrupt, IRQ 0, or with [`Boot::own_tick`] that of your own timer. The end
    /// of interrupt is yours to send.
    #[inline]
    pub fn tick(&self) -> Events {
        let drivers = &mut *self.drivers.lock();
        if drivers.busy || !drivers.steward.passes(&self.clock) {
            return self.tick_fully(drivers);
        }
        let clock = self.hardclock();
        if clock == syncclock::Events::default() {
            return Events::default();
        }
        self.finish_tick(drivers, clock, None)
    }

    #[inline(never)]
    fn tick_fully(&self, drivers: &mut Drivers) -> Events {
        if drivers.steward.active.is_none() {
            return Events::default();
        }
        let warning = drivers.steward.tick(&self.clock);
        self.finish_tick(drivers, self.hardclock(), warning)
    }

    #[inline(never)]
    fn finish_tick(
        &self,
        drivers: &mut Drivers,
        clock: syncclock::Events,
        mut warning: Option<Warning>,
    ) -> Events {
        if drivers.has_work(&clock) {
            // A second warning waits for the next tick.
            let fault = drivers.work(&self.clock, clock, warning.is_none());
            warning = warning.or(fault.map(Warning::Rtc));
        }
        Events { clock, warning }
    }

    /// Takes the RTC's interrupt, IRQ 8, if [`Config::rtc_interrupt`] is set.
    pub fn rtc_interrupt(&self) {
        let drivers = &mut *self.drivers.lock();
        if drivers.steward.active.is_none() {
            return;
        }
        #[cfg(feature = "discipline")]
        let pulse = (drivers.references.source == PpsSource::Rtc).then(|| self.stamp());
        let chip = &drivers.cmos.on(self.hardware());
        if chip.acknowledge() && drivers.rtc.updated(chip, self) {
            #[cfg(feature = "discipline")]
            if let Some(pulse) = &pulse {
                drivers.references.receiver.other_pulse(pulse);
                drivers.busy = true;
            }
        }
    }

    /// Asks for IRQ 8 at the RTC's next second. With [`Config::own_tick`] it otherwise comes only
    /// while the clock needs it.
    pub fn request_rtc_interrupt(&self) -> Result<(), Error> {
        let comes = self.locked(|drivers, _| drivers.cmos.on(self.hardware()).listen());
        comes.ok_or(Error::NotStarted)?.then_some(()).ok_or(Error::NoPulse)
    }

    /// Runs `work` with the clock and the drivers locked, once they have started.
    pub(crate) fn locked<T>(
        &self,
        work: impl FnOnce(&mut Drivers, &mut Timekeeper) -> T,
    ) -> Option<T> {
        let mut keeper = self.lock();
        if keeper.counter().id == 0 {
            return None;
        }
        self.hardware().without_interrupts(move || {
            let drivers = &mut *self.drivers.lock();
            drivers.busy = true;
            drivers.steward.active.is_some().then(|| work(drivers, &mut keeper))
        })
    }

    pub(crate) fn with_drivers<T>(
        &self,
        work: impl FnOnce(&mut Drivers, &mut Timekeeper) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.locked(work).unwrap_or(Err(Error::NotStarted))
    }

    /// Says that you have masked or unmasked NMI through port 0x70, so that the RTC's driver
    /// keeps it so.
    pub fn set_nmi_masked(&self, masked: bool) -> Result<(), Error> {
        self.with_drivers(|drivers, _| {
            drivers.cmos.nmi_masked = masked;
            Ok(())
        })
    }
}
