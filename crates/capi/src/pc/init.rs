//! Starting the clock on a PC.

use core::ffi::c_int;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::Relaxed;

use syncclock::{Frequency, Instant};
use syncclock_pc::{Config, CounterKind, PmTimer};

use super::clock::{CLOCK, status};
use crate::constants::*;
use crate::values::{INVALID, known_time};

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
    /// Whether you will call `syncclock_hardclock` from a timer of your own, at any rate or only when
    /// `syncclock_next_hardclock` says. The PIC and the PIT's channel 0 are then left alone.
    pub own_tick: bool,
}

/// An 18.2 Hz clock on the best counter, with a backstop of 1990.
///
/// No lock. Stack: 256 bytes.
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

/// On a PC: starts the PIT, calibrates the TSC and sets the time from the RTC. Returns 0; or
/// `SYNCCLOCK_BAD_RTC` if the clock started from the backstop instead; or `-EINVAL` for a bad
/// configuration or a second call; or `-ENODEV` if no counter can be timed. Then ask
/// `syncclock_needs_own_tick`, since the clock can start without a PIT.
///
/// # Safety
///
/// Call it in ring 0. From then on nothing else may use channel 0 of the PIT, the CMOS ports or
/// the timecode port, and the HPET must stay mapped.
///
/// Locks. Stack: 2048 bytes.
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
///
/// Locks. Stack: 2048 bytes.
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
        _ => return INVALID,
    };
    config.divisor = given.divisor;
    config.century_register = Some(given.century_register);
    config.rtc_interrupt = given.rtc_interrupt;
    config.nmi_masked = given.nmi_masked;
    config.hpet = Some(given.hpet).filter(|&address| address != 0);
    config.backstop = Instant::from_unix(given.backstop);
    config.base_time = known_time(given.base_time);
    config.timecode_baud = given.timecode_baud;
    config.timecode_port = Some(given.timecode_port).filter(|&port| port != 0);
    if let Some(machine) = machine {
        config.tsc_frequency = (machine.tsc_hz != 0).then(|| Frequency::from_hz(machine.tsc_hz));
        config.time = known_time(machine.time);
        config.pm_timer = Some(PmTimer::new(machine.pm_timer_port, machine.pm_timer_is_32_bits));
        config.own_tick = machine.own_tick;
    }
    // SAFETY: the caller makes the same promises.
    let boot = unsafe { CLOCK.init(config) };
    OWN_TICK.fetch_or(boot.is_ok_and(|boot| boot.own_tick), Relaxed);
    #[cfg(feature = "full")]
    if boot.is_ok() && CLOCK.set_pps_source(syncclock_pc::PpsSource::Dcd).is_ok() {
        CLOCK.lock().use_external_clock(true);
    }
    if boot.is_ok_and(|boot| boot.rtc_error.is_some()) { SYNCCLOCK_BAD_RTC } else { status(boot) }
}

/// Whether IRQ 0 will not come, because of `own_tick` or because no PIT counts. Call `syncclock_hardclock`
/// from another timer then.
///
/// No lock. Stack: 256 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_needs_own_tick() -> bool {
    OWN_TICK.load(Relaxed)
}

/// Takes IRQ 8, with interrupts off.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_rtc_interrupt() {
    CLOCK.rtc_interrupt();
}
