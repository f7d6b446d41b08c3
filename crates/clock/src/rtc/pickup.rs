//! Picking up the fraction of a second that the RTC could not show when the clock was set from it.

use super::survey::Edge;
use crate::{Span, Stamp};

/// The clock is not stepped for less than this.
const TOLERANCE: Span = Span::from_micros(500);

#[derive(Clone, Copy)]
pub struct Pickup {
    /// The RTC's lead, as far as the clock has taken it.
    lead: Span,
    /// Where UTC's seconds fall on monotonic time. Setting the clock changes it. A step by whole
    /// seconds, as for a zone, does not: the fraction is still missing after that.
    phase: u64,
    /// It has had an edge. Those between the first and the last would only add steps.
    has_edge: bool,
}

fn phase(now: &Stamp) -> u64 {
    fraction(now.utc.since_epoch()).wrapping_sub(fraction(now.monotonic))
}

fn fraction(span: Span) -> u64 {
    span.to_bits() as u64
}

impl Pickup {
    /// The clock has just been set to the time that `lead` gives.
    pub fn new(lead: Span, now: &Stamp) -> Self {
        Self { lead, phase: phase(now), has_edge: false }
    }

    /// Takes an edge that is good to within `blur`, and returns how far the clock should catch up.
    pub fn measure(&mut self, edge: &Edge, blur: Span, now: &Stamp) -> Option<Span> {
        let is_between = core::mem::replace(&mut self.has_edge, true) && !edge.settled;
        let missed = edge.lead - self.lead;
        if is_between || self.phase != phase(now) || missed <= TOLERANCE + blur {
            return None;
        }
        (self.lead, self.phase) = (edge.lead, self.phase.wrapping_add(fraction(missed)));
        Some(missed)
    }
}
