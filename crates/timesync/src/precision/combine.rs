//! The weight of each survivor in the mean, which its bias lowers. Units are seconds.
//!
//! A source is biased if its path is slower one way, or its clock is a little wrong. That shows
//! only as a gap between two sources, so most of each gap is assigned to the one with the lower
//! score. A short path, which allows little bias, raises the score, and so do sources that agree.

use super::real::{Real, real};

/// A source's residual is averaged over this many polls.
const MEMORY: u32 = 256;

/// A tracker's error lasts for about this many polls, so fewer do not average it out.
const CORRELATED: u32 = 16;

/// The squares of the standard deviations by which two offsets, and two residuals, may differ by
/// chance.
const CHANCE: [Real; 2] = [real!(4.0 * 4.0), real!(3.0 * 3.0)];

/// A squared bias counts as this many times as much variance, since it does not average out.
const BIAS_PENALTY: Real = real!(4.0);

/// A source's mean distance from the combined result. It shows a smaller bias than one poll can.
#[derive(Clone, Copy, Debug)]
pub(super) struct Residual {
    mean: Real,
    polls: u32,
}

impl Residual {
    pub const NONE: Self = Self { mean: Real::ZERO, polls: 0 };

    pub fn note(&mut self, distance: Real) {
        self.polls = (self.polls + 1).min(MEMORY);
        self.mean += (distance - self.mean) / Real::from_count(self.polls);
    }
}

/// A source that has passed selection.
#[derive(Clone, Copy, Debug)]
pub(super) struct Survivor {
    offset: Real,
    variance: Real,
    residual: Real,
    /// The share of `variance` by which the residual may be out by chance.
    residual_chance: Real,
    /// What it adds to the score of each source that it agrees with.
    support: Real,
    score: Real,
    /// The square of its likely bias.
    bias: Real,
}

impl Survivor {
    /// `max_bias` is the greatest bias that an honest source can have.
    pub fn new(offset: Real, variance: Real, max_bias: Real, residual: Residual) -> Self {
        let averaged = real!(CORRELATED as f64) / Real::from_count(residual.polls.max(CORRELATED));
        let support = Real::ONE / max_bias.sqrt();
        Self {
            offset,
            variance,
            residual: residual.mean,
            residual_chance: CHANCE[1] * averaged,
            support,
            score: support,
            bias: Real::ZERO,
        }
    }

    /// The square of the gap to another source, as far as chance does not explain it.
    fn gap(&self, other: &Self) -> Real {
        let variance = self.variance + other.variance;
        let now = (self.offset - other.offset).squared() - CHANCE[0] * variance;
        let long_term = (self.residual - other.residual).squared()
            - self.residual_chance.max(other.residual_chance) * variance;
        now.max(long_term).max(Real::ZERO)
    }

    /// Its weight, once all have been [compared](compare).
    pub fn weight(&self) -> Real {
        Real::ONE / (self.variance + BIAS_PENALTY * self.bias)
    }
}

/// Finds each survivor's bias.
pub(super) fn compare(survivors: &mut [Survivor]) {
    each_pair(survivors, |a, b, gap| {
        let variance = a.variance + b.variance;
        let agreement = variance / (variance + gap);
        a.score += agreement * b.support;
        b.score += agreement * a.support;
    });
    // A gap is shared by the sixth power: twice the score takes a 65th of it.
    survivors.iter_mut().for_each(|it| it.score = (it.score.squared() * it.score).squared());
    each_pair(survivors, |a, b, gap| {
        let scale = gap / (a.score + b.score).squared();
        a.bias = a.bias.max(scale * b.score.squared());
        b.bias = b.bias.max(scale * a.score.squared());
    });
}

/// Visits each pair once, with its gap.
fn each_pair(mut rest: &mut [Survivor], visit: fn(&mut Survivor, &mut Survivor, Real)) {
    while let Some(a) = rest.split_off_first_mut() {
        for b in rest.iter_mut() {
            let gap = a.gap(b);
            visit(a, b, gap);
        }
    }
}
