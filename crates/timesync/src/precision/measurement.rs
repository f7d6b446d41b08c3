//! What one exchange says of the offset. Units are seconds.
//!
//! An exchange that took `excess` longer than the least round trip waited on the way out, the way
//! back, or both. Each split of the excess gives another offset, all within ±`excess`/2 of the
//! measured one. A model of each direction's queue says which splits are likely.

use super::log::{self, Fixed};
use super::real::{Real, real};

/// The splits that are tried. More gain nothing.
const SPLITS: i32 = 8;

/// The splits lie within this many standard deviations of the prediction.
const REACH: Real = real!(4.0);

#[derive(Clone, Copy, Debug)]
pub(super) struct Measurement {
    /// Always above zero.
    pub excess: Real,
    /// The variance of the error that waiting does not explain.
    pub noise: Real,
    /// Out, and back.
    pub waits: [Density; 2],
}

/// A prediction of the offset, corrected by a sample.
#[derive(Clone, Copy, Debug)]
pub(super) struct Posterior {
    /// How likely the prediction made the sample, up to a constant factor.
    pub likelihood: Real,
    /// How far the prediction moves, and the variance that it is left with. Both count the noise
    /// as a part of the prediction.
    pub shift: Real,
    pub variance: Real,
}

impl Measurement {
    /// The variance of the measured offset, if nothing else is known.
    pub fn variance(&self) -> Real {
        self.excess.squared() * real!(1.0 / 12.0) + self.noise
    }

    /// By how many standard deviations a prediction with this `variance` is outside ±`excess`/2.
    /// The `innovation` is the measured offset less the predicted one.
    pub fn distance(&self, innovation: Real, variance: Real) -> Real {
        (innovation.abs() - self.excess.half()) / (variance + self.noise).sqrt()
    }

    /// Applies Bayes' rule to a prediction, by summing over the request's share of the wait.
    pub fn posterior(&self, innovation: Real, variance: Real) -> Posterior {
        let variance = variance + self.noise;
        let (predicted, deviation) = (self.excess.half() + innovation, variance.sqrt());
        let nearest = predicted.within(Real::ZERO, self.excess);
        let (rest, reach) = (self.excess - nearest, REACH * deviation);
        let (below, above) = (nearest.min(reach), rest.min(reach));
        let width = (below + above) * real!(1.0 / SPLITS as f64);

        // The first split's error, and each direction's shortest wait.
        let middle = width.half();
        let error = nearest - predicted - below + middle;
        let step = width / deviation;
        let ramps = [
            Ramp::new(error / deviation, step),
            self.waits[0].log_odds(nearest - below + middle, width),
            self.waits[1].log_odds(rest - above + middle, width),
        ];
        let (mass, mean, spread) = weigh(&ramps);
        let spread = spread.max(real!(1.0 / 12.0));
        Posterior {
            likelihood: mass * step,
            shift: -(error + width * mean),
            variance: (width.squared() * spread).min(variance),
        }
    }
}

/// A value that changes evenly from one split to the next.
struct Ramp {
    first: Fixed,
    step: Fixed,
}

impl Ramp {
    fn new(first: Real, step: Real) -> Self {
        Self { first: first.to_fixed(), step: step.to_fixed() }
    }

    fn at(&self, split: i32) -> Fixed {
        self.first + self.step * split
    }
}

/// Weighs each split by its `error` in standard deviations, and by the density of its two waits.
/// Returns the total weight, and the mean and variance of the split's number.
fn weigh([error, out, back]: &[Ramp; 3]) -> (Real, Real, Real) {
    let (mut logs, mut greatest) = ([0; SPLITS as usize], Fixed::MIN);
    for (split, log) in (0..).zip(&mut logs) {
        let waits = log::ln_1p_exp(out.at(split)) + log::ln_1p_exp(back.at(SPLITS - 1 - split));
        *log = waits - log::product(error.at(split), error.at(split) / 2);
        greatest = greatest.max(*log);
    }
    let (mut total, mut sum, mut squares) = (0, 0, 0);
    for (split, log) in (0..).zip(&logs) {
        let weight = log::decay(greatest - log);
        total += weight;
        sum += weight * split;
        squares += weight * split * split;
    }
    let total = Real::from_fixed(total);
    let mean = Real::from_fixed(sum) / total;
    (total * Real::exp(greatest), mean, Real::from_fixed(squares) / total - mean.squared())
}

/// How likely each wait in one direction is, in one exchange. The density is in proportion to one
/// plus the odds that the wait is a usual one, and not congestion.
#[derive(Clone, Copy, Debug)]
pub(super) struct Density {
    /// The logarithm of the odds for a wait of zero, and its fall for each second more.
    log_odds: Fixed,
    fall: Real,
}

impl Density {
    /// The logarithm of the odds, for waits that are `width` apart.
    fn log_odds(&self, shortest: Real, width: Real) -> Ramp {
        let fall = Ramp::new(shortest * self.fall, width * self.fall);
        Ramp { first: self.log_odds - fall.first, step: -fall.step }
    }

    /// The chance that a packet with this `wait` met congestion.
    pub fn congested(&self, wait: Real) -> Real {
        Real::ONE / (Real::ONE + Real::exp(self.log_odds - (wait * self.fall).to_fixed()))
    }
}

/// The chance of congestion stays at least this far from 0 and from 1.
const LEAST_CHANCE: Real = real!(0.03);

/// Congestion comes in runs, so its chance is averaged over about this many packets.
const CONGESTION_MEMORY: Real = real!(4.0);

/// The weight of a congested packet in the usual wait, so that lasting congestion becomes usual.
const CONGESTED_GAIN: Real = real!(0.1);

/// A wait of more than this many means is no longer usual.
const USUAL: Real = real!(4.0);

/// The wait in one direction of a path: usually exponential, but uniform during congestion.
#[derive(Clone, Copy, Debug)]
pub(super) struct Queue {
    pub mean: Real,
    pub variance: Real,
    /// The chance that the next packet meets congestion.
    congestion: Real,
}

impl Queue {
    pub const EMPTY: Self =
        Self { mean: Real::ZERO, variance: Real::ZERO, congestion: LEAST_CHANCE };

    pub fn new(mean: Real) -> Self {
        Self { mean, variance: mean.squared(), ..Self::EMPTY }
    }

    /// The density if the usual wait is `extra` longer, in an exchange that waited `total` both ways.
    pub fn density(&self, extra: Real, total: Real) -> Density {
        let fall = Real::ONE / (self.mean + extra);
        let odds = (Real::ONE - self.congestion) / self.congestion * (total * fall + USUAL);
        Density { log_odds: odds.ln(), fall }
    }

    /// Moves by `gain` towards a wait that is known to within `variance`. `slack` is the
    /// uncertainty of the least delay, which lets a mean of zero grow.
    pub fn learn(
        &mut self,
        (wait, variance): (Real, Real),
        congested: Real,
        gain: Real,
        slack: Real,
    ) {
        let congestion = self.congestion + (congested - self.congestion) / CONGESTION_MEMORY;
        self.congestion = congestion.within(LEAST_CHANCE, Real::ONE - LEAST_CHANCE);
        let gain = gain * (Real::ONE - congested + congested * CONGESTED_GAIN);
        let longest = USUAL * (self.mean + slack);
        let error = wait.min(longest) - self.mean;
        let square = (Real::ONE - gain) * error.squared() + variance.min(longest.squared());
        self.mean += gain * error;
        self.variance += gain * (square - self.variance);
    }
}
