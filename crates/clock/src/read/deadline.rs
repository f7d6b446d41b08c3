//! How long to sleep.

use super::reading::Scale;
use super::scales::{Scales, Smear};
use crate::{LeapMode, Span};

/// A time on a scale, for a sleeper to wait for. See [`Clock::time_until`](crate::Clock::time_until).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Deadline {
    /// The scale.
    pub scale: Scale,
    /// The time, counted from the scale's zero.
    pub at: Span,
}

/// Monotonic time in which UTC advances by no more than `remaining`, and which ends at a leap after
/// which a deadline must be worked out again.
pub(super) fn around_leap(now: Span, scales: &Scales, remaining: Span) -> Span {
    match scales.mode() {
        LeapMode::Smear if !scales.is_plain() => remaining - remaining * Smear::FASTER,
        LeapMode::Hold if scales.in_leap_second(now) => {
            remaining + Span::SECOND - scales.since_leap(now)
        }
        _ => scales.pending_leap().up_to_edge(now, remaining),
    }
}
