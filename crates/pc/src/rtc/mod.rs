//! The battery-backed clock. `cmos` is the chip, and [`syncclock::rtc`] has the policy.

pub mod cmos;
#[cfg(feature = "rtc-sync")]
mod control;
mod face;
