//! The clock on a PC's hardware.

mod chips;
#[cfg(feature = "full")]
pub mod counters;
#[cfg(feature = "full")]
pub mod gps;

pub use chips::syncclock_rtc_interrupt;
pub(crate) use chips::{CLOCK, Hardware, chips, claim};
