//! A GPS receiver: NMEA timecodes, and the pulses that mark their seconds.
//!
//! A [`Board`](crate::system::Board) supplies a serial [`Port`], and its handler calls the clock's
//! `receiver_interrupt`. Then switch [the external clock](crate::Timekeeper::use_external_clock) on.

mod nmea;
mod pairing;
mod port;
mod receiver;
mod rollover;

pub use nmea::Sentences;
pub use port::{Input, Port};
#[doc(hidden)]
pub use receiver::{DelayError, Receiver, Report};
