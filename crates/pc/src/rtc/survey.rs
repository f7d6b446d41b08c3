//! Measuring the RTC's lead at the edges of its second.
//!
//! An edge that is noticed late makes the RTC seem behind, by less than a second, and never ahead.
//! So a survey takes two edges that agree, and believes the greater lead.

use syncclock::Span;

/// What a survey has found so far.
#[derive(Clone, Copy)]
pub struct Edge {
    pub lead: Span,
    /// A second edge has confirmed it, and the survey is over.
    pub settled: bool,
}

pub struct Survey {
    running: bool,
    /// Ticks since the last edge. Time would run on while interrupts are held off.
    waited: u32,
    /// The raw second of the first of those, since ticks may come faster than they were meant to.
    since: u32,
    /// The seconds register at the last tick.
    seen: Option<u8>,
    best: Option<Edge>,
    /// `best` has yet to be taken.
    fresh: bool,
}

impl Survey {
    pub const IDLE: Self =
        Self { running: false, waited: 0, since: 0, seen: None, best: None, fresh: false };

    pub fn start(&mut self) {
        *self = Self { running: true, ..Self::IDLE };
    }

    pub fn stop(&mut self) {
        (self.running, self.fresh) = (false, false);
    }

    pub fn is_running(&self) -> bool {
        self.running
    }

    pub fn has_edge(&self) -> bool {
        self.fresh
    }

    /// Takes a tick in a raw `second`, and returns the ticks and the seconds without an edge.
    pub fn tick(&mut self, second: u32) -> (u32, u32) {
        if self.waited == 0 {
            self.since = second;
        }
        self.waited = self.waited.saturating_add(1);
        (self.waited, second.wrapping_sub(self.since))
    }

    /// Takes the seconds register, and says whether it has changed.
    pub fn glance(&mut self, second: u8) -> bool {
        self.seen.replace(second).is_some_and(|seen| seen != second)
    }

    /// Takes the lead at an edge.
    pub fn note(&mut self, lead: Span) {
        self.best = Some(match self.best {
            Some(last) if (lead - last.lead).abs() < Span::SECOND => {
                Edge { lead: lead.max(last.lead), settled: true }
            }
            _ => Edge { lead, settled: false },
        });
        (self.waited, self.fresh) = (0, true);
    }

    pub fn take(&mut self) -> Option<Edge> {
        let edge = self.best.filter(|_| core::mem::take(&mut self.fresh))?;
        self.running = !edge.settled;
        Some(edge)
    }
}
