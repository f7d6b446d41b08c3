//! A PC's counters, on one CPU and on several.

use core::ffi::c_int;

use syncclock::system::{Calibration, Fault};
use syncclock_pc::Pc;

use super::CLOCK;
use crate::constants::*;
use crate::values::status;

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
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_counter_report(counter: u8, report: Option<&mut CCounter>) -> c_int {
    let Some(report) = report else { return -SYNCCLOCK_EINVAL };
    let Some(found) = CLOCK.counter_reports().find(|it| it.kind as u8 == counter) else {
        return -SYNCCLOCK_ENODEV;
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

/// Checks that a new CPU's TSC agrees with this CPU's. The new one calls
/// `syncclock_answer_tsc_check` at the same time, and does not use the clock until this returns.
/// Returns 0; or `-EIO` if they differ, and the clock has then left the TSC if it can; or `-ENODEV`
/// without a TSC, or without an answer in a second.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_check_tsc() -> c_int {
    status(Pc::check_tsc(&CLOCK))
}

/// The new CPU's half of `syncclock_check_tsc`. Returns 0, or `-ENODEV` if it was not asked.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_answer_tsc_check() -> c_int {
    status(CLOCK.platform().answer_tsc_check())
}
