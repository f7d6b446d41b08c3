//! A kernel clock.
#![no_std]

mod time;
#[cfg(feature = "zones")]
pub mod zone;

pub use time::{
    DateError, DateTime, Frequency, Instant, RangeError, Rate, Span, Timespec, Timeval,
};
