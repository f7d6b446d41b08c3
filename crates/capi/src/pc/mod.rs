//! The clock on a PC's hardware.

mod clock;
#[cfg(feature = "full")]
pub(crate) mod control;
#[cfg(feature = "full")]
pub mod counters;
#[cfg(feature = "full")]
pub mod gps;
pub mod init;

pub(crate) use clock::{CLOCK, warnings};
