//! What one exchange says of the offset. Units are seconds.
//!
//! An exchange that took `excess` longer than the least round trip waited on the way out, the way
//! back, or both. Each split of the excess gives another offset, all within ±`excess`/2 of the
//! measured one. A model of each direction's queue says which splits are likely.

/// The splits that are tried. More gain nothing, and each costs three exponentials.
const SPLITS: u8 = 8;

/// The splits lie within this many standard deviations of the prediction.
const REACH: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Measurement {
    /// Always above zero.
    pub excess: f64,
    /// The variance of the error that waiting does not explain.
    pub noise: f64,
    /// Out, and back.
    pub queues: [Queue; 2],
}

/// A prediction of the offset, corrected by a sample.
#[derive(Clone, Copy, Debug)]
pub(super) struct Posterior {
    /// How likely the prediction made the sample, up to a constant factor.
    pub likelihood: f64,
    /// How far the prediction moves, and the variance that it is left with. Both count the noise
    /// as a part of the prediction.
    pub shift: f64,
    pub variance: f64,
}

impl Measurement {
    /// The variance of the measured offset, if nothing else is known.
    pub fn variance(&self) -> f64 {
        self.excess * self.excess / 12.0 + self.noise
    }

    /// By how many standard deviations a prediction with this `variance` is outside ±`excess`/2.
    /// The `innovation` is the measured offset less the predicted one.
    pub fn distance(&self, innovation: f64, variance: f64) -> f64 {
        (innovation.abs() - self.excess / 2.0) / libm::sqrt(variance + self.noise)
    }

    /// Applies Bayes' rule to a prediction, by summing over the request's share of the wait.
    pub fn posterior(&self, innovation: f64, variance: f64) -> Posterior {
        let (excess, [out, back]) = (self.excess, &self.queues);
        let variance = variance + self.noise;
        let (predicted, deviation) = (excess / 2.0 + innovation, libm::sqrt(variance));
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
        Posterior {
            likelihood: total * width / deviation,
            shift: predicted - nearest - mean,
            variance: (squares / total - mean * mean).max(width * width / 12.0).min(variance),
        }
    }
}

/// The chance of congestion stays at least this far from 0 and from 1.
const LEAST_CHANCE: f64 = 0.03;

/// Congestion comes in runs, so its chance is averaged over about this many packets.
const CONGESTION_MEMORY: f64 = 4.0;

/// The weight of a congested packet in the usual wait, so that lasting congestion becomes usual.
const CONGESTED_GAIN: f64 = 0.1;

/// A wait of more than this many means is no longer usual.
const USUAL: f64 = 4.0;

/// The wait in one direction of a path: usually exponential, but uniform during congestion.
#[derive(Clone, Copy, Debug)]
pub(super) struct Queue {
    pub mean: f64,
    pub variance: f64,
    /// The chance that the next packet meets congestion.
    congestion: f64,
}

impl Queue {
    pub const fn new(mean: f64) -> Self {
        Self { mean, variance: mean * mean, congestion: LEAST_CHANCE }
    }

    /// The probability density of a `wait`, in an exchange that waited `total` both ways.
    pub fn density(&self, wait: f64, total: f64) -> f64 {
        (1.0 - self.congestion) * libm::exp(-wait / self.mean) / self.mean
            + self.flat_density(total)
    }

    fn flat_density(&self, total: f64) -> f64 {
        self.congestion / (total + USUAL * self.mean)
    }

    /// The chance that a packet with this `wait` met congestion.
    pub fn congested(&self, wait: f64, total: f64) -> f64 {
        self.flat_density(total) / self.density(wait, total)
    }

    /// Moves by `gain` towards a wait that is known to within `variance`. `slack` is the
    /// uncertainty of the least delay, which lets a mean of zero grow.
    pub fn learn(&mut self, (wait, variance): (f64, f64), congested: f64, gain: f64, slack: f64) {
        let congestion = self.congestion + (congested - self.congestion) / CONGESTION_MEMORY;
        self.congestion = congestion.clamp(LEAST_CHANCE, 1.0 - LEAST_CHANCE);
        let gain = gain * (1.0 - congested + congested * CONGESTED_GAIN);
        let longest = USUAL * (self.mean + slack);
        let error = wait.min(longest) - self.mean;
        let square = (1.0 - gain) * error * error + variance.min(longest * longest);
        self.mean += gain * error;
        self.variance += gain * (square - self.variance);
    }
}
