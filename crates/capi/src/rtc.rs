//! The RTC, and the machine's sleep.

use core::ffi::c_int;

use syncclock::{Error, Span, Timespec};

use crate::constants::SYNCCLOCK_ENODEV;
use crate::machine::CLOCK;
use crate::values::{INVALID, known_time, status};

/// Runs `$work` on the controls of the RTC once the clock has started, and gives its status.
macro_rules! on_rtc {
    (|$rtc:ident| $work:expr) => {
        match CLOCK.has_started() {
            true => CLOCK.rtc(|$rtc| status($work)),
            false => -SYNCCLOCK_ENODEV,
        }
    };
}

#[cfg(feature = "zones")]
#[inline(never)]
pub(crate) fn set_scale(scale: syncclock::rtc::RtcScale) -> c_int {
    if !CLOCK.has_started() {
        return -SYNCCLOCK_ENODEV;
    }
    CLOCK.rtc(|rtc| rtc.set_scale(scale));
    0
}

/// Sets the clock from the RTC again, given a Unix time known to have passed, or 0. Returns 0, or
/// `-EIO` if the RTC cannot be trusted. It is then not used until it is written, or this succeeds.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_inittodr(base: i64) -> c_int {
    on_rtc!(|rtc| rtc.inittodr(known_time(base)).map_err(Error::Rtc))
}

/// Writes the clock to the RTC. Returns 0 or `-EIO`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_resettodr() -> c_int {
    on_rtc!(|rtc| rtc.resettodr().map_err(Error::Rtc))
}

/// Synchronizes the clock from the RTC every so many seconds, 3 to 86400, or with 0 never. Returns
/// 0 or `-EINVAL`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_rtc_sync(seconds: u32) -> c_int {
    let interval = (seconds != 0).then(|| Span::from_secs(seconds.into()));
    on_rtc!(|rtc| rtc.set_sync(interval).map_err(|_| Error::Interval))
}

/// Call this before power goes off. It writes the RTC only if the clock is surely the better.
/// Returns 0 or `-EIO`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_shutdown() -> c_int {
    on_rtc!(|rtc| rtc.shutdown().map_err(Error::Rtc))
}

/// Call this last before a sleep that stops or restarts the counter, and `syncclock_resume` first
/// after it. The clock stands in between, and reads no counter. Returns 0 or `-ENODEV`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_suspend() -> c_int {
    status(CLOCK.suspend())
}

/// Steps UTC and boot time by `slept`, or if that is null by what the RTC shows over its next
/// seconds. On a PC it also sets the chips up again. Returns 0 or `-EINVAL`; or `-EIO` if the clock
/// runs again, but the RTC cannot say how long it slept.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_resume(slept: Option<&Timespec>) -> c_int {
    let slept = slept.map(|&slept| Span::try_from(slept)).transpose();
    slept.map_or(INVALID, |slept| status(CLOCK.resume(slept)))
}
