//! Checking that the RTC has kept a write through its next updates.

use crate::Span;

/// A chip may ignore the restart of its second, and an edge may be noticed late.
const TOLERANCE: Span = Span::from_millis(1500);

pub enum Verdict {
    /// The chip has the time, and leads by this much more than expected.
    Kept(Span),
    Lost,
    /// The chip has run ahead, as it also would through a suspend. Write its own time back to it:
    /// a faulty one runs ahead again.
    Probe,
}

/// What was written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Written {
    Clock,
    /// The chip's own time, moved by whole seconds.
    Shift,
    Probe,
}

#[derive(Clone, Copy)]
pub struct Readback {
    /// The lead that the write should give, and the one that the chip had before.
    pub expected: Span,
    pub former: Option<Span>,
    pub written: Written,
}

impl Readback {
    pub fn judge(&self, lead: Span) -> Verdict {
        let near = |other: Span| (lead - other).abs() <= TOLERANCE;
        if near(self.expected) {
            // A shift can only lose a whole update. The rest is the blur of the edge before it.
            let (excess, moved_phase) = (lead - self.expected, self.written == Written::Clock);
            Verdict::Kept(if moved_phase { excess } else { Span::from_secs(excess.round_secs()) })
        } else if self.written == Written::Probe
            || lead < self.expected
            || self.former.is_some_and(near)
        {
            Verdict::Lost
        } else {
            Verdict::Probe
        }
    }
}
