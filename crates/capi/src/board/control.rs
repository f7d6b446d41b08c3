//! What a PC and a board both do, each in its own way.

use core::ffi::c_int;

use syncclock::rtc::{Rtc, RtcError, RtcScale};
use syncclock::{Instant, Span};

use super::chips::Given;
use super::clock::{CLOCK, has_started};
use crate::constants::{SYNCCLOCK_EINVAL, SYNCCLOCK_EIO, SYNCCLOCK_ENODEV};

/// Returns 0 if `work` succeeds, and `-errno` if not.
#[inline(always)]
fn status<T, E>(errno: c_int, work: impl FnOnce(&mut Rtc<'_, Given>) -> Result<T, E>) -> c_int {
    if !has_started() {
        return -SYNCCLOCK_ENODEV;
    }
    CLOCK.with_rtc(|rtc| if work(rtc).is_ok() { 0 } else { -errno })
}

pub fn inittodr(base: Option<Instant>) -> c_int {
    status(SYNCCLOCK_EIO, |rtc| rtc.inittodr(base))
}

pub fn resettodr() -> c_int {
    status(SYNCCLOCK_EIO, |rtc| rtc.resettodr())
}

#[inline(never)]
pub fn resettodr_in_phase() -> c_int {
    status(SYNCCLOCK_EIO, |rtc| {
        rtc.resettodr_in_phase();
        Ok::<_, RtcError>(())
    })
}

#[inline(never)]
pub fn sync() -> c_int {
    status(SYNCCLOCK_EIO, |rtc| rtc.sync())
}

pub fn set_sync(interval: Option<Span>) -> c_int {
    status(SYNCCLOCK_EINVAL, |rtc| rtc.set_sync(interval))
}

#[inline(never)]
pub fn set_scale(scale: RtcScale) -> c_int {
    status(SYNCCLOCK_EIO, |rtc| {
        rtc.set_scale(scale);
        Ok::<_, RtcError>(())
    })
}

pub fn shutdown() -> c_int {
    status(SYNCCLOCK_EIO, |rtc| rtc.shutdown())
}

/// Locking the clock takes in all the cycles so far.
pub fn suspend() -> c_int {
    status(SYNCCLOCK_EIO, |_| Ok::<_, RtcError>(()))
}

pub fn resume(slept: Option<Span>) -> c_int {
    match status(SYNCCLOCK_EINVAL, |rtc| rtc.keeper().resume(slept.unwrap_or_default())) {
        0 if slept.is_none() => sync(),
        status => status,
    }
}
