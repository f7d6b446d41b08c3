//! The clock on any other machine: a counter and an RTC that the kernel describes.

mod chips;
mod clock;
#[cfg(feature = "full")]
pub(crate) mod control;
pub mod init;

pub(crate) use clock::{CLOCK, warnings};
