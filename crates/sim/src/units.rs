//! Between the clock's fixed point and floating point.

use syncclock::{Rate, Span};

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
