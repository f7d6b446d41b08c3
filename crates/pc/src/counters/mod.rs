//! The PIT, the TSC, the HPET and the PM timer, and the choice between them.
#![cfg_attr(not(feature = "tsc"), allow(dead_code, reason = "the PIT is then the only counter"))]

mod bank;
mod control;
mod cpuid;
mod hpet;
pub mod kind;
mod narrow;
mod pit;
pub mod pm;
pub mod report;
mod shared;
mod skew;
#[cfg_attr(not(feature = "tsc"), path = "pit_only.rs")]
mod steward;

pub use bank::Counters;
pub(crate) use steward::Steward;
