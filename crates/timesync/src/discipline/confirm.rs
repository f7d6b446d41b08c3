//! No single poll moves the clock far.

use core::mem;

use syncclock::{Dissent, Ruling, Span, Timekeeper};

use crate::wire::TEN_YEARS;

/// The most that one poll may set the clock by: NTP's step threshold.
pub(crate) const STEP_THRESHOLD: Span = Span::from_millis(128);

/// The most that is slewed on the word of plain NTP servers: NTP's panic threshold.
const PANIC_THRESHOLD: Span = Span::from_secs(1000);

/// What the sources may do to the clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StepPolicy {
    /// Set it, if it is out by more than this, on the word of two polls.
    Step(Span),
    /// The same, but they disagree, so a step of over 1000 s must wait 900 s.
    StepDisputed(Span),
    /// They are plain NTP servers: slew it by up to 1000 s, and step it after 900 s beyond that.
    SlewNtp,
    /// They are TIMESYNC servers: the same, with ten years for 1000 s.
    SlewTimesync,
}

#[derive(Clone, Debug)]
pub(crate) struct Confirmation {
    dissent: Dissent,
    /// The error that the last poll found.
    error: Span,
}

impl Confirmation {
    pub const NONE: Self = Self { dissent: Dissent::NONE, error: Span::ZERO };

    /// Whether to step the clock for sources that are `offset` ahead, give or take `accuracy`.
    #[inline(never)]
    pub fn check_step(
        &mut self,
        clock: &Timekeeper,
        offset: Span,
        accuracy: Span,
        policy: StepPolicy,
    ) -> Ruling {
        let (limit, established) = match policy {
            StepPolicy::Step(limit) => (limit, false),
            StepPolicy::StepDisputed(limit) => (limit, true),
            StepPolicy::SlewNtp => (PANIC_THRESHOLD, true),
            StepPolicy::SlewTimesync => (TEN_YEARS, true),
        };
        let ruling = self.dissent.weigh(clock.claim(offset, accuracy), limit, established);
        if ruling != Ruling::Steer {
            self.error = Span::ZERO;
        }
        ruling
    }

    /// How much of an error to slew. Beyond the `radius` it is as much as the last poll found too,
    /// and `None` if that found nothing of the kind. Two polls need not agree exactly, as they must
    /// for a step, because the source may itself be slewing.
    pub fn confirmed_slew(&mut self, error: Span, radius: Span) -> Option<Span> {
        let (last, threshold) = (mem::replace(&mut self.error, error), radius.max(STEP_THRESHOLD));
        let shared = error.clamp(last.min(Span::ZERO), last.max(Span::ZERO));
        if error.abs() <= threshold {
            Some(error)
        } else {
            (shared.abs() > threshold).then_some(shared)
        }
    }
}
