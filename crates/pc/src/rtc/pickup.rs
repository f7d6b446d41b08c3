//! Picking up the fraction of a second that the RTC could not show when the clock was set from it.

use syncclock::{Span, Stamp};

/// The clock is not stepped for less than this.
const TOLERANCE: Span = Span::from_micros(500);

#[derive(Clone, Copy)]
pub struct Pickup {
    /// The RTC's lead, as far as the clock has taken it.
    lead: Span,
    /// Where UTC's seconds fall on monotonic time. Setting the clock changes it. A step by whole
    /// seconds, as for a zone, does not: the fraction is still missing after that.
    phase: u64,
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
        Self { lead, phase: phase(now) }
    }

    /// Takes a lead that is good to within `blur`, and returns how far the clock should catch up.
    pub fn measure(&mut self, lead: Span, blur: Span, now: &Stamp) -> Option<Span> {
        let missed = lead - self.lead;
        if self.phase != phase(now) || missed <= TOLERANCE + blur {
            return None;
        }
        *self = Self { lead, phase: self.phase.wrapping_add(fraction(missed)) };
        Some(missed)
    }
}
