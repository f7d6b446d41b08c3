//! The drivers and the clock, joined: boot and the timer interrupt.

use core::ops::Deref;

use spin::mutex::SpinMutex;
use syncclock::{Clock, Rate, Span, Timekeeper};

use crate::config::Config;
use crate::counters::kind::CounterKind;
use crate::counters::{Counters, Watchdog};
use crate::error::{Error, RtcError, Warning};
use crate::hardware::{Hardware, Native};
#[cfg(feature = "discipline")]
use crate::reference::receiver::Reference;
use crate::rtc::todr::Todr;

/// How the clock started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Boot {
    /// The counter in use: not the one asked for, if that does not work.
    pub counter: CounterKind,
    /// Why the clock started from the backstop or the base time, and not from the RTC.
    pub rtc_error: Option<RtcError>,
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

pub(crate) struct Drivers {
    pub watchdog: Watchdog,
    pub todr: Todr,
    #[cfg(feature = "discipline")]
    pub reference: Reference,
}

/// The clock of a PC, made to live in a `static`. It dereferences to the [`Clock`].
///
/// Call the methods named for an interrupt with interrupts off, as a handler has them. The other
/// methods here take the clock's [lock](Clock::lock), so they are not for interrupt handlers.
#[repr(C)]
pub struct PcClock<H = Native> {
    clock: Clock<Counters<H>>,
    /// Held only with interrupts off. Whoever holds it may try the clock's lock, but not wait.
    pub(crate) drivers: SpinMutex<Option<Drivers>>,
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
        Self { clock: Clock::new(Counters::new(hardware)), drivers: SpinMutex::new(None) }
    }

    pub(crate) fn hardware(&self) -> &H {
        self.counter().hardware()
    }

    /// Starts the PIT, calibrates the TSC, and sets the time from the RTC. It takes under 200 ms,
    /// with interrupts off. Within two seconds of ticks the clock then steps forward by the part
    /// of a second that the RTC could not show, unless it has been set meanwhile.
    ///
    /// # Safety
    ///
    /// The caller runs in ring 0. From now on nothing else uses channel 0 of the PIT, the CMOS
    /// ports or the timecode port, or stops or writes the HPET's counter. The HPET's address, if
    /// given, stays mapped.
    pub unsafe fn init(&self, config: Config) -> Result<Boot, Error> {
        self.hardware().without_interrupts(|| {
            let mut drivers = self.drivers.lock();
            if drivers.is_some() {
                return Err(syncclock::Error::AlreadyStarted.into());
            }
            if !(12..=65_536).contains(&config.divisor) {
                return Err(Error::Divisor);
            }
            #[cfg(feature = "discipline")]
            let reference = Reference::new(self.hardware(), &config)?;
            let watchdog = Watchdog::start(self.counter(), &config)?;
            let counter = watchdog.active();
            self.start(Span::from_ratio(config.divisor, config.pit_hz), watchdog.spec(counter))?;
            let mut todr = Todr::new(self.hardware(), &config);
            let rtc_error =
                todr.inittodr(self.hardware(), &mut self.lock(), config.base_time).err();
            *drivers = Some(Drivers {
                watchdog,
                todr,
                #[cfg(feature = "discipline")]
                reference,
            });
            Ok(Boot { counter, rtc_error })
        })
    }

    /// Takes the PIT's interrupt, IRQ 0. The end of interrupt is yours to send.
    #[inline]
    pub fn tick(&self) -> Events {
        let mut drivers = self.drivers.lock();
        let Some(drivers) = &mut *drivers else { return Events::default() };
        let warning = drivers.watchdog.tick(&self.clock);
        let clock = self.hardclock();
        #[cfg(feature = "discipline")]
        if drivers.reference.has_work() {
            drivers.reference.work(&self.clock, &drivers.todr);
        }
        drivers.todr.tick(&self.clock);
        #[cfg(feature = "rtc-sync")]
        drivers.todr.follow(&self.clock, &clock);
        // A second warning waits for the next tick.
        let rtc = || drivers.todr.take_unreported().map(Warning::Rtc);
        Events { clock, warning: warning.or_else(rtc) }
    }

    /// Takes the RTC's interrupt, IRQ 8, if [`Config::rtc_interrupt`] is set.
    pub fn rtc_interrupt(&self) {
        let Some(drivers) = &mut *self.drivers.lock() else { return };
        #[cfg(feature = "discipline")]
        let pulse = drivers.reference.listens_to_rtc().then(|| self.stamp());
        let _trusted_second = drivers.todr.interrupt(&self.clock);
        #[cfg(feature = "discipline")]
        if let Some(pulse) = pulse.filter(|_| _trusted_second) {
            drivers.reference.rtc_pulse(pulse, &self.clock, &drivers.todr);
        }
    }

    /// Runs `work` with the clock and the drivers locked.
    pub(crate) fn with_drivers<T>(
        &self,
        work: impl FnOnce(&mut Drivers, &mut Timekeeper) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut keeper = self.lock();
        if keeper.counter().id == 0 {
            return Err(Error::NotStarted);
        }
        self.hardware().without_interrupts(move || {
            work(self.drivers.lock().as_mut().ok_or(Error::NotStarted)?, &mut keeper)
        })
    }

    /// The counter in use, once the clock has started.
    pub fn counter_kind(&self) -> Option<CounterKind> {
        CounterKind::from_id(self.lock().counter().id)
    }

    /// Whether a counter is there and has behaved.
    pub fn has_counter(&self, kind: CounterKind) -> bool {
        self.with_drivers(|drivers, _| Ok(drivers.watchdog.works(self.counter(), kind)))
            .unwrap_or(false)
    }

    /// Moves the clock to another counter without a jump.
    pub fn use_counter(&self, kind: CounterKind) -> Result<(), Error> {
        self.with_drivers(|drivers, keeper| drivers.watchdog.switch(self.counter(), keeper, kind))
    }

    /// For demonstrations: makes the oscillator seem to gain `error`, at most ±1000 ppm.
    pub fn detune(&self, error: Rate) -> Result<(), Error> {
        self.with_drivers(|drivers, keeper| drivers.watchdog.detune(keeper, error))
    }

    /// By how much the oscillator is [detuned](Self::detune).
    pub fn detuning(&self) -> Rate {
        self.with_drivers(|drivers, _| Ok(drivers.watchdog.detuning())).unwrap_or_default()
    }

    /// Says that you have masked or unmasked NMI through port 0x70, so that the RTC's driver
    /// keeps it so.
    pub fn set_nmi_masked(&self, masked: bool) -> Result<(), Error> {
        self.with_drivers(|drivers, _| {
            drivers.todr.cmos.nmi_masked = masked;
            Ok(())
        })
    }
}
