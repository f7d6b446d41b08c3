//! Picking up the fraction of a second that the RTC could not show when the clock was set from it.

use super::survey::Edge;
use crate::{Span, Timekeeper, Trust};

/// The clock is not stepped for less than this.
const TOLERANCE: Span = Span::from_micros(500);

#[derive(Clone, Copy)]
pub struct Pickup {
    /// The RTC's lead, as far as the clock has taken it, less the sleeps that the clock has counted.
    lead: Span,
    /// Where UTC's seconds fall on boot time. Setting the clock changes it. A step by whole
    /// seconds, as for a zone, does not: the fraction is still missing after that.
    phase: u64,
    /// It has had an edge. Those between the first and the last would only add steps.
    has_edge: bool,
}

fn phase(keeper: &Timekeeper) -> u64 {
    fraction(keeper.stamp().utc.since_epoch()).wrapping_sub(fraction(keeper.boot_time()))
}

fn fraction(span: Span) -> u64 {
    span.to_bits() as u64
}

/// Whether a clock that has `missed` this much was set from readings that were far ahead.
pub fn was_wrong(missed: Span, keeper: &Timekeeper) -> bool {
    cfg!(feature = "rtc-sync")
        && missed < -Span::SECOND
        && keeper.trust() == Trust::Rtc
        && keeper.now() + missed >= keeper.backstop()
}

impl Pickup {
    /// The clock has just been set to the time that `lead` gives.
    pub fn new(lead: Span, keeper: &Timekeeper) -> Self {
        Self { lead: lead - keeper.asleep(), phase: phase(keeper), has_edge: false }
    }

    /// Whether a lead, less the sleeps that are counted, is more than a missing fraction away.
    pub fn is_far(&self, lead: Span) -> bool {
        (lead - self.lead).abs() > Span::from_secs(2)
    }

    /// Takes an edge that is good to within `blur`, and returns how far the clock should move. It
    /// goes back only if two edges say that it was set from a wrong reading.
    pub fn measure(&mut self, edge: &Edge, blur: Span, keeper: &Timekeeper) -> Option<Span> {
        let lead = edge.lead - keeper.asleep();
        let missed = lead - self.lead;
        // More than a fraction is a pause or a wrong reading, and only another edge can say which.
        let waits = core::mem::replace(&mut self.has_edge, true) || missed >= Span::SECOND;
        let is_early = waits && !edge.settled;
        let moves = missed > TOLERANCE + blur || edge.settled && was_wrong(missed, keeper);
        if is_early || self.phase != phase(keeper) || !moves {
            return None;
        }
        (self.lead, self.phase) = (lead, self.phase.wrapping_add(fraction(missed)));
        Some(missed)
    }
}
