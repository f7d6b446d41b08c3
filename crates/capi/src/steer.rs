//! Setting and slewing the clock.

use core::ffi::c_int;

use syncclock::{Instant, Rate, Span, Timespec, Timeval};

use crate::constants::SYNCCLOCK_EFAULT;
use crate::machine::CLOCK;
use crate::values::{INVALID, checked};

/// Sets the clock, and unless `rtc-sync` is left out the RTC. Returns 0, `-EINVAL` or `-EFAULT`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_settime(time: Option<&Timespec>) -> c_int {
    let Some(time) = time else { return -SYNCCLOCK_EFAULT };
    if set_clock(time).is_none() {
        return INVALID;
    }
    #[cfg(feature = "rtc-sync")]
    crate::rtc::syncclock_resettodr();
    0
}

#[inline(never)]
fn set_clock(time: &Timespec) -> Option<()> {
    let time = Instant::try_from(*time).ok()?;
    CLOCK.lock(|keeper| keeper.set_time(time).ok())
}

/// Slews by `delta` at 500 ppm, and gives what remained of the last slew. A negative `delta` may
/// have either sign on its microseconds. Returns 0 or `-EINVAL`.
///
/// # Safety
///
/// Each pointer is null or valid. They may be the same.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_adjtime(delta: *const Timeval, olddelta: *mut Timeval) -> c_int {
    checked(|| {
        // SAFETY: the caller vouches for the pointer.
        let delta = match unsafe { delta.as_ref() } {
            None => None,
            Some(&Timeval { tv_sec, tv_usec: micros @ -999_999..=999_999 }) => {
                Some(Span::from_secs(tv_sec) + Span::from_micros(micros))
            }
            Some(_) => return None,
        };
        let remaining = CLOCK.lock(|keeper| match delta {
            None => Some(keeper.slew_remaining()),
            Some(delta) => keeper.adjtime(delta).ok(),
        })?;
        if !olddelta.is_null() {
            // SAFETY: likewise, and `delta` is no longer borrowed.
            unsafe { olddelta.write(Span::from_micros(remaining.as_micros()).into()) };
        }
        Some(())
    })
}

/// Says how far the counter's rate can be from the true one, 0 to 100,000 ppm. The maximum error
/// grows by this. Returns 0 or `-EINVAL`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_set_tolerance(ppm: u32) -> c_int {
    let tolerance = (ppm <= 100_000).then(|| Rate::from_ppm(ppm.into()));
    checked(|| tolerance.map(|tolerance| CLOCK.lock(|keeper| keeper.set_tolerance(tolerance))))
}
