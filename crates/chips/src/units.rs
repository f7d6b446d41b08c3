//! Conversions for tests.

use syncclock::{DateTime, Instant, Span};

/// The models count nanoseconds.
pub const SECOND: u64 = 1_000_000_000;

/// The instant that an RFC 3339 text names.
pub fn utc(text: &str) -> Instant {
    text.parse::<DateTime>().unwrap().to_instant()
}

/// A span in seconds.
pub fn seconds(span: Span) -> f64 {
    span.to_bits() as f64 / 2f64.powi(64)
}

pub(crate) fn nanos(seconds: f64) -> u64 {
    (seconds * 1e9) as u64
}

/// Panics unless `value` is within `tolerance` of `expected`.
#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected} ± {tolerance}");
}
