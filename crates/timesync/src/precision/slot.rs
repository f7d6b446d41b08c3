//! One source's tracker, and its estimate in the current poll.

use core::net::SocketAddr;

use syncclock::Span;

use super::combine::{Residual, Survivor, square};
use super::tracker::Tracker;
use super::units::{from_seconds, seconds};
use crate::source::{Sample, Source};

/// The standard deviations of a tracker that count towards its source's interval.
const MARGIN: f64 = 4.0;

/// A squared bias counts as this many times as much variance, since it does not average out.
const BIAS_PENALTY: f64 = 4.0;

/// A poll can wait while the expected error is under this fraction of one sample's error. `LIMITS`
/// clamps that allowance, in seconds.
const ERROR_BUDGET: f64 = 0.4;
const LIMITS: [f64; 2] = [20e-6, 500e-6];

/// One source's estimate of our clock's error now. Plain numbers are in seconds.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    pub error: Span,
    /// How far true time can be from `error`, if the source is honest.
    pub radius: Span,
    pub rate: f64,
    pub rate_variance: f64,
    /// The square of its likely bias, once the estimates have been compared.
    pub bias: f64,
    variance: f64,
    /// The error that no filter can see: half the least round trip, plus the root distance.
    max_bias: f64,
}

impl Estimate {
    pub fn contains(&self, error: Span) -> bool {
        (error - self.error).abs() <= self.radius
    }

    pub fn weight(&self) -> f64 {
        1.0 / (self.variance + BIAS_PENALTY * self.bias)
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
        let max_bias =
            floor / 2.0 + seconds(sample.reply.root_distance() + sample.reply.resolution());
        Some(Estimate {
            error,
            radius: from_seconds(max_bias + MARGIN * libm::sqrt(state.offset_variance)),
            rate: state.rate,
            rate_variance: state.rate_variance,
            bias: 0.0,
            variance: state.offset_variance,
            max_bias,
        })
    }

    /// The estimate as an input to combining, with its offset counted from `base`.
    pub fn survivor(&self, base: Span) -> Option<Survivor> {
        let &Estimate { error, variance, max_bias, .. } = self.estimate.as_ref()?;
        let offset = seconds(error - base);
        Some(Survivor { offset, variance, max_bias, residual: self.residual })
    }

    /// Updates the residual from the combined `error`.
    pub fn note_result(&mut self, error: Span) {
        if let Some(estimate) = &self.estimate {
            self.residual.note(seconds(estimate.error - error));
        }
    }

    /// Whether the next sample can wait until `raw`.
    pub fn can_wait(&self, raw: Span) -> bool {
        let allowed =
            (ERROR_BUDGET * libm::sqrt(self.tracker.path.jitter())).clamp(LIMITS[0], LIMITS[1]);
        self.tracker.predict(raw).offset_variance < square(allowed)
    }
}
