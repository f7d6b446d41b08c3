//! A kernel clock.
#![no_std]

mod time;

pub use time::{
    DateError, DateTime, Frequency, Instant, RangeError, Rate, Span, Timespec, Timeval,
};
