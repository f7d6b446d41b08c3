//! How long to sleep.

use super::reading::{Reading, Scale};
use super::scales::Smear;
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
    /// Raw time until the deadline, or until a leap after which it must be worked out again.
    /// `until` gives the raw time until a monotonic one.
    pub(super) fn wait(self, now: &Reading, until: impl FnOnce(Span) -> Span) -> Span {
        let remaining = self.at - now.get(self.scale);
        let monotonic = match self.scale {
            _ if remaining <= Span::ZERO => return Span::ZERO,
            Scale::Raw => return remaining,
            Scale::Utc | Scale::CoarseUtc => around_leap(now, remaining),
            _ => remaining,
        };
        until(now.monotonic + monotonic)
    }
}

/// Monotonic time in which UTC advances by no more than `remaining`.
fn around_leap(now: &Reading, remaining: Span) -> Span {
    let scales = &now.scales;
    let since_leap = scales.since_leap(now.monotonic);
    match scales.mode() {
        LeapMode::Smear if !scales.is_plain() => remaining - remaining * Smear::FASTER,
        LeapMode::Hold if scales.in_leap_second(now.monotonic) => {
            remaining + Span::SECOND - since_leap
        }
        _ if scales.leap_step != 0 && since_leap < Span::ZERO => remaining.min(-since_leap),
        _ => remaining,
    }
}
