//! Names from earlier releases. They stay for the programs that use them, as shims over
//! [`SystemClock`], and the documentation leaves them out.
#![allow(missing_docs, reason = "each is documented under its present name")]

use core::fmt;
use core::ops::Deref;

pub use syncclock::rtc::RtcError;
#[cfg(feature = "rtc-sync")]
pub use syncclock::rtc::RtcReport;
#[cfg(feature = "zones")]
pub use syncclock::rtc::RtcScale;
use syncclock::system::SystemClock;
pub use syncclock::system::{Boot, Calibration, CounterKind, CounterReport, Warning};
#[cfg(feature = "discipline")]
pub use syncclock::system::{PpsSource, ReferenceReport};
use syncclock::{Clock, Frequency, Instant, Rate, Span};

use crate::chips::Chips;
use crate::counters::pm::PmTimer;
use crate::hardware::{Hardware, Native};
use crate::platform::Pc;

pub type Counters<H> = Pc<H>;

/// The fields of [`Chips`] and of the clock's `Config` side by side, with a divisor for the tick.
macro_rules! config {
    ($($chip:ident: $type:ty,)+) => {
        #[derive(Clone, Copy, Debug)]
        #[non_exhaustive]
        pub struct Config {
            pub divisor: u32,
            pub backstop: Instant,
            pub base_time: Option<Instant>,
            pub time: Option<Instant>,
            $(pub $chip: $type,)+
        }

        impl Config {
            pub const fn new() -> Self {
                let syncclock::system::Config { hardware, backstop, base_time, time, .. } =
                    syncclock::system::Config::new(Chips::new());
                Self { divisor: 65_536, backstop, base_time, time, $($chip: hardware.$chip,)+ }
            }

            const fn chips(&self) -> Chips {
                Chips { $($chip: self.$chip,)+ ..Chips::new() }
            }
        }
    };
}

config! {
    counter: Option<CounterKind>, own_tick: bool, pit_hz: u32, tsc_frequency: Option<Frequency>,
    hpet: Option<usize>, pm_timer: Option<PmTimer>, century_register: Option<u8>, pivot_year: u16,
    rtc_interrupt: bool, rtc_update_delay: Span, nmi_masked: bool, timecode_port: Option<u16>,
    timecode_baud: u32,
}

impl Config {
    pub const fn with_tick_rate(mut self, hertz: u32) -> Self {
        self.divisor = match self.pit_hz.saturating_add(hertz / 2).checked_div(hertz) {
            Some(divisor) => divisor,
            None => 0,
        };
        self
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}

/// The variants that the clock's own error has under the same names.
macro_rules! error {
    ($($name:ident $(($field:ident: $type:ty))?,)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Error {
            $($name $(($type))?,)+
            Clock(syncclock::Error),
        }

        impl From<syncclock::Error> for Error {
            fn from(error: syncclock::Error) -> Self {
                match error {
                    $(syncclock::Error::$name $(($field))? => Self::$name $(($field))?,)+
                    other => Self::Clock(other),
                }
            }
        }

        impl fmt::Display for Error {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match *self {
                    $(Self::$name $(($field))? => syncclock::Error::$name $(($field))?,)+
                    Self::Clock(error) => error,
                }
                .fmt(f)
            }
        }
    };
}

error! {
    NotStarted, Divisor, PitStopped, NoCounter(kind: CounterKind), Detune, Baud, NoPulse, Interval,
    Rtc(error: RtcError), Delay, TscFrequency, TscSkew, NoAnswer, ApicStopped, Vector,
}

impl core::error::Error for Error {}

impl From<RtcError> for Error {
    fn from(error: RtcError) -> Self {
        Self::Rtc(error)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Events {
    pub clock: syncclock::Events,
    pub warning: Option<Warning>,
}

#[repr(transparent)]
pub struct PcClock<H = Native>(SystemClock<Pc<H>>);

impl<H> Deref for PcClock<H> {
    type Target = Clock<Pc<H>>;
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl PcClock {
    pub const fn new() -> Self {
        Self(SystemClock::new(Pc::new()))
    }
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl Default for PcClock {
    fn default() -> Self {
        Self::new()
    }
}

/// Methods of the form `name(arguments) -> Result = body`, in which the clock is `$clock`.
macro_rules! shims {
    ($clock:ident; $($(#[$cfg:meta])? $name:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)+) => {$(
        $(#[$cfg])?
        pub fn $name(&self, $($argument: $type),*) -> Result<$result, Error> {
            let $clock = self.started()?;
            Ok($body)
        }
    )+};
}

impl<H: Hardware> PcClock<H> {
    pub const fn with_hardware(hardware: H) -> Self {
        Self(SystemClock::new(Pc::with_hardware(hardware)))
    }

    /// The clock behind this name, for code that has moved on to it.
    pub const fn system(&self) -> &SystemClock<Pc<H>> {
        &self.0
    }

    fn started(&self) -> Result<&SystemClock<Pc<H>>, Error> {
        self.0.has_started().then_some(&self.0).ok_or(Error::NotStarted)
    }

    /// # Safety
    ///
    /// As for [`Chips::claim`].
    pub unsafe fn init(&self, config: Config) -> Result<Boot, Error> {
        // SAFETY: the caller makes the same promises.
        let mut new = unsafe { config.chips().claim() };
        new.tick = Some(Span::from_ratio(config.divisor, config.pit_hz));
        (new.backstop, new.base_time, new.time) = (config.backstop, config.base_time, config.time);
        Ok(self.0.init(new)?)
    }

    #[inline]
    pub fn tick(&self) -> Events {
        let mut clock = self.0.tick();
        Events { warning: clock.warning.take(), clock }
    }

    pub fn next_tick(&self) -> Span {
        self.0.next_tick()
    }

    pub fn rtc_interrupt(&self) {
        self.0.rtc_interrupt();
    }

    #[cfg(feature = "discipline")]
    pub fn serial_interrupt(&self) {
        self.0.receiver_interrupt();
    }

    pub fn counter_reports(&self) -> impl Iterator<Item = CounterReport> {
        self.0.counter_reports()
    }

    pub fn counter_kind(&self) -> Option<CounterKind> {
        self.counter_reports().find(|it| it.in_use).map(|it| it.kind)
    }

    pub fn has_counter(&self, kind: CounterKind) -> bool {
        self.counter_reports().any(|it| it.kind == kind && it.fault.is_none())
    }

    pub fn detuning(&self) -> Rate {
        self.0.detuning()
    }

    #[cfg(feature = "zones")]
    pub fn rtc_scale(&self) -> RtcScale {
        self.started().map(|clock| clock.rtc(|rtc| rtc.scale())).unwrap_or_default()
    }

    #[cfg(feature = "calls")]
    #[inline(always)]
    pub fn syscall(
        &self,
        caller: &mut impl syncclock::calls::Caller,
        number: u64,
        args: [u64; 4],
    ) -> syncclock::calls::Outcome {
        syncclock::calls::dispatch(self, self, caller, number, args)
    }

    pub fn resume(&self, slept: Option<Span>) -> Result<(), Error> {
        Ok(self.0.resume(slept)?)
    }

    shims! { clock;
        request_rtc_interrupt() -> () = clock.request_rtc_interrupt()?;
        set_nmi_masked(masked: bool) -> () = clock.platform().set_nmi_masked(masked);
        use_counter(kind: CounterKind) -> () = clock.use_counter(kind)?;
        detune(error: Rate) -> () = clock.detune(error)?;
        check_tsc() -> () = Pc::check_tsc(clock)?;
        answer_tsc_check() -> () = clock.platform().answer_tsc_check()?;
        suspend() -> () = clock.suspend()?;
    }

    #[cfg(feature = "discipline")]
    shims! { clock;
        set_pps_source(source: PpsSource) -> () = clock.set_pps_source(source)?;
        set_timecode_delay(delay: Span, accuracy: Span) -> () = clock.set_timecode_delay(delay, accuracy)?;
        reference_report() -> ReferenceReport = clock.reference_report();
    }

    #[cfg(feature = "rtc-sync")]
    shims! { clock;
        settimeofday(time: Instant) -> () = clock.rtc(|rtc| {
            rtc.keeper().set_time(time).and_then(|()| Ok(rtc.resettodr()?))
        })?;
        inittodr(base_time: Option<Instant>) -> () = clock.rtc(|rtc| rtc.inittodr(base_time))?;
        readtodr() -> Instant = clock.rtc(|rtc| rtc.readtodr())?;
        resettodr() -> () = clock.rtc(|rtc| rtc.resettodr())?;
        resettodr_in_phase() -> () = clock.rtc(|rtc| rtc.resettodr_in_phase());
        until_rtc_phase() -> Span = clock.rtc(|rtc| rtc.until_phase());
        sync_from_rtc() -> () = clock.rtc(|rtc| rtc.sync())?;
        set_rtc_sync(interval: Option<Span>) -> () =
            clock.rtc(|rtc| rtc.set_sync(interval)).map_err(|_| Error::Interval)?;
        set_rtc_write_back(on: bool) -> () = clock.rtc(|rtc| rtc.set_write_back(on));
        shutdown() -> bool = clock.rtc(|rtc| rtc.shutdown())?;
        rtc_report() -> RtcReport = clock.rtc(|rtc| rtc.report());
        #[cfg(feature = "zones")]
        set_rtc_scale(scale: RtcScale) -> () = clock.rtc(|rtc| rtc.set_scale(scale));
    }
}

impl<H: Hardware> syncclock::timer::Ticked for PcClock<H> {
    type Counter = Pc<H>;

    fn clock(&self) -> &Clock<Pc<H>> {
        self
    }

    fn next_tick(&self) -> Span {
        self.next_tick()
    }
}

#[cfg(feature = "calls")]
impl<H: Hardware> syncclock::calls::Board for PcClock<H> {
    fn read_rtc(&self) -> Option<Instant> {
        self.started().ok()?.read_rtc()
    }

    fn rtc_can_hold(&self, time: Instant) -> bool {
        self.started().is_ok_and(|clock| clock.rtc_can_hold(time))
    }

    fn write_rtc(&self) {
        _ = self.resettodr();
    }

    fn select_oscillator(&self, oscillator: syncclock::calls::Oscillator) -> bool {
        self.0.select_oscillator(oscillator)
    }
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
#[doc(hidden)]
impl crate::apic::ApicTimer {
    /// # Safety
    ///
    /// As for [`new`](Self::new).
    pub unsafe fn calibrate(
        apic: crate::apic::Apic,
        vector: u8,
        clock: &Clock<impl syncclock::Counter>,
    ) -> Result<Self, Error> {
        // SAFETY: the caller makes the same promises.
        Ok(unsafe { Self::new(apic, vector, clock) }?)
    }
}
