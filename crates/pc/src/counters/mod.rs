//! The PIT, the TSC, the HPET and the PM timer.
#![cfg_attr(not(feature = "tsc"), allow(dead_code, reason = "the PIT is then the only counter"))]

mod count;
mod cpuid;
pub mod hpet;
pub mod pit;
pub mod pm;
pub mod skew;
mod start;

pub use count::Steward;
