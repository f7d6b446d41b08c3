//! The drivers against models of the chips.

mod counters;
mod model;
mod references;
mod rtc;
mod rtc_model;
mod rtc_sync;
