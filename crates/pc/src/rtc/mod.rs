//! The battery-backed clock.
//!
//! Everything here rests on the RTC's *lead*: the time on its face less raw time. Steering and
//! steps leave the lead alone. Only drift, a suspend and a write change it.
//!
//! `cmos` is the chip. `survey`, `pickup`, `suspend`, `sync`, `writer` and `readback` are state
//! machines that know no port. `todr` and `upkeep` join them to the chip and the clock.

mod cmos;
#[cfg(feature = "rtc-sync")]
pub mod control;
#[cfg(feature = "zones")]
pub mod local;
mod pickup;
#[cfg(feature = "rtc-sync")]
mod readback;
#[cfg(feature = "rtc-sync")]
mod scale;
mod survey;
#[cfg(feature = "rtc-sync")]
mod suspend;
#[cfg(feature = "rtc-sync")]
mod sync;
pub mod todr;
#[cfg(feature = "rtc-sync")]
pub mod upkeep;
#[cfg(feature = "rtc-sync")]
mod writer;
