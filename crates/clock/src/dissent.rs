//! When to believe a source that says the clock is far out.

use crate::{Instant, Rate, Span};

/// On an established clock, an offset larger than this must last for `PATIENCE`.
pub(crate) const SANITY_LIMIT: Span = Span::from_secs(1000);
const PATIENCE: Span = Span::from_secs(900);

/// Two claims agree if they differ by no more than this, their accuracies, and what two
/// oscillators at the limit of 500 ppm drift apart between them.
const AGREEMENT: Span = Span::from_millis(128);
const DRIFT: Rate = Rate::from_ppm(1000);

/// What a source says of the clock. [`Timekeeper::claim`](crate::Timekeeper::claim) makes one.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub(crate) time: Instant,
    pub(crate) offset: Span,
    pub(crate) accuracy: Span,
    pub(crate) raw: Span,
    pub(crate) backstop: Instant,
}

/// What to do about a [`Claim`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ruling {
    /// The offset is small: correct it gradually.
    Steer,
    /// The offset is large, and not confirmed yet.
    Wait,
    /// The offset is large and confirmed: step the clock.
    Step,
    /// The source's time is before the backstop: ignore it.
    BeforeBackstop,
}

/// A run of claims that agree with each other and not with the clock.
#[derive(Clone, Copy, Debug)]
struct Run {
    /// The raw times of the first and of the last.
    began: Span,
    latest: Span,
    /// The last one's time less raw time, which no steering or step of ours changes.
    lead: Span,
    accuracy: Span,
}

/// Remembers a source's disagreement with the clock, so that one sample never moves the clock far,
/// and a source that keeps disagreeing is followed in the end. Keep one for each source.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dissent(Option<Run>);

impl Dissent {
    /// No disagreement so far. It is the default.
    pub const NONE: Self = Self(None);

    /// Rules on the source's next claim.
    ///
    /// An offset up to `limit` is steered. A larger one is stepped once the next claim agrees with
    /// it. If the clock's time is `established`, one over 1000 s must also have lasted 900 s.
    pub fn weigh(&mut self, claim: Claim, limit: Span, established: bool) -> Ruling {
        let Claim { time, offset, accuracy, raw, backstop } = claim;
        let earlier = self.0.take();
        if time < backstop {
            return Ruling::BeforeBackstop;
        }
        if offset.abs() <= limit {
            return Ruling::Steer;
        }
        let lead = time.since_epoch() - raw;
        let agreeing = earlier.filter(|run| {
            let room = AGREEMENT + run.accuracy + accuracy + (raw - run.latest) * DRIFT;
            (lead - run.lead).abs() <= room
        });
        let needed = if established && offset.abs() > SANITY_LIMIT { PATIENCE } else { Span::ZERO };
        match agreeing.map(|run| run.began) {
            Some(began) if raw - began >= needed => Ruling::Step,
            began => {
                self.0 = Some(Run { began: began.unwrap_or(raw), latest: raw, lead, accuracy });
                Ruling::Wait
            }
        }
    }
}
