//! What a PC and a board both do, each in its own way.

use core::ffi::c_int;

use syncclock::rtc::RtcScale;
use syncclock::{Instant, Span};

use super::clock::{CLOCK, status};

pub fn inittodr(base: Option<Instant>) -> c_int {
    status(CLOCK.inittodr(base))
}

pub fn resettodr() -> c_int {
    status(CLOCK.resettodr())
}

#[inline(never)]
pub fn resettodr_in_phase() -> c_int {
    status(CLOCK.resettodr_in_phase())
}

#[inline(never)]
pub fn sync() -> c_int {
    status(CLOCK.sync_from_rtc())
}

pub fn set_sync(interval: Option<Span>) -> c_int {
    status(CLOCK.set_rtc_sync(interval))
}

#[inline(never)]
pub fn set_scale(scale: RtcScale) -> c_int {
    status(CLOCK.set_rtc_scale(scale))
}

pub fn shutdown() -> c_int {
    status(CLOCK.shutdown())
}

pub fn suspend() -> c_int {
    status(CLOCK.suspend())
}

pub fn resume(slept: Option<Span>) -> c_int {
    status(CLOCK.resume(slept))
}
