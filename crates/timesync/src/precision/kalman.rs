//! Kalman filters, one for each power of ten of the oscillator's wander, each weighted by how well
//! it has predicted the samples (the "interacting multiple model" method). Units are seconds.

use super::measurement::Measurement;
use super::real::{Real, real};

/// One sample leaves at least this share of the rate's variance, since less would be rounding error.
const LEAST_LEFT: Real = real!(4e-7);

/// A Gaussian estimate of a source's offset from its last sample, and of that offset's rate.
#[derive(Clone, Copy, Debug)]
pub(super) struct State {
    pub offset: Real,
    pub rate: Real,
    pub offset_variance: Real,
    covariance: Real,
    pub rate_variance: Real,
}

impl State {
    pub const ZERO: Self = Self {
        offset: Real::ZERO,
        rate: Real::ZERO,
        offset_variance: Real::ZERO,
        covariance: Real::ZERO,
        rate_variance: Real::ZERO,
    };

    /// Moves on by `dt`, if the rate's variance grows by `wander` each second.
    #[inline(never)]
    fn advance(&mut self, dt: Real, wander: Real) {
        let (walk, covariance) = (wander * dt, self.covariance);
        self.offset += self.rate * dt;
        self.offset_variance +=
            dt * (covariance.shifted(1) + dt * (self.rate_variance + walk * real!(1.0 / 3.0)));
        self.covariance += dt * (self.rate_variance + walk.half());
        self.rate_variance += walk;
    }

    /// Updates the state to the posterior's mean and variance, with the offset counted from this
    /// sample's. Returns the sample's likelihood.
    #[inline(never)]
    fn observe(&mut self, offset: Real, measurement: &Measurement) -> Real {
        let innovation = offset - self.offset;
        let posterior = measurement.posterior(innovation, self.offset_variance);
        let total = self.offset_variance + measurement.noise;
        let (gain, rate_gain) = (self.offset_variance / total, self.covariance / total);
        self.offset = gain * posterior.shift - innovation;
        self.rate += rate_gain * posterior.shift;
        // Written as sums where they can be, so that rounding leaves no variance below zero.
        let left = measurement.noise + gain * posterior.variance;
        (self.offset_variance, self.covariance) = (gain * left, rate_gain * left);
        let learned = rate_gain.squared() * (total - posterior.variance);
        self.rate_variance = (self.rate_variance - learned).max(self.rate_variance * LEAST_LEFT);
        posterior.likelihood
    }
}

#[derive(Clone, Copy, Debug)]
struct Filter {
    weight: Real,
    /// As of the last sample.
    state: State,
}

impl Filter {
    /// Becomes the Gaussian with the mean and spread of a mixture, in which `other` has `weight`.
    #[inline(never)]
    fn blend(&mut self, weight: Real, other: &State) {
        let (total, state) = (self.weight + weight, &mut self.state);
        let (kept, share) = (self.weight / total, weight / total);
        let (offset, rate) = (other.offset - state.offset, other.rate - state.rate);
        let (offset_shift, rate_shift) = (share * offset, share * rate);
        state.offset += offset_shift;
        state.rate += rate_shift;
        state.offset_variance =
            kept * (state.offset_variance + offset_shift * offset) + share * other.offset_variance;
        state.covariance =
            kept * (state.covariance + offset_shift * rate) + share * other.covariance;
        state.rate_variance =
            kept * (state.rate_variance + rate_shift * rate) + share * other.rate_variance;
        self.weight = total;
    }
}

/// The variance that each filter expects the frequency to gain in a second: from an oven-controlled
/// crystal to one whose temperature has just jumped.
const WANDER: [Real; 9] = [
    real!(1e-20),
    real!(1e-19),
    real!(1e-18),
    real!(1e-17),
    real!(1e-16),
    real!(1e-15),
    real!(1e-14),
    real!(1e-13),
    real!(1e-12),
];
const MAX_WANDER: usize = WANDER.len() - 1;

/// The chance, at each sample, that the wander has changed to another filter's. It keeps the
/// filters of low weight close enough to take over at once.
const SWITCH: Real = real!(1e-5);

/// The variance of a crystal's frequency before anything is measured: 100 ppm, squared.
pub(super) const UNKNOWN_RATE: Real = real!(1e-8);

/// The chance that the frequency which the filters start from is wrong altogether.
const WRONG_RATE: Real = real!(0.01);

/// A sample is an outlier if its bound is this many standard deviations from any prediction.
const OUTLIER: Real = real!(6.0);

#[derive(Clone, Debug)]
pub(super) struct Bank {
    filters: [Filter; WANDER.len()],
    /// The weighted mixture of their states, and of their wanders. Time moves a state on linearly,
    /// so these two predict just what the filters would together.
    mixture: State,
    wander: Real,
}

impl Bank {
    pub const IDLE: Self = Self {
        filters: [Filter { weight: real!(1.0 / WANDER.len() as f64), state: State::ZERO }; _],
        mixture: State::ZERO,
        wander: Real::ZERO,
    };

    /// Starts from a sample, and a `rate` with its variance. What has been learned of the wander stays.
    #[inline(never)]
    pub fn restart(&mut self, measurement: &Measurement, (rate, rate_variance): (Real, Real)) {
        let offset_variance = measurement.variance();
        for filter in &mut self.filters {
            filter.state = State { rate, offset_variance, rate_variance, ..State::ZERO };
        }
        let fallback = &mut self.filters[MAX_WANDER];
        fallback.weight += WRONG_RATE;
        fallback.state.rate_variance = rate_variance.max(UNKNOWN_RATE);
        self.mix();
    }

    /// The mixture, `dt` after the last sample.
    pub fn after(&self, dt: Real) -> State {
        let mut state = self.mixture;
        state.advance(dt, self.wander);
        state
    }

    /// Takes in a sample that is `dt` and `offset` from the last. Returns false, and changes nothing,
    /// for an outlier.
    #[inline(never)]
    pub fn observe(&mut self, dt: Real, offset: Real, measurement: &Measurement) -> bool {
        let explains = |mut widest: State| {
            widest.advance(dt, WANDER[MAX_WANDER]);
            measurement.distance(offset - widest.offset, widest.offset_variance) < OUTLIER
        };
        if !(explains(self.mixture) || explains(self.filters[MAX_WANDER].state)) {
            return false;
        }
        for (filter, &wander) in self.filters.iter_mut().zip(&WANDER) {
            filter.blend(SWITCH, &self.mixture);
            filter.state.advance(dt, wander);
            filter.weight = filter.weight * filter.state.observe(offset, measurement);
        }
        self.mix();
        true
    }

    /// Finds the mixture, and scales the weights so that they sum to one.
    #[inline(never)]
    fn mix(&mut self) {
        let mut all = self.filters[0];
        self.filters[1..].iter().for_each(|filter| all.blend(filter.weight, &filter.state));
        let scale = Real::ONE / all.weight;
        (self.mixture, self.wander) = (all.state, Real::ZERO);
        for (filter, &wander) in self.filters.iter_mut().zip(&WANDER) {
            filter.weight = filter.weight * scale;
            self.wander += filter.weight * wander;
        }
    }
}
