//! Follows one source's time as a function of our raw clock, which no steering disturbs.

use syncclock::Span;

use super::kalman::{Bank, State};
use super::measurement::Measurement;
use super::path::Path;
use super::units::{from_seconds, seconds};

/// No timestamp is trusted to less than this, which also keeps the arithmetic well conditioned.
const LEAST_NOISE: f64 = 50e-9;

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
    /// The raw time of the filters' last sample, and the raw offset that their offsets count from:
    /// an `f64` holds the time since 1970 only to 200 ns.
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
    pub fn observe(&mut self, point: &Point, delay: Span, resolution: Span, rate: (f64, f64)) {
        let (delay, prior) = (seconds(delay), self.predict(point.raw));
        let innovation =
            self.origin.map_or(0.0, |it| seconds(point.offset - it.offset) - prior.offset);
        self.path.note(delay, innovation, libm::sqrt(prior.offset_variance));
        let measurement = self.path.measure(delay, seconds(resolution).max(LEAST_NOISE));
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
    fn take_outlier(&mut self, point: &Point, measurement: &Measurement, rate: (f64, f64)) {
        let Some((first, first_measurement)) = self.outlier.take() else {
            return self.outlier = Some((*point, *measurement));
        };
        self.restart(&first, &first_measurement, rate);
        if !self.take(point, measurement) {
            self.restart(point, measurement, rate);
        }
    }

    fn restart(&mut self, point: &Point, measurement: &Measurement, rate: (f64, f64)) {
        self.bank.restart(measurement, rate);
        self.origin = Some(*point);
    }

    fn take(&mut self, point: &Point, measurement: &Measurement) -> bool {
        let Some(origin) = &mut self.origin else { return false };
        let (dt, offset) = (seconds(point.raw - origin.raw), seconds(point.offset - origin.offset));
        let taken = self.bank.observe(dt, offset, measurement);
        if taken {
            origin.raw = point.raw;
        }
        taken
    }

    /// Whether the last sample was set aside.
    pub fn has_outlier(&self) -> bool {
        self.outlier.is_some()
    }

    /// The state at `raw`. Use [`raw_offset`](Self::raw_offset) to read its offset.
    pub fn predict(&self, raw: Span) -> State {
        self.origin.map_or(State::ZERO, |origin| self.bank.after(seconds(raw - origin.raw)))
    }

    /// The source's offset from the raw clock in `state`. `None` before any sample.
    pub fn raw_offset(&self, state: &State) -> Option<Span> {
        Some(self.origin?.offset + from_seconds(state.offset))
    }
}
