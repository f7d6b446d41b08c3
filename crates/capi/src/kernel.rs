//! What a kernel calls to run the clock, read it and set it.

use core::ffi::{c_char, c_int};
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU8};

use syncclock::calls::{Errno, scale_of};
use syncclock::zone::Zone;
use syncclock::{Cause, Deadline, Frequency, Instant, Source, Span, Timespec, Timeval};
use syncclock_pc::{Config, CounterKind, Error, PmTimer, PpsSource, RtcScale, Warning};

use crate::CLOCK;
use crate::constants::*;

/// Why the last step that `hardclock` reported happened.
static CAUSE: AtomicU8 = AtomicU8::new(SYNCCLOCK_CAUSE_NONE);

static OWN_TICK: AtomicBool = AtomicBool::new(false);

/// What `syncclock_init` needs to know. Start from `syncclock_default_config`.
#[repr(C)]
pub struct CConfig {
    /// The PIT's divisor, 12 to 65536.
    pub divisor: u32,
    /// One of `SYNCCLOCK_COUNTER_*`, to use if it works; or 0 for the best that does.
    pub counter: u8,
    /// The CMOS register that holds the century, from ACPI's FADT; or 0.
    pub century_register: u8,
    /// Whether you will call `syncclock_rtc_interrupt` on IRQ 8.
    pub rtc_interrupt: bool,
    /// Whether you keep NMI masked through bit 7 of port 0x70.
    pub nmi_masked: bool,
    /// Where the HPET's registers are mapped, uncached; or 0.
    pub hpet: usize,
    /// The earliest Unix time to believe.
    pub backstop: i64,
    /// A Unix time known to have passed, such as the root file system's last write; or 0.
    pub base_time: i64,
    /// The speed of the timecode port.
    pub timecode_baud: u32,
    /// The first port of a 16550 with a GPS receiver on it; or 0. Its timecodes and its pulses on
    /// DCD are used if you call `syncclock_serial_interrupt` on its IRQ.
    pub timecode_port: u16,
}

/// What else `syncclock_init_on` can be told of the machine. Zero stands for "not known".
#[repr(C)]
pub struct CMachine {
    /// The TSC's frequency in hertz, if a bootloader knows it.
    pub tsc_hz: u64,
    /// The Unix time to start from without a good RTC.
    pub time: i64,
    /// The PM timer's port: the FADT's `PM_TMR_BLK`.
    pub pm_timer_port: u16,
    /// The FADT's flag `TMR_VAL_EXT`.
    pub pm_timer_is_32_bits: bool,
    /// Whether you will call `hardclock` from a timer of your own, at any rate or only when
    /// `syncclock_next_hardclock` says. The PIC and the PIT's channel 0 are then left alone.
    pub own_tick: bool,
}

pub(crate) fn status<T>(result: Result<T, Error>) -> c_int {
    let errno = match result {
        Ok(_) => return 0,
        Err(Error::Rtc(_) | Error::TscSkew) => Errno::Io,
        Err(
            Error::PitStopped
            | Error::NotStarted
            | Error::NoPulse
            | Error::NoCounter(_)
            | Error::NoAnswer,
        ) => Errno::NoDevice,
        Err(_) => Errno::Invalid,
    };
    -(errno as c_int)
}

fn base_time(seconds: i64) -> Option<Instant> {
    (seconds != 0).then(|| Instant::from_unix(seconds))
}

/// An 18.2 Hz clock on the best counter, with a backstop of 1990.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_default_config() -> CConfig {
    let defaults = Config::new();
    CConfig {
        divisor: defaults.divisor,
        counter: 0,
        century_register: 0,
        rtc_interrupt: false,
        nmi_masked: false,
        hpet: 0,
        backstop: defaults.backstop.unix_seconds(),
        base_time: 0,
        timecode_baud: defaults.timecode_baud,
        timecode_port: 0,
    }
}

/// Starts the PIT, calibrates the TSC and sets the time from the RTC. Returns 0; or
/// `SYNCCLOCK_BAD_RTC` if the clock started from the backstop instead; or `-EINVAL` for a bad
/// configuration or a second call; or `-ENODEV` if no counter can be timed. Then ask
/// `syncclock_needs_own_tick`, since the clock can start without a PIT.
///
/// # Safety
///
/// Call it in ring 0. From then on nothing else may use channel 0 of the PIT, the CMOS ports or
/// the timecode port, and the HPET must stay mapped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_init(config: Option<&CConfig>) -> c_int {
    // SAFETY: the caller makes the same promises.
    unsafe { syncclock_init_on(config, None) }
}

/// As `syncclock_init`, with more that is known of the machine.
///
/// # Safety
///
/// As for `syncclock_init`, but with `own_tick` the PIT stays yours. The PM timer's port is one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_init_on(
    config: Option<&CConfig>,
    machine: Option<&CMachine>,
) -> c_int {
    let defaults = syncclock_default_config();
    let (given, mut config) = (config.unwrap_or(&defaults), Config::new());
    config.counter = match given.counter {
        0 => None,
        SYNCCLOCK_COUNTER_PIT => Some(CounterKind::Pit),
        SYNCCLOCK_COUNTER_TSC => Some(CounterKind::Tsc),
        SYNCCLOCK_COUNTER_HPET => Some(CounterKind::Hpet),
        SYNCCLOCK_COUNTER_PM_TIMER => Some(CounterKind::PmTimer),
        _ => return -(Errno::Invalid as c_int),
    };
    config.divisor = given.divisor;
    config.century_register = Some(given.century_register);
    config.rtc_interrupt = given.rtc_interrupt;
    config.nmi_masked = given.nmi_masked;
    config.hpet = Some(given.hpet).filter(|&address| address != 0);
    config.backstop = Instant::from_unix(given.backstop);
    config.base_time = base_time(given.base_time);
    config.timecode_baud = given.timecode_baud;
    config.timecode_port = Some(given.timecode_port).filter(|&port| port != 0);
    if let Some(machine) = machine {
        config.tsc_frequency = (machine.tsc_hz != 0).then(|| Frequency::from_hz(machine.tsc_hz));
        config.time = base_time(machine.time);
        config.pm_timer = Some(PmTimer::new(machine.pm_timer_port, machine.pm_timer_is_32_bits));
        config.own_tick = machine.own_tick;
    }
    // SAFETY: the caller makes the same promises.
    let boot = unsafe { CLOCK.init(config) };
    OWN_TICK.fetch_or(boot.is_ok_and(|boot| boot.own_tick), Relaxed);
    if boot.is_ok() && CLOCK.set_pps_source(PpsSource::Dcd).is_ok() {
        CLOCK.lock().use_external_clock(true);
    }
    if boot.is_ok_and(|boot| boot.rtc_error.is_some()) { SYNCCLOCK_BAD_RTC } else { status(boot) }
}

/// Whether IRQ 0 will not come, because of `own_tick` or because no PIT counts. Call `hardclock`
/// from another timer then.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_needs_own_tick() -> bool {
    OWN_TICK.load(Relaxed)
}

/// Takes the timer interrupt, with interrupts off. Returns the `SYNCCLOCK_ON_*` bits of what has
/// happened.
#[unsafe(no_mangle)]
pub extern "C" fn hardclock() -> u32 {
    let events = CLOCK.tick();
    if let Some(cause) = events.clock.cause {
        CAUSE.store(cause_number(cause), Relaxed);
    }
    let bit = |bit, happened| if happened { bit } else { 0 };
    bit(SYNCCLOCK_ON_STEP, events.clock.stepped.is_some())
        | bit(SYNCCLOCK_ON_LEAP, events.clock.leap.is_some())
        | bit(SYNCCLOCK_ON_ZONE_CHANGE, events.clock.zone_changed)
        | match events.warning {
            Some(Warning::Counter { .. }) => SYNCCLOCK_ON_BAD_COUNTER,
            Some(Warning::Rtc(_)) => SYNCCLOCK_ON_BAD_RTC,
            Some(Warning::TscRate | Warning::CounterBack(_)) => SYNCCLOCK_ON_COUNTER_CHANGE,
            Some(Warning::ForeignTick) => SYNCCLOCK_ON_FOREIGN_TICK,
            _ => 0,
        }
}

fn cause_number(cause: Cause) -> u8 {
    match cause {
        Cause::Operator => SYNCCLOCK_CAUSE_OPERATOR,
        Cause::Schedule => SYNCCLOCK_CAUSE_SCHEDULE,
        Cause::Zone => SYNCCLOCK_CAUSE_ZONE,
        Cause::Suspend => SYNCCLOCK_CAUSE_SUSPEND,
        Cause::CatchUp => SYNCCLOCK_CAUSE_CATCH_UP,
        Cause::Source(Source::Rtc) => SYNCCLOCK_CAUSE_RTC,
        Cause::Source(Source::External) => SYNCCLOCK_CAUSE_EXTERNAL,
        _ => SYNCCLOCK_CAUSE_OTHER,
    }
}

/// Why the clock stepped when `hardclock` last returned `SYNCCLOCK_ON_STEP`: one of
/// `SYNCCLOCK_CAUSE_*`. Safe in any context.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_step_cause() -> u8 {
    CAUSE.load(Relaxed)
}

/// Takes IRQ 8, with interrupts off.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_rtc_interrupt() {
    CLOCK.rtc_interrupt();
}

/// Takes the timecode port's interrupt, with interrupts off.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_serial_interrupt() {
    CLOCK.serial_interrupt();
}

/// Says that the receiver starts a sentence `delay_us` microseconds after the moment that it names,
/// give or take `accuracy_us`. Each is under two seconds. The default is no delay, give or take a
/// second. Returns 0 or `-EINVAL`.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timecode_delay(delay_us: u32, accuracy_us: u32) -> c_int {
    let span = |micros: u32| Span::from_micros(micros.into());
    status(CLOCK.set_timecode_delay(span(delay_us), span(accuracy_us)))
}

/// UTC to the nanosecond. Safe in any context.
#[unsafe(no_mangle)]
pub extern "C" fn nanotime() -> Timespec {
    CLOCK.now().into()
}

/// UTC to the microsecond, or the external clock's time while that works. Safe in any context.
#[unsafe(no_mangle)]
pub extern "C" fn microtime() -> Timeval {
    CLOCK.reading().microtime().into()
}

/// Monotonic time. Safe in any context.
#[unsafe(no_mangle)]
pub extern "C" fn nanouptime() -> Timespec {
    CLOCK.monotonic().into()
}

/// The time on one of Linux's clocks. Returns 0 or `-EINVAL`. Safe in any context.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_gettime(clock_id: c_int, time: Option<&mut Timespec>) -> c_int {
    let (Some(scale), Some(time)) = (scale_of(clock_id), time) else {
        return -(Errno::Invalid as c_int);
    };
    *time = CLOCK.read(scale).into();
    0
}

/// Nanoseconds to wait until one of Linux's clocks shows `time`: 0 once it has, or `-EINVAL`. Ask
/// again on waking and after each tick. Safe in any context.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_nanos_until(clock_id: c_int, time: Timespec) -> i64 {
    let (Some(scale), Ok(at)) = (scale_of(clock_id), Span::try_from(time)) else {
        return -(Errno::Invalid as i64);
    };
    let wait = CLOCK.time_until(Deadline { scale, at });
    wait.as_nanos().max((wait > Span::ZERO).into())
}

/// Sets the clock from the RTC again, given a Unix time known to have passed, or 0. Returns 0, or
/// `-EIO` if the RTC cannot be trusted. It is then not used until a write or a good `inittodr`.
#[unsafe(no_mangle)]
pub extern "C" fn inittodr(base: i64) -> c_int {
    status(CLOCK.inittodr(base_time(base)))
}

/// Writes the clock to the RTC. Returns 0 or `-EIO`.
#[unsafe(no_mangle)]
pub extern "C" fn resettodr() -> c_int {
    status(CLOCK.resettodr())
}

/// Synchronizes the clock from the RTC every so many seconds, 3 to 86400, or with 0 never. Returns
/// 0 or `-EINVAL`.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_rtc_sync(seconds: u32) -> c_int {
    status(CLOCK.set_rtc_sync((seconds != 0).then(|| Span::from_secs(seconds.into()))))
}

/// Sets the zone from `length` bytes of a POSIX or NetWare rule, and says whether the RTC keeps
/// that zone's time. UTC stays: follow with `inittodr` to take it from a local RTC. Returns 0 or
/// `-EINVAL`.
///
/// # Safety
///
/// `rule` points to `length` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_set_zone(
    rule: *const c_char,
    length: usize,
    rtc_is_local: bool,
) -> c_int {
    // SAFETY: the caller vouches for the bytes.
    let rule =
        (!rule.is_null()).then(|| unsafe { core::slice::from_raw_parts(rule.cast(), length) });
    if rule.and_then(set_zone).is_none() {
        return -(Errno::Invalid as c_int);
    }
    set_rtc_scale(if rtc_is_local { RtcScale::Local } else { RtcScale::Utc })
}

// A zone is large, and so are the frames that parse it and that lock the clock. These
// functions keep them from adding up.
#[inline(never)]
fn set_zone(rule: &[u8]) -> Option<()> {
    parse_zone(rule).as_ref().map(apply_zone)
}

#[inline(never)]
fn parse_zone(rule: &[u8]) -> Option<Zone> {
    str::from_utf8(rule).ok()?.parse().ok()
}

#[inline(never)]
fn apply_zone(zone: &Zone) {
    let mut clock = CLOCK.lock();
    if clock.counter().id != 0 {
        clock.set_zone(*zone);
    }
}

#[inline(never)]
fn set_rtc_scale(scale: RtcScale) -> c_int {
    status(CLOCK.set_rtc_scale(scale))
}

/// Call this before power goes off. It writes the RTC only if the clock is surely the better.
/// Returns 0 or `-EIO`.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_shutdown() -> c_int {
    status(CLOCK.shutdown())
}
