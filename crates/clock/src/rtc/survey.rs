//! Measuring the RTC's lead at the edges of its second.
//!
//! An edge that is noticed late makes the RTC seem behind, by less than a second, and never ahead.
//! So a survey takes two edges that agree, and believes the greater lead.
//!
//! Without an interrupt, an edge lies between two looks at the chip. A periodic tick looks all the
//! time. A tickless kernel is asked to look ten times in the window where the edge must lie, which
//! takes three edges from a second to a millisecond.

use super::error::RtcError;
use crate::Span;

/// Raw time in 32.32 bits, which takes half the code of a `Span`. It wraps after 136 years.
type Moment = i64;

const SECOND: Moment = 1 << 32;
const MILLISECOND: Moment = SECOND / 1000;
const LOOKS: Moment = 10;

/// How long to wait for an edge in each [`Stage`].
const PATIENCE: Moment = 5 * SECOND / 2;

/// A chip that gives this many edges and no two that agree does not count seconds.
const MOST_EDGES: u8 = 16;

fn moment(raw: Span) -> Moment {
    (raw.to_bits() >> 32) as Moment
}

fn span(length: Moment) -> Span {
    Span::from_bits(i128::from(length) << 32)
}

/// What a survey has found so far.
#[derive(Clone, Copy)]
pub struct Edge {
    pub lead: Span,
    /// Another edge has confirmed it, and the survey is over.
    pub settled: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Idle,
    Begun,
    Listening,
    /// An interrupt that is lost is never acknowledged, and so no other comes until it is cleared.
    Cleared,
    Looking,
}

/// What a tick should do with the chip.
pub enum Step {
    Wait,
    Listen,
    Look,
    GiveUp(RtcError),
}

pub struct Survey {
    stage: Stage,
    /// The last tick, and the time from the one before.
    ticked: Moment,
    gap: Moment,
    /// The time in this stage without an edge.
    waited: Moment,
    /// The next edge is expected in the `width` before `by`.
    by: Moment,
    width: Moment,
    /// How much greater than the best lead the true one may be.
    blur: Moment,
    /// The last glance at the chip.
    seen: Option<u8>,
    edges: u8,
    best: Option<Edge>,
    /// `best` has yet to be taken.
    fresh: bool,
}

impl Survey {
    pub const IDLE: Self = Self {
        stage: Stage::Idle,
        ticked: 0,
        gap: 0,
        waited: 0,
        by: 0,
        width: 0,
        blur: 0,
        seen: None,
        edges: 0,
        best: None,
        fresh: false,
    };

    pub fn start(&mut self) {
        (self.stage, self.width, self.seen, self.best) = (Stage::Begun, 0, None, None);
        (self.edges, self.fresh) = (0, false);
    }

    /// Takes the word at a `raw` time that the lead is probably within 5 ms of `lead`.
    #[cfg(feature = "rtc-sync")]
    pub fn expect(&mut self, lead: Span, raw: Span) {
        self.width = 10 * MILLISECOND;
        let from = raw + span(self.width);
        self.by = moment(from + (-from - lead).fraction()).wrapping_add(self.width / 2);
    }

    pub fn stop(&mut self) {
        (self.stage, self.fresh) = (Stage::Idle, false);
    }

    pub fn is_running(&self) -> bool {
        self.stage != Stage::Idle
    }

    pub fn takes_interrupts(&self) -> bool {
        self.is_running() && self.stage != Stage::Looking
    }

    pub fn has_edge(&self) -> bool {
        self.fresh
    }

    pub fn blur(&self) -> Span {
        span(self.blur)
    }

    pub fn tick(&mut self, raw: Span) -> Step {
        let now = moment(raw);
        self.gap = now.wrapping_sub(core::mem::replace(&mut self.ticked, now));
        // Looks that are a minute apart could find the same second in a chip that runs.
        if self.stage != Stage::Looking || self.gap < PATIENCE {
            self.waited = self.waited.wrapping_add(self.gap);
        }
        let (stage, step) = match (self.stage, self.waited >= PATIENCE) {
            _ if self.edges >= MOST_EDGES => return Step::GiveUp(RtcError::Invalid),
            (Stage::Begun, _) => (Stage::Listening, Step::Listen),
            (Stage::Listening, true) => (Stage::Cleared, Step::Listen),
            (Stage::Cleared, true) => (Stage::Looking, Step::Look),
            (Stage::Looking, true) => return Step::GiveUp(RtcError::Stopped),
            (Stage::Looking, false) => return Step::Look,
            _ => return Step::Wait,
        };
        (self.stage, self.waited) = (stage, 0);
        step
    }

    /// Takes the news that the chip has no interrupt.
    pub fn keep_looking(&mut self) {
        self.stage = Stage::Looking;
    }

    /// Stops waiting for the chip's interrupt, and begins to look at a `raw` time.
    pub fn look_from_now(&mut self, raw: Span) {
        if self.stage != Stage::Looking {
            (self.stage, self.ticked, self.waited) = (Stage::Looking, moment(raw), 0);
        }
    }

    /// Takes a `glance` at the chip, and says whether its second has changed. News takes two that
    /// agree.
    pub fn glance(&mut self, glance: impl Fn() -> Option<u8>) -> bool {
        let mut second = glance();
        if second.is_none() || second == self.seen {
            return false;
        }
        // The edge may fall between two glances, and then does so again at the next second's look.
        let mut agrees = || core::mem::replace(&mut second, glance()) == second;
        let is_news = (agrees() || agrees()) && second.is_some() && second != self.seen;
        is_news && core::mem::replace(&mut self.seen, second).is_some()
    }

    /// Takes the face just after an edge, and the raw time after that. The face is `exact` if it
    /// has its fraction, or if the interrupt has just come.
    pub fn note(&mut self, face: Span, raw: Span, exact: bool) {
        let (lead, gap) = (face - raw, if exact { 0 } else { self.gap.min(SECOND) });
        let mut edge = Edge { lead, settled: false };
        let mut blur = gap;
        if let Some(last) = self.best.filter(|last| (lead - last.lead).abs() < Span::SECOND) {
            // Looks that are closing in on the edge get another second.
            let settled = gap < 2 * MILLISECOND || gap > self.blur / 2;
            (edge, blur) = (Edge { lead: lead.max(last.lead), settled }, gap.min(self.blur));
        }
        if self.stage != Stage::Looking {
            (self.stage, self.ticked) = (Stage::Listening, moment(raw));
        }
        (self.by, self.width) = (moment(raw).wrapping_add(SECOND), gap);
        self.edges = self.edges.saturating_add(1);
        (self.best, self.blur, self.waited, self.fresh) = (Some(edge), blur, 0, true);
    }

    pub fn take(&mut self) -> Option<Edge> {
        let edge = self.best.filter(|_| core::mem::take(&mut self.fresh))?;
        if edge.settled {
            self.stop();
        }
        Some(edge)
    }

    /// The time from `raw` until the next tick is needed. Any look will do if it is `exact`.
    pub fn next_tick(&self, raw: Span, exact: bool) -> Span {
        let step = (self.width / LOOKS).max(MILLISECOND);
        let left = self.by.wrapping_sub(self.ticked);
        let wait = match self.stage {
            Stage::Idle => return Span::MAX,
            Stage::Begun => return Span::ZERO,
            _ if self.fresh => return Span::ZERO,
            Stage::Listening | Stage::Cleared => PATIENCE.saturating_sub(self.waited),
            Stage::Looking if exact => SECOND,
            Stage::Looking if self.width == 0 || left < -step => SECOND / LOOKS,
            // The first look comes a step early, since the timer may be late.
            Stage::Looking => step.max(left - self.width - step),
        };
        (span(wait) - span(moment(raw).wrapping_sub(self.ticked))).max(Span::ZERO)
    }
}
