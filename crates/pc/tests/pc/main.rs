//! The drivers against models of the chips.

mod counters;
mod references;
mod rtc;
mod rtc_sync;
