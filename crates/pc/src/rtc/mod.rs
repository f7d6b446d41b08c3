//! The battery-backed clock.

mod cmos;
#[cfg(feature = "rtc-sync")]
pub mod control;
#[cfg(feature = "rtc-sync")]
mod follow;
#[cfg(feature = "zones")]
pub mod local;
#[cfg(feature = "rtc-sync")]
mod sync;
pub mod todr;
