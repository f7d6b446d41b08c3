//! Reading the clock.

use core::ffi::c_int;

use syncclock::{Deadline, Scale, Span, Timespec, Timeval};

use crate::machine::CLOCK;
use crate::values::{INVALID, checked, nanos};

/// UTC to the nanosecond.
///
/// No lock. Stack: 768 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_nanotime() -> Timespec {
    CLOCK.timespec(Scale::Utc)
}

/// UTC to the microsecond, or the external clock's time while that works.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_microtime() -> Timeval {
    CLOCK.microtime()
}

/// Monotonic time.
///
/// No lock. Stack: 768 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_nanouptime() -> Timespec {
    CLOCK.timespec(Scale::Monotonic)
}

/// The time on one of `SYNCCLOCK_CLOCK_*`. Returns 0 or `-EINVAL`.
///
/// No lock. Stack: 768 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_gettime(clock_id: c_int, time: Option<&mut Timespec>) -> c_int {
    checked(|| {
        *time? = CLOCK.timespec(Scale::from_clock_id(clock_id)?);
        Some(())
    })
}

/// Nanoseconds to wait until one of `SYNCCLOCK_CLOCK_*` shows `time`: 0 once it has, or `-EINVAL`.
/// Ask again on waking and after each tick.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_nanos_until(clock_id: c_int, time: Timespec) -> i64 {
    let (Some(scale), Ok(at)) = (Scale::from_clock_id(clock_id), Span::try_from(time)) else {
        return INVALID.into();
    };
    nanos(CLOCK.time_until(Deadline { scale, at }))
}
