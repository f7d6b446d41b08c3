//! The RTC, and the machine's sleep.

use core::ffi::c_int;

use syncclock::{Span, Timespec};

use crate::machine::control;
use crate::values::{INVALID, known_time};

/// Sets the clock from the RTC again, given a Unix time known to have passed, or 0. Returns 0, or
/// `-EIO` if the RTC cannot be trusted. It is then not used until it is written, or this succeeds.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_inittodr(base: i64) -> c_int {
    control::inittodr(known_time(base))
}

/// Writes the clock to the RTC. Returns 0 or `-EIO`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_resettodr() -> c_int {
    control::resettodr()
}

/// Synchronizes the clock from the RTC every so many seconds, 3 to 86400, or with 0 never. Returns
/// 0 or `-EINVAL`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_rtc_sync(seconds: u32) -> c_int {
    control::set_sync((seconds != 0).then(|| Span::from_secs(seconds.into())))
}

/// Call this before power goes off. It writes the RTC only if the clock is surely the better.
/// Returns 0 or `-EIO`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_shutdown() -> c_int {
    control::shutdown()
}

/// Call this last before a sleep that stops or restarts the counter, and `syncclock_resume` first
/// after it. On a board, a counter must not come back ahead of where it was. Returns 0 or `-ENODEV`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_suspend() -> c_int {
    control::suspend()
}

/// Steps UTC and boot time by `slept`, or if that is null by what the RTC shows over its next
/// seconds. On a PC it also sets the chips up again. Returns 0 or `-EINVAL`; or `-EIO` if the clock
/// runs again, but the RTC cannot say how long it slept.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_resume(slept: Option<&Timespec>) -> c_int {
    slept.map(|&slept| Span::try_from(slept)).transpose().map_or(INVALID, control::resume)
}
