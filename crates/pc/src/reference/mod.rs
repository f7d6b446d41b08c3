//! Outside references: a pulse per second, and the timecodes of a GPS receiver.
//!
//! `uart` is the chip, and [`syncclock::timecode`] has the policy.

mod control;
pub mod uart;
pub mod wiring;
