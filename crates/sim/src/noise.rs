//! Seeded random variates.

use std::f64::consts::TAU;

/// A repeatable source of noise.
#[derive(Clone, Debug)]
pub struct Noise(fastrand::Rng);

impl Noise {
    /// The same seed gives the same noise.
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// An independent source, so that drawing from one does not shift the other.
    pub fn fork(&mut self) -> Self {
        Self(self.0.fork())
    }

    /// Uniform from 0 up to 1.
    pub fn uniform(&mut self) -> f64 {
        self.0.f64()
    }

    /// True with this probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// Exponential with this mean.
    pub fn exponential(&mut self, mean: f64) -> f64 {
        -mean * (1.0 - self.uniform()).ln()
    }

    /// Normal about zero with this standard deviation, by Box and Muller's transform.
    pub fn normal(&mut self, deviation: f64) -> f64 {
        deviation * self.exponential(2.0).sqrt() * (TAU * self.uniform()).cos()
    }
}
