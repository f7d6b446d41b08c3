//! A GPS receiver: NMEA timecodes, and the pulses that mark their seconds.
//!
//! A board supplies a serial [`Port`]. Keep a [`Receiver`] beside the clock, and
//!
//! 1. [start](Receiver::start) it once the clock has started,
//! 2. give it the port's [interrupt](Receiver::interrupt), and each [tick](Receiver::tick),
//! 3. and switch [the external clock](crate::Timekeeper::use_external_clock) on.

mod nmea;
mod pairing;
mod port;
mod receiver;
mod rollover;

pub use port::{Input, Port};
pub use receiver::{DelayError, Receiver, Report};
