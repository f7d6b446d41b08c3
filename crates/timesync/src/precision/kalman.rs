//! Kalman filters, one for each power of ten of the oscillator's wander, each weighted by how well
//! it has predicted the samples (the "interacting multiple model" method). Units are seconds.

use super::measurement::Measurement;

/// A Gaussian estimate of a source's offset from the raw clock, and of that offset's rate.
#[derive(Clone, Copy, Debug)]
pub(super) struct State {
    pub offset: f64,
    pub rate: f64,
    pub offset_variance: f64,
    pub covariance: f64,
    pub rate_variance: f64,
}

impl State {
    pub const ZERO: Self =
        Self { offset: 0.0, rate: 0.0, offset_variance: 0.0, covariance: 0.0, rate_variance: 0.0 };

    /// The state `dt` later, if the rate's variance grows by `wander` each second.
    pub fn after(self, dt: f64, wander: f64) -> Self {
        let walk = wander * dt;
        Self {
            offset: self.offset + self.rate * dt,
            rate: self.rate,
            offset_variance: self.offset_variance
                + dt * (2.0 * self.covariance + dt * (self.rate_variance + walk / 3.0)),
            covariance: self.covariance + dt * (self.rate_variance + walk / 2.0),
            rate_variance: self.rate_variance + walk,
        }
    }

    /// Updates the state to the posterior's mean and variance. Returns the sample's likelihood.
    #[inline(never)]
    pub fn observe(&mut self, offset: f64, measurement: &Measurement) -> f64 {
        let posterior = measurement.posterior(offset - self.offset, self.offset_variance);
        let total = self.offset_variance + measurement.noise;
        let (gain, rate_gain) = (self.offset_variance / total, self.covariance / total);
        self.offset += gain * posterior.shift;
        self.rate += rate_gain * posterior.shift;
        // Written as sums where they can be, so that rounding leaves no variance below zero.
        let left = measurement.noise + gain * posterior.variance;
        (self.offset_variance, self.covariance) = (gain * left, rate_gain * left);
        let learned = rate_gain * rate_gain * (total - posterior.variance);
        self.rate_variance = (self.rate_variance - learned).max(self.rate_variance * f64::EPSILON);
        posterior.likelihood
    }

    /// The Gaussian with the mean and spread of a mixture. The weights need not sum to one.
    pub fn blend(parts: impl Iterator<Item = (f64, Self)> + Clone) -> Self {
        let total: f64 = parts.clone().map(|(weight, _)| weight).sum();
        let parts = parts.map(|(weight, part)| (weight / total, part));
        let mut all = Self::ZERO;
        for (share, part) in parts.clone() {
            all.offset += share * part.offset;
            all.rate += share * part.rate;
        }
        for (share, part) in parts {
            let (offset, rate) = (part.offset - all.offset, part.rate - all.rate);
            all.offset_variance += share * (part.offset_variance + offset * offset);
            all.covariance += share * (part.covariance + offset * rate);
            all.rate_variance += share * (part.rate_variance + rate * rate);
        }
        all
    }
}

/// The variance that each filter expects the frequency to gain in a second: from an oven-controlled
/// crystal to one whose temperature has just jumped.
const WANDER: [f64; 9] = [1e-20, 1e-19, 1e-18, 1e-17, 1e-16, 1e-15, 1e-14, 1e-13, 1e-12];
const MAX_WANDER: usize = WANDER.len() - 1;

/// The chance, at each sample, that the wander has changed to another filter's. It keeps the
/// filters of low weight close enough to take over at once.
const SWITCH: f64 = 1e-5;

/// The variance of a crystal's frequency before anything is measured: 100 ppm, squared.
pub(super) const UNKNOWN_RATE: f64 = 1e-8;

/// The chance that the frequency which the filters start from is wrong altogether.
const WRONG_RATE: f64 = 0.01;

/// A sample is an outlier if its bound is this many standard deviations from any prediction.
const OUTLIER: f64 = 6.0;

/// Each filter's weight, and its state as of the last sample.
#[derive(Clone, Debug)]
pub(super) struct Bank([(f64, State); WANDER.len()]);

impl Bank {
    pub const IDLE: Self = Self([(1.0 / WANDER.len() as f64, State::ZERO); WANDER.len()]);

    /// Starts from a sample at offset zero, and a `rate` with its variance. What has been learned
    /// of the wander stays.
    #[inline(never)]
    pub fn restart(&mut self, measurement: &Measurement, (rate, rate_variance): (f64, f64)) {
        let offset_variance = measurement.variance();
        for (_, state) in &mut self.0 {
            *state = State { rate, offset_variance, rate_variance, ..State::ZERO };
        }
        let (weight, fallback) = &mut self.0[MAX_WANDER];
        *weight += WRONG_RATE;
        fallback.rate_variance = rate_variance.max(UNKNOWN_RATE);
    }

    /// The weighted mixture of the filters' states, `dt` after the last sample.
    #[inline(never)]
    pub fn after(&self, dt: f64) -> State {
        let filters = self.0.iter().zip(&WANDER);
        State::blend(filters.map(|(&(weight, state), &wander)| (weight, state.after(dt, wander))))
    }

    /// Takes in a sample `dt` after the last. Returns false, and changes nothing, for an outlier.
    #[inline(never)]
    pub fn observe(&mut self, dt: f64, offset: f64, measurement: &Measurement) -> bool {
        let mixture = self.after(0.0);
        let explains = |state: &State| {
            let widest = state.after(dt, WANDER[MAX_WANDER]);
            measurement.distance(offset - widest.offset, widest.offset_variance) < OUTLIER
        };
        if !(explains(&mixture) || explains(&self.0[MAX_WANDER].1)) {
            return false;
        }
        for (filter, &wander) in self.0.iter_mut().zip(&WANDER) {
            mix(filter, &mixture);
            let (weight, state) = filter;
            *state = state.after(dt, wander);
            *weight *= state.observe(offset, measurement) + f64::MIN_POSITIVE;
        }
        let total: f64 = self.0.iter().map(|(weight, _)| weight).sum();
        self.0.iter_mut().for_each(|(weight, _)| *weight /= total);
        true
    }
}

/// Allows for the chance that the wander has just changed to this filter's.
#[inline(never)]
fn mix((weight, state): &mut (f64, State), mixture: &State) {
    *state = State::blend([(*weight, &*state), (SWITCH, mixture)].iter().map(|&(w, it)| (w, *it)));
    *weight += SWITCH;
}
