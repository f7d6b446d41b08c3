//! The battery-backed clock: setting the time from it, following it, and writing it.
//!
//! A board supplies a [`Chip`], and the [`SystemClock`](crate::system::SystemClock) does the rest.

// Everything here rests on the RTC's *lead*: the time on its face less raw time. Steering and steps
// leave the lead alone. Only drift, a suspend and a write change it.
//
// | Files | Job |
// | --- | --- |
// | `survey`, `pickup`, `suspend`, `sync`, `writer`, `readback`, `scale` | State machines |
// | `todr` | Reading the chip, which is all that a minimal clock does |
// | `upkeep`, `schedule`, `to_clock`, `to_chip` | Carrying out what the state machines ask for |
// | `policy`, `control` | The public methods |

mod chip;
#[cfg(feature = "rtc-sync")]
mod control;
mod error;
mod pickup;
mod policy;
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
mod todr;
#[cfg(feature = "rtc-sync")]
mod upkeep;
#[cfg(feature = "rtc-sync")]
mod writer;

pub use chip::{Chip, Second};
#[cfg(all(feature = "rtc-sync", feature = "zones"))]
pub use control::RtcScale;
#[cfg(feature = "rtc-sync")]
pub use control::{IntervalError, RtcReport};
pub use error::RtcError;
#[doc(hidden)]
pub use policy::Policy;
#[cfg(feature = "rtc-sync")]
pub use upkeep::Rtc;
