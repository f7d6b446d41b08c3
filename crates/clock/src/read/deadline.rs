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

impl Deadline {
    /// The monotonic time of the deadline, or of a leap after which it must be worked out again.
    /// `None` if it has come by `now`. The scale is not the raw one.
    #[inline]
    pub(super) fn wake_time(self, now: Span, scales: &Scales) -> Option<Span> {
        let remaining = self.at - self.scale.of(now, scales);
        match self.scale {
            _ if remaining <= Span::ZERO => None,
            Scale::Utc | Scale::CoarseUtc => Some(now + around_leap(now, scales, remaining)),
            _ => Some(now + remaining),
        }
    }
}

/// Monotonic time in which UTC advances by no more than `remaining`.
fn around_leap(now: Span, scales: &Scales, remaining: Span) -> Span {
    let since_leap = scales.since_leap(now);
    match scales.mode() {
        LeapMode::Smear if !scales.is_plain() => remaining - remaining * Smear::FASTER,
        LeapMode::Hold if scales.in_leap_second(now) => remaining + Span::SECOND - since_leap,
        _ if scales.leap_step != 0 && since_leap < Span::ZERO => remaining.min(-since_leap),
        _ => remaining,
    }
}
