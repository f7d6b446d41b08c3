//! A Kalman filter for one guess at how much the oscillator wanders. Units are seconds.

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

    /// How far a measurement is from this belief, in standard deviations, squared.
    pub fn surprise(&self, offset: f64, variance: f64) -> f64 {
        let miss = offset - self.offset;
        miss * miss / (self.offset_variance + variance)
    }

    /// Takes in a measurement. Returns its probability density, up to a constant factor.
    pub fn observe(&mut self, offset: f64, variance: f64) -> f64 {
        let total = self.offset_variance + variance;
        let density = libm::exp(-self.surprise(offset, variance) / 2.0) / libm::sqrt(total);
        let pull = (offset - self.offset) / total;
        self.offset += self.offset_variance * pull;
        self.rate += self.covariance * pull;
        self.rate_variance -= self.covariance * self.covariance / total;
        self.covariance *= variance / total;
        self.offset_variance *= variance / total;
        density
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
