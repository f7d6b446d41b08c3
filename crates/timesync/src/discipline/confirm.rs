//! A large step or slew needs more than one poll, so that one false sample cannot cause it.

use core::mem;

use syncclock::{Dissent, Ruling, Span, Timekeeper};

use crate::wire::TEN_YEARS;

/// The most that one poll may set the clock by: NTP's step threshold.
pub(crate) const STEP_THRESHOLD: Span = Span::from_millis(128);

/// The largest offset from plain NTP servers that is slewed: NTP's panic threshold.
const PANIC_THRESHOLD: Span = Span::from_secs(1000);

/// When an offset is stepped instead of slewed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StepPolicy {
    /// Step an offset larger than this, once two polls agree on it.
    Step(Span),
    /// As `Step`, but the sources have no majority, so a step of over 1000 s must wait 900 s.
    StepDisputed(Span),
    /// For plain NTP servers: slew up to 1000 s, and step a larger offset once it has lasted 900 s.
    SlewNtp,
    /// For TIMESYNC servers: slew up to ten years, and step a larger offset after 900 s.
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

    /// An error from before a step confirms none after it.
    pub fn forget_error(&mut self) {
        self.error = Span::ZERO;
    }

    /// How much of an error to slew. Beyond the `radius` it is the part that the last poll found
    /// too, or `None` if that part is within the radius. The polls need not agree exactly, as they
    /// must for a step, because the source may itself be slewing.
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
