//! What one exchange says of the offset. Units are seconds.
//!
//! An exchange that took `excess` longer than the path needs was held up on the way out, the way
//! back, or both. Each way of splitting the excess gives another offset, all within ±`excess`/2 of
//! the measured one. So a sample is a bound, and the queues say where in it the truth is likely.

use super::queue::Queue;

/// The splits that are tried. More gain nothing, and each costs three exponentials.
const SPLITS: u8 = 8;

/// They lie within this many standard deviations of the prediction.
const REACH: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Evidence {
    /// Always above zero.
    pub excess: f64,
    /// The variance of the error that waiting does not explain.
    pub noise: f64,
    /// Out, and back.
    pub queues: [Queue; 2],
}

/// A prediction of the offset, corrected by a sample.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    /// How likely the prediction made the sample, up to a constant factor.
    pub likelihood: f64,
    /// How far the prediction moves, and the variance that it is left with. Both count the noise
    /// as a part of the prediction.
    pub shift: f64,
    pub variance: f64,
}

impl Evidence {
    /// The variance of the measured offset, if nothing else is known.
    pub fn variance(&self) -> f64 {
        self.excess * self.excess / 12.0 + self.noise
    }

    /// By how many standard deviations a prediction with this `variance` is outside the bound, if
    /// the measured offset is `miss` above it.
    pub fn surprise(&self, miss: f64, variance: f64) -> f64 {
        (miss.abs() - self.excess / 2.0) / libm::sqrt(variance + self.noise)
    }

    /// Bayes' rule for such a prediction, by summing over the request's share of the wait.
    pub fn fit(&self, miss: f64, variance: f64) -> Fit {
        let (excess, [out, back]) = (self.excess, &self.queues);
        let variance = variance + self.noise;
        let (predicted, deviation) = (excess / 2.0 + miss, libm::sqrt(variance));
        let nearest = predicted.clamp(0.0, excess);
        let least = (nearest - REACH * deviation).max(0.0);
        let width = ((nearest + REACH * deviation).min(excess) - least) / f64::from(SPLITS);

        let (mut total, mut sum, mut squares) = (f64::MIN_POSITIVE, 0.0, 0.0);
        for split in 0..SPLITS {
            let wait = least + width * (f64::from(split) + 0.5);
            let prior = libm::exp(-(wait - predicted) * (wait - predicted) / (2.0 * variance));
            let weight = prior * out.density(wait, excess) * back.density(excess - wait, excess);
            total += weight;
            sum += weight * (wait - nearest);
            squares += weight * (wait - nearest) * (wait - nearest);
        }
        let mean = sum / total;
        Fit {
            likelihood: total * width / deviation,
            shift: predicted - nearest - mean,
            variance: (squares / total - mean * mean).max(width * width / 12.0).min(variance),
        }
    }
}
