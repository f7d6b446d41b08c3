//! Outside references: a pulse per second, and the timecodes of a GPS receiver.

mod control;
mod nmea;
pub mod receiver;
mod uart;
