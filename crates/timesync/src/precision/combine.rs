//! The bias of each survivor, which lowers its weight in the mean. Units are seconds.
//!
//! A source is biased if its path is slower one way, or its clock is a little wrong. That shows
//! only as a gap between two sources, so most of each gap is assigned to the one with the lower
//! score. A short path, which allows little bias, raises the score, and so do sources that agree.

/// A source's residual is averaged over this many polls.
const MEMORY: f64 = 256.0;

/// A tracker's error lasts for about this many polls, so fewer do not average it out.
const CORRELATED: f64 = 16.0;

/// The standard deviations by which two offsets, and two residuals, may differ by chance.
const SIGMAS: [f64; 2] = [4.0, 3.0];

/// A gap is shared by this power of the support: twice the support takes a 65th of the gap.
const SCORE_EXPONENT: f64 = 6.0;

/// A source's mean distance from the combined result. It shows a smaller bias than one poll can.
#[derive(Clone, Copy, Debug)]
pub(super) struct Residual {
    mean: f64,
    polls: f64,
}

impl Residual {
    pub const NONE: Self = Self { mean: 0.0, polls: 0.0 };

    pub fn note(&mut self, distance: f64) {
        self.polls = (self.polls + 1.0).min(MEMORY);
        self.mean += (distance - self.mean) / self.polls;
    }
}

/// A source that has passed selection.
#[derive(Clone, Copy, Debug)]
pub(super) struct Survivor {
    pub offset: f64,
    pub variance: f64,
    /// The greatest bias that an honest source can have. It is above zero.
    pub max_bias: f64,
    pub residual: Residual,
}

impl Survivor {
    /// The square of the gap to another source, as far as chance does not explain it.
    fn gap(&self, other: &Self) -> f64 {
        let variance = self.variance + other.variance;
        let averaged =
            (CORRELATED / self.residual.polls.min(other.residual.polls).max(1.0)).min(1.0);
        let now = square(self.offset - other.offset) - square(SIGMAS[0]) * variance;
        let long_term = square(self.residual.mean - other.residual.mean)
            - square(SIGMAS[1]) * variance * averaged;
        now.max(long_term).max(0.0)
    }

    /// This source's score among `all`, which include it.
    pub fn score(&self, all: impl Iterator<Item = Self>) -> f64 {
        let support = all.map(|other| {
            let variance = self.variance + other.variance;
            variance / (variance + self.gap(&other)) / libm::sqrt(other.max_bias)
        });
        libm::pow(support.sum(), SCORE_EXPONENT)
    }

    /// The square of its likely bias, given its `score` and those of `all`.
    pub fn bias(&self, score: f64, all: impl Iterator<Item = (Self, f64)>) -> f64 {
        let share =
            |(other, theirs): (Self, f64)| self.gap(&other) * square(theirs / (score + theirs));
        all.map(share).fold(0.0, f64::max)
    }
}

pub(super) fn square(value: f64) -> f64 {
    value * value
}
