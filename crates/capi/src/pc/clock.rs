//! The PC's clock, and its errors and warnings as C has them.

use core::ffi::c_int;

use syncclock_pc::{Error, Events, PcClock, Warning};

use crate::constants::*;

pub static CLOCK: PcClock = PcClock::new();

pub fn status<T>(result: Result<T, Error>) -> c_int {
    match result {
        Ok(_) => 0,
        Err(Error::Rtc(_) | Error::TscSkew) => -SYNCCLOCK_EIO,
        Err(
            Error::PitStopped
            | Error::NotStarted
            | Error::NoPulse
            | Error::NoCounter(_)
            | Error::NoAnswer,
        ) => -SYNCCLOCK_ENODEV,
        Err(_) => -SYNCCLOCK_EINVAL,
    }
}

#[inline]
pub fn warnings(events: &Events) -> u32 {
    match events.warning {
        Some(Warning::Counter { .. }) => SYNCCLOCK_ON_BAD_COUNTER,
        Some(Warning::Rtc(_)) => SYNCCLOCK_ON_BAD_RTC,
        Some(Warning::TscRate | Warning::CounterBack(_)) => SYNCCLOCK_ON_COUNTER_CHANGE,
        Some(Warning::ForeignTick) => SYNCCLOCK_ON_FOREIGN_TICK,
        _ => 0,
    }
}
