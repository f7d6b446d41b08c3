//! The battery-backed clock.
//!
//! Everything here rests on the RTC's *lead*: the time on its face less raw time. Steering and
//! steps leave the lead alone. Only drift, a suspend and a write change it.
//!
//! | Files | Job |
//! | --- | --- |
//! | `cmos` | The chip |
//! | `survey`, `pickup`, `suspend`, `sync`, `writer`, `readback`, `scale` | State machines that know no port |
//! | `todr` | Reading the chip, which is all that a minimal clock does |
//! | `upkeep`, `schedule`, `to_clock`, `to_chip` | Carrying out what the state machines ask for |
//! | `control`, `local` | The public methods |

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
#[cfg(feature = "rtc-sync")]
mod schedule;
mod survey;
#[cfg(feature = "rtc-sync")]
mod suspend;
#[cfg(feature = "rtc-sync")]
mod sync;
#[cfg(feature = "rtc-sync")]
mod to_chip;
#[cfg(feature = "rtc-sync")]
mod to_clock;
pub mod todr;
#[cfg(feature = "rtc-sync")]
pub mod upkeep;
#[cfg(feature = "rtc-sync")]
mod writer;
