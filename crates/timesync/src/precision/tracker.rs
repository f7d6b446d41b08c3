//! Follows one source's time as a function of our raw clock, which no steering disturbs.

use syncclock::Span;

use super::kalman::{Bank, State};
use super::measurement::Measurement;
use super::path::Path;
use super::real::{Real, real};

/// No timestamp is trusted to less than this, which also keeps the arithmetic well conditioned.
const LEAST_NOISE: Real = real!(50e-9);

/// The source was `offset` ahead of the raw clock when that read `raw`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub raw: Span,
    pub offset: Span,
}

#[derive(Clone, Debug)]
pub(super) struct Tracker {
    pub path: Path,
    bank: Bank,
    /// The filters' last sample. Their offsets count from it, and so stay small enough for a `Real`.
    origin: Option<Point>,
    /// The last sample, if it was an outlier. A second in a row restarts the filters.
    outlier: Option<(Point, Measurement)>,
}

impl Tracker {
    pub const IDLE: Self =
        Self { path: Path::UNKNOWN, bank: Bank::IDLE, origin: None, outlier: None };

    #[inline(never)]
    pub fn forget(&mut self) {
        *self = Self::IDLE;
    }

    /// Takes in a sample. `rate` is the frequency to start from, and its variance.
    #[inline(never)]
    pub fn observe(&mut self, point: &Point, delay: Span, resolution: Span, rate: (Real, Real)) {
        let (delay, prior) = (Real::from_span(delay), self.predict(point.raw));
        let innovation = self
            .origin
            .map_or(Real::ZERO, |it| Real::from_span(point.offset - it.offset) - prior.offset);
        self.path.note(delay, innovation, prior.offset_variance.sqrt());
        let measurement = self.path.measure(delay, Real::from_span(resolution).max(LEAST_NOISE));
        if self.origin.is_none() {
            self.restart(point, &measurement, rate);
        } else if self.take(point, &measurement) {
            let posterior = measurement.posterior(innovation, prior.offset_variance);
            self.path.learn(delay, &measurement, innovation - posterior.shift, posterior.variance);
            self.outlier = None;
        } else {
            self.take_outlier(point, &measurement, (prior.rate, prior.rate_variance));
        }
    }

    /// Sets an outlier aside. If it is the second, the source has stepped or the frequency has
    /// jumped, and the two samples tell which.
    #[inline(never)]
    fn take_outlier(&mut self, point: &Point, measurement: &Measurement, rate: (Real, Real)) {
        let Some((first, first_measurement)) = self.outlier.take() else {
            return self.outlier = Some((*point, *measurement));
        };
        self.restart(&first, &first_measurement, rate);
        if !self.take(point, measurement) {
            self.restart(point, measurement, rate);
        }
    }

    fn restart(&mut self, point: &Point, measurement: &Measurement, rate: (Real, Real)) {
        self.bank.restart(measurement, rate);
        self.origin = Some(*point);
    }

    fn take(&mut self, point: &Point, measurement: &Measurement) -> bool {
        let Some(origin) = &mut self.origin else { return false };
        let (dt, offset) = (
            Real::from_span(point.raw - origin.raw),
            Real::from_span(point.offset - origin.offset),
        );
        let taken = self.bank.observe(dt, offset, measurement);
        if taken {
            *origin = *point;
        }
        taken
    }

    /// Whether the last sample was set aside.
    pub fn has_outlier(&self) -> bool {
        self.outlier.is_some()
    }

    /// The state at `raw`. Use [`raw_offset`](Self::raw_offset) to read its offset.
    pub fn predict(&self, raw: Span) -> State {
        self.origin.map_or(State::ZERO, |origin| self.bank.after(Real::from_span(raw - origin.raw)))
    }

    /// The source's offset from the raw clock in `state`. `None` before any sample.
    pub fn raw_offset(&self, state: &State) -> Option<Span> {
        Some(self.origin?.offset + state.offset.to_span())
    }
}
