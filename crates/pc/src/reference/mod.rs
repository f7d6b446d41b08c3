//! Outside references: a pulse per second, and the timecodes of a GPS receiver.
//!
//! `uart` is the chip. `nmea`, `rollover` and `pairing` know no port. `receiver` joins them.

mod control;
mod nmea;
mod pairing;
pub mod receiver;
mod rollover;
mod uart;
