//! The parts that a packet's delay is made of. Times are in seconds.

use std::ops::Range;

use crate::Noise;

pub(super) const US: f64 = 1e-6;
pub(super) const MS: f64 = 1e-3;

/// The delay of a packet that never arrives.
pub(super) const LOST: f64 = f64::INFINITY;

/// One packet, about to travel.
pub struct Trip<'a> {
    /// The number of the machine that is asked, or that answers.
    pub server: usize,
    /// Whether it is a request.
    pub out: bool,
    /// The true time.
    pub time: f64,
    /// What its delay is drawn from.
    pub noise: &'a mut Noise,
}

impl Trip<'_> {
    /// A `floor`, and an exponential wait with this `mean`.
    pub(super) fn queue(&mut self, floor: f64, mean: f64) -> f64 {
        floor + self.noise.exponential(mean)
    }

    pub(super) fn lan(&mut self) -> f64 {
        self.queue(100.0 * US, 100.0 * US)
    }

    pub(super) fn wan(&mut self) -> f64 {
        self.queue(5.0 * MS, MS)
    }

    pub(super) fn either<T>(&self, request: T, reply: T) -> T {
        if self.out { request } else { reply }
    }

    /// `delay` in a period, and otherwise nothing.
    pub(super) fn during(&self, period: Range<f64>, delay: f64) -> f64 {
        if period.contains(&self.time) { delay } else { 0.0 }
    }

    /// A queue that stands in this `part` of each `cycle`.
    pub(super) fn load(&mut self, part: Range<f64>, cycle: f64, floor: f64, mean: f64) -> f64 {
        if part.contains(&(self.time % cycle)) { self.queue(floor, mean) } else { 0.0 }
    }

    /// By this `chance`, a wait of up to `longest`.
    pub(super) fn spike(&mut self, chance: f64, longest: f64) -> f64 {
        if self.noise.chance(chance) { longest * self.noise.uniform() } else { 0.0 }
    }
}
