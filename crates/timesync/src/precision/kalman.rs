//! A Kalman filter for one guess at how much the oscillator wanders. Units are seconds.

use super::measurement::Evidence;

/// A Gaussian belief about a source's offset from the raw clock, and that offset's rate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Belief {
    pub offset: f64,
    pub rate: f64,
    pub offset_variance: f64,
    pub covariance: f64,
    pub rate_variance: f64,
}

impl Belief {
    pub const ZERO: Self =
        Self { offset: 0.0, rate: 0.0, offset_variance: 0.0, covariance: 0.0, rate_variance: 0.0 };

    /// The belief `dt` later, if the rate's variance grows by `wander` each second.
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

    /// Takes in a sample, and becomes the Gaussian with the mean and spread that this leaves.
    /// Returns the sample's likelihood.
    #[inline(never)]
    pub fn observe(&mut self, offset: f64, evidence: &Evidence) -> f64 {
        let fit = evidence.fit(offset - self.offset, self.offset_variance);
        let total = self.offset_variance + evidence.noise;
        let (gain, rate_gain) = (self.offset_variance / total, self.covariance / total);
        self.offset += gain * fit.shift;
        self.rate += rate_gain * fit.shift;
        // Written as sums where they can be, so that rounding leaves no variance below zero.
        let left = evidence.noise + gain * fit.variance;
        (self.offset_variance, self.covariance) = (gain * left, rate_gain * left);
        let learned = rate_gain * rate_gain * (total - fit.variance);
        self.rate_variance = (self.rate_variance - learned).max(self.rate_variance * f64::EPSILON);
        fit.likelihood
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
