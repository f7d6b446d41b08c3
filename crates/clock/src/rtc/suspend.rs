//! Telling a suspend from a step. The RTC runs on while the counter stands, so its lead grows.

use crate::Span;

/// The lead may grow by this much through noise, and by one part in this through drift.
const NOISE: Span = Span::from_millis(128);
const DRIFT: i64 = 1000;

/// The RTC's lead at a raw time, less the suspends that the clock had counted by then.
#[derive(Clone, Copy)]
pub struct Baseline {
    pub lead: Span,
    /// With those suspends, since the RTC drifts through them too.
    pub raw: Span,
}

impl Baseline {
    /// What the lead has gained between this and `later`, if that is more than noise and drift.
    pub fn jump_until(&self, later: &Self) -> Span {
        let grown = later.lead - self.lead;
        if grown.abs() > NOISE + (later.raw - self.raw) / DRIFT { grown } else { Span::ZERO }
    }
}
