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

pub use bench::{Bench, Cycles, Hardware, PIT_TICK, START};
pub use noise::Noise;
pub use oscillator::Oscillator;
pub use report::{Report, Sample, Trace};

use syncclock::{Rate, Span};

/// An experiment that the command line can run.
pub struct Scenario {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it shows, in a line.
    pub about: &'static str,
    /// Runs it from a seed.
    pub run: fn(u64) -> Report,
}

/// Every scenario.
pub fn scenarios() -> impl Iterator<Item = &'static Scenario> {
    let lists = [clock::SCENARIOS, net::SCENARIOS];
    lists.into_iter().flatten()
}

const TWO_TO_64: f64 = (1u128 << 64) as f64;

/// A span in seconds.
pub fn seconds(span: Span) -> f64 {
    span.to_bits() as f64 / TWO_TO_64
}

/// The span of so many seconds.
pub fn span(seconds: f64) -> Span {
    Span::from_bits((seconds * TWO_TO_64) as i128)
}

/// A rate in seconds per second.
pub fn fraction(rate: Rate) -> f64 {
    rate.to_bits() as f64 / TWO_TO_64
}

/// The rate of so many seconds per second.
pub fn rate(fraction: f64) -> Rate {
    Rate::from_bits((fraction * TWO_TO_64) as i64)
}
