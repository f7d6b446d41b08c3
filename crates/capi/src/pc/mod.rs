//! The clock on a PC's hardware.

mod chips;
#[cfg(feature = "tsc")]
pub mod counters;
#[cfg(feature = "gps")]
pub mod gps;

#[cfg(feature = "process")]
pub(crate) use chips::Machine;
pub(crate) use chips::{CLOCK, Hardware, chips, claim};
pub use chips::{syncclock_read_cmos, syncclock_rtc_interrupt, syncclock_write_cmos};
