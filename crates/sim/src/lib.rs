//! Runs the real clock against a model oscillator, from a seed.
//!
//! A [`Scenario`] gives a [`Report`]: a summary, and traces of offset and frequency that can be
//! written as CSV and SVG.
#![forbid(unsafe_code)]

mod bench;
pub mod clock;
pub mod net;
mod noise;
mod oscillator;
mod plot;
mod report;
pub mod soak;
mod units;

pub use bench::{Bench, Cycles, Hardware, PIT_TICK, START};
pub use noise::Noise;
pub use oscillator::Oscillator;
pub use report::{Report, Sample, Scenario, Trace};
pub use units::{fraction, rate, seconds, span};

/// Every scenario.
pub fn scenarios() -> impl Iterator<Item = &'static Scenario> {
    let lists = [clock::SCENARIOS, net::SCENARIOS];
    lists.into_iter().flatten()
}
