//! The counters: ticking only when asked, several CPUs, and sleep.

use core::ffi::c_int;

use syncclock::calls::Errno;
use syncclock::watchdog::Fault;
use syncclock::{Span, Timespec};
use syncclock_pc::Calibration;

use crate::CLOCK;
use crate::constants::*;
use crate::kernel::status;

/// What is known of a counter.
#[repr(C)]
pub struct CCounter {
    /// The frequency that it is taken to have.
    pub hertz: u64,
    /// What it has lately gained on the counter in use, in parts per trillion; 0 until known.
    pub rate_ppt: i64,
    /// Where the frequency came from: the `SYNCCLOCK_COUNTER_*` that it was measured against, or
    /// one of `SYNCCLOCK_STATED_BY_*`.
    pub calibration: u8,
    /// One of `SYNCCLOCK_FAULT_*` if it was left, and 0 while it is sound.
    pub fault: u8,
    /// Whether the clock runs on it.
    pub in_use: bool,
}

/// Describes one of `SYNCCLOCK_COUNTER_*`. Returns 0, `-ENODEV` if it was not found, or `-EINVAL`.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_counter_report(counter: u8, report: Option<&mut CCounter>) -> c_int {
    let Some(report) = report else { return -(Errno::Invalid as c_int) };
    let Some(found) = CLOCK.counter_reports().find(|it| it.kind as u8 == counter) else {
        return -(Errno::NoDevice as c_int);
    };
    *report = CCounter {
        hertz: found.frequency.as_hz(),
        rate_ppt: found.rate.unwrap_or_default().as_ppt(),
        calibration: match found.calibration {
            Calibration::Measured(against) => against as u8,
            Calibration::Caller => SYNCCLOCK_STATED_BY_CALLER,
            Calibration::Cpuid => SYNCCLOCK_STATED_BY_CPUID,
            Calibration::Hypervisor => SYNCCLOCK_STATED_BY_HYPERVISOR,
            _ => SYNCCLOCK_STATED_BY_CHIP,
        },
        fault: found.fault.map_or(0, |fault| match fault {
            Fault::Stopped => SYNCCLOCK_FAULT_STOPPED,
            Fault::Skewed => SYNCCLOCK_FAULT_SKEWED,
            _ => SYNCCLOCK_FAULT_ERRATIC,
        }),
        in_use: found.in_use,
    };
    0
}

/// For a kernel without a periodic tick: nanoseconds until `hardclock` is next needed, or 0 if it
/// is due. Ask again after each of the clock's interrupts, and after each call that is not a read.
/// It may be called in a handler.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_next_hardclock() -> i64 {
    let wait = CLOCK.next_tick();
    wait.as_nanos().max((wait > Span::ZERO).into())
}

/// Checks that a new CPU's TSC agrees with this CPU's. The new one calls
/// `syncclock_answer_tsc_check` at the same time, and does not use the clock until this returns.
/// Returns 0; or `-EIO` if they differ, and the clock has then left the TSC if it can; or `-ENODEV`
/// without a TSC, or without an answer in a second.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_check_tsc() -> c_int {
    status(CLOCK.check_tsc())
}

/// The new CPU's half of `syncclock_check_tsc`. Returns 0, or `-ENODEV` if it was not asked.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_answer_tsc_check() -> c_int {
    status(CLOCK.answer_tsc_check())
}

/// Makes the clock stand until `syncclock_resume`. Call it last before a sleep. Returns 0 or
/// `-ENODEV`.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_suspend() -> c_int {
    status(CLOCK.suspend())
}

/// Sets the chips up again after a sleep, and steps UTC and boot time by `slept`, or if that is
/// null by what the RTC shows over its next seconds. Returns 0 or `-EINVAL`; or `-EIO` if the clock
/// runs again, but the RTC cannot say how long it slept.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_resume(slept: Option<&Timespec>) -> c_int {
    match slept.map(|&slept| Span::try_from(slept)).transpose() {
        Ok(slept) => status(CLOCK.resume(slept)),
        Err(_) => -(Errno::Invalid as c_int),
    }
}
