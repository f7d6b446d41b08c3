//! A quartz oscillator: off frequency, and wandering.

use syncclock::{Rate, Span};

use crate::{Noise, rate};

/// Turns true time into an oscillator's own. Both start from zero.
#[derive(Clone, Debug)]
pub struct Oscillator {
    /// How fast it runs. It may be changed between calls, as by a change of temperature.
    pub error: Rate,
    wander: f64,
    noise: Noise,
    true_time: Span,
    own_time: Span,
}

impl Oscillator {
    /// An oscillator whose `error` takes a normal step of deviation `wander` every true second.
    pub fn new(error: Rate, wander: f64, noise: Noise) -> Self {
        Self { error, wander, noise, true_time: Span::ZERO, own_time: Span::ZERO }
    }

    /// The true time that it has run to.
    pub fn true_time(&self) -> Span {
        self.true_time
    }

    /// Runs on to `true_time`, unless that has passed, and returns its own time.
    pub fn run_to(&mut self, true_time: Span) -> Span {
        while self.true_time < true_time {
            let next_second = Span::from_secs(self.true_time.floor_secs() + 1);
            let elapsed = next_second.min(true_time) - self.true_time;
            self.own_time += elapsed + elapsed * self.error;
            self.true_time += elapsed;
            if self.true_time == next_second && self.wander > 0.0 {
                self.error += rate(self.noise.normal(self.wander));
            }
        }
        self.own_time
    }
}
