//! Starting the clock.

use core::ffi::c_int;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::Relaxed;

use syncclock::Span;
use syncclock::system::Config;

use crate::constants::SYNCCLOCK_BAD_RTC;
use crate::exclusion::Hooks;
use crate::machine::{self, CLOCK, Hardware};
use crate::setup::CSetup;
use crate::values::{INVALID, errno, known_time};

static OWN_TICK: AtomicBool = AtomicBool::new(false);

/// Starts the counters, and sets the time from the RTC. On a PC it starts the PIT too, takes up to
/// 0.2 s with interrupts off, and `setup` may be null. Returns 0; or `SYNCCLOCK_BAD_RTC` if the clock
/// started without a good RTC; or `-EINVAL` for a bad setup or a clock that has started; or `-ENODEV`
/// if no counter can be timed, or the core lacks the one named. Then ask
/// `syncclock_needs_own_tick`, since a PC may have no PIT.
///
/// # Safety
///
/// No other call that locks overlaps this one. The setup is copied, and its functions and
/// registers must stay usable. On a PC, call it in ring 0. From then on nothing else may use the CMOS
/// ports, the timecode port, or without `own_tick` channel 0 of the PIT. `pm_timer_port`, if set, must
/// be the port of the ACPI PM timer. `hypervisor_page`, if set, must stay mapped, and is the clock's
/// until the machine is reset.
///
/// Locks. Stack: 2048 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_start(setup: Option<&CSetup>) -> c_int {
    let setup = setup.unwrap_or(&CSetup::DEFAULT);
    // SAFETY: the caller makes the same promises.
    if CLOCK.has_started() || unsafe { Hooks::install(setup) }.is_none() {
        return INVALID;
    }
    // SAFETY: likewise, and the clock has not started.
    let status = unsafe { start_without_hooks(setup) };
    if status < 0 {
        // SAFETY: as for `install`.
        unsafe { Hooks::remove() };
    }
    status
}

/// # Safety
///
/// As for `syncclock_start`, and the clock has not started.
#[inline(always)]
pub(crate) unsafe fn start_without_hooks(setup: &CSetup) -> c_int {
    // SAFETY: the caller makes the same promises.
    let mut config = match unsafe { machine::claim(setup) } {
        Ok(config) => config,
        Err(errno) => return errno,
    };
    config.tick = (setup.tick_hz != 0).then(|| Span::from_ratio(1, setup.tick_hz));
    config.backstop = known_time(setup.backstop).unwrap_or(config.backstop);
    (config.base_time, config.time) = (known_time(setup.base_time), known_time(setup.time));
    start(&config)
}

#[inline(never)]
pub(crate) fn start(config: &Config<Hardware>) -> c_int {
    CLOCK.init(*config).map_or_else(errno, |boot| {
        OWN_TICK.store(boot.own_tick, Relaxed);
        #[cfg(all(
            feature = "gps",
            feature = "pc",
            any(target_arch = "x86", target_arch = "x86_64")
        ))]
        machine::gps::follow_receiver();
        if boot.rtc_error.is_some() { SYNCCLOCK_BAD_RTC } else { 0 }
    })
}

/// Whether the timer that calls `syncclock_hardclock` is yours to start. That is so on a board, and
/// on a PC with `own_tick` or where no PIT counts. Otherwise it is IRQ 0.
///
/// No lock. Stack: 256 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_needs_own_tick() -> bool {
    OWN_TICK.load(Relaxed)
}
