//! One source's tracker, and its estimate in the current poll.

use core::net::SocketAddr;

use syncclock::Span;

use super::combine::{Residual, Survivor};
use super::real::{Real, real};
use super::tracker::Tracker;
use crate::source::{Sample, Source};

/// The standard deviations of a tracker that count towards its source's interval.
const MARGIN: Real = real!(4.0);

/// A poll can wait while the expected error is under this fraction of one sample's error. `LIMITS`
/// clamps that allowance, in seconds.
const ERROR_BUDGET: Real = real!(0.4);
const LIMITS: [Real; 2] = [real!(20e-6), real!(500e-6)];

/// One source's estimate of our clock's error now. Plain numbers are in seconds.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    pub error: Span,
    /// How far true time can be from `error`, if the source is honest.
    pub radius: Span,
    pub rate: Real,
    pub rate_variance: Real,
    /// Its share of the result, once the estimates have been compared.
    pub share: Real,
    variance: Real,
    /// The error that no filter can see: half the least round trip, plus the root distance.
    max_bias: Real,
}

impl Estimate {
    pub fn contains(&self, error: Span) -> bool {
        (error - self.error).abs() <= self.radius
    }
}

#[derive(Clone, Debug)]
pub(super) struct Slot {
    pub address: Option<SocketAddr>,
    pub tracker: Tracker,
    pub estimate: Option<Estimate>,
    residual: Residual,
}

impl Slot {
    pub const IDLE: Self =
        Self { address: None, tracker: Tracker::IDLE, estimate: None, residual: Residual::NONE };

    pub fn is_for(&self, source: &Source) -> bool {
        self.address == Some(source.report.address)
    }

    pub fn give_to(&mut self, source: &Source) {
        (self.address, self.residual) = (Some(source.report.address), Residual::NONE);
        self.tracker.forget();
    }

    /// The estimate at `raw`, for a clock that is `ours` ahead of `raw`. `sample` is the latest.
    pub fn estimate_at(&self, sample: &Sample, raw: Span, ours: Span) -> Option<Estimate> {
        let state = self.tracker.predict(raw);
        let error = self.tracker.raw_offset(&state)? - ours;
        let floor = self.tracker.path.floor();
        let max_bias = floor.half()
            + Real::from_span(sample.reply.root_distance() + sample.reply.resolution());
        Some(Estimate {
            error,
            radius: (max_bias + MARGIN * state.offset_variance.sqrt()).to_span(),
            rate: state.rate,
            rate_variance: state.rate_variance,
            share: Real::ZERO,
            variance: state.offset_variance,
            max_bias,
        })
    }

    /// The estimate as an input to combining, with its offset counted from `base`.
    pub fn survivor(&self, base: Span) -> Option<Survivor> {
        let &Estimate { error, variance, max_bias, .. } = self.estimate.as_ref()?;
        Some(Survivor::new(Real::from_span(error - base), variance, max_bias, self.residual))
    }

    /// Updates the residual from the combined `error`.
    pub fn note_result(&mut self, error: Span) {
        if let Some(estimate) = &self.estimate {
            self.residual.note(Real::from_span(estimate.error - error));
        }
    }

    /// Whether the next sample can wait until `raw`.
    pub fn can_wait(&self, raw: Span) -> bool {
        let allowed =
            (ERROR_BUDGET * self.tracker.path.jitter().sqrt()).within(LIMITS[0], LIMITS[1]);
        self.tracker.predict(raw).offset_variance < allowed.squared()
    }
}
