//! The PIT, the TSC and the HPET, and the choice between them.

mod bank;
mod calibrate;
mod hpet;
pub mod kind;
mod pit;
mod watchdog;
mod witness;

pub use bank::Counters;
pub(crate) use watchdog::Watchdog;
