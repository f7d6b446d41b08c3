//! Between the clock's fixed point and the filters' seconds.

use syncclock::{Rate, Span};

/// One second, or a rate of one, in the bits of a `Span` or a `Rate`.
const ONE: f64 = (1_u128 << 64) as f64;

pub(super) fn seconds(span: Span) -> f64 {
    span.to_bits() as f64 / ONE
}

pub(super) fn from_seconds(seconds: f64) -> Span {
    Span::from_bits((seconds * ONE) as i128)
}

pub(super) fn fraction(rate: Rate) -> f64 {
    rate.to_bits() as f64 / ONE
}

pub(super) fn from_fraction(fraction: f64) -> Rate {
    Rate::from_bits((fraction * ONE) as i64)
}
