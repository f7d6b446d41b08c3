//! What is known of the way to one source: its floor, and a queue in each direction. Units are
//! seconds.

use core::mem;

use super::floor::{Floor, RUN, Run};
use super::measurement::Evidence;
use super::queue::Queue;

/// The queues are judged from about this many exchanges.
const MEMORY: u32 = 64;

/// Up to this many, too little is known of the offset to tell the directions apart.
const FIRST: u32 = 8;

/// A round trip is slow if it waited this many means of the shorter queue.
const SLOW: f64 = 2.5;

/// The floor is never known better than this, which keeps every mean and excess above zero.
const LEAST_DOUBT: f64 = 20e-9;

#[derive(Clone, Debug)]
pub(super) struct Path {
    floor: Floor,
    run: Run,
    /// Out, and back.
    queues: [Queue; 2],
}

impl Path {
    pub const UNKNOWN: Self =
        Self { floor: Floor::UNKNOWN, run: Run::EMPTY, queues: [Queue::new(0.0); 2] };

    pub fn floor(&self) -> f64 {
        self.floor.delay()
    }

    /// The variance of a usual sample's offset, which is a quarter of its round trip's.
    pub fn jitter(&self) -> f64 {
        (self.queues[0].variance + self.queues[1].variance) / 4.0
    }

    fn usual_wait(&self) -> f64 {
        self.queues[0].mean + self.queues[1].mean
    }

    /// Takes in a round trip, whose offset was `miss` above a prediction with this `deviation`.
    #[inline(never)]
    pub fn note(&mut self, delay: f64, miss: f64, deviation: f64) {
        let fall = self.floor() - delay;
        if self.floor.samples() > FIRST && fall > 2.0 * self.usual_wait() {
            *self = Self::UNKNOWN;
        } else if self.floor.samples() > 0 && fall > 0.0 {
            self.queues.iter_mut().for_each(|queue| queue.mean += fall / 2.0);
        }
        self.floor.note(delay);

        let (samples, excess) = (self.floor.samples(), delay - self.floor());
        if samples <= FIRST {
            let mean = self.queues[0].mean;
            self.queues = [Queue::new(mean + (excess / 2.0 - mean) / f64::from(samples)); 2];
        } else if excess > SLOW * self.queues[0].mean.min(self.queues[1].mean) {
            self.run.extend(delay, miss);
        } else {
            self.run = Run::EMPTY;
        }
        if self.run.length == RUN {
            let run = mem::replace(&mut self.run, Run::EMPTY);
            if run.is_route(self.floor(), deviation, self.usual_wait()) {
                (self.floor, self.queues) = (Floor::UNKNOWN, [Queue::new(run.spread() / 2.0); 2]);
                (0..RUN).for_each(|_| self.floor.note(run.shortest));
            }
        }
    }

    /// How much faster than the floor each direction may yet be.
    ///
    /// The least of n round trips is about √(ab/n) + (a + b)/n above the true floor, if the waits
    /// are exponential with means a and b. The first few say little, so they begin from the whole.
    fn doubt(&self) -> f64 {
        let (samples, [out, back]) = (self.floor.samples(), &self.queues);
        let count = f64::from(samples);
        let unseen = libm::sqrt(out.mean * back.mean / count) + self.usual_wait() / count;
        let untried = libm::scalbn(self.floor(), 2 - 2 * samples as i32);
        ((unseen + untried).min(self.floor()) + LEAST_DOUBT) / 2.0
    }

    /// From 0 for waits that begin at a sharp floor, to 1 for a bell curve. The square of the mean
    /// over the variance is 1 for an exponential, and about 4 for a bell seen from its least.
    fn softness(&self) -> f64 {
        let wait = self.usual_wait();
        let shape = wait * wait / (8.0 * self.jitter() + LEAST_DOUBT * LEAST_DOUBT);
        ((shape - 1.5) / 2.0).clamp(0.0, 1.0)
    }

    /// The queues as a sample is weighed with them. Only their variances can show that they differ,
    /// so they count as alike until one has about three times the other's.
    fn balanced(&self, doubt: f64) -> [Queue; 2] {
        let [mut out, mut back] = self.queues;
        let contrast = (out.variance - back.variance) / (2.0 * self.jitter() + f64::MIN_POSITIVE);
        let evened = (back.mean - out.mean) / 2.0 / (1.0 + libm::pow(contrast, 8.0));
        out.mean += doubt + evened;
        back.mean += doubt - evened;
        [out, back]
    }

    /// What the last round trip says of its sample, whose timestamps have this `resolution`.
    /// Without a sharp floor, the usual wait is noise and no bound.
    #[inline(never)]
    pub fn weigh(&self, delay: f64, resolution: f64) -> Evidence {
        let (doubt, softness) = (self.doubt(), self.softness());
        Evidence {
            excess: (delay - self.floor() - softness * self.usual_wait()).max(0.0) + 2.0 * doubt,
            noise: resolution * resolution + doubt * doubt + softness * self.jitter(),
            queues: self.balanced(doubt),
        }
    }

    /// Shares the last round trip's wait between the queues. Its offset turned out `error` too
    /// high, give or take `variance`.
    #[inline(never)]
    pub fn learn(&mut self, delay: f64, evidence: &Evidence, error: f64, variance: f64) {
        let (samples, doubt) = (self.floor.samples(), self.doubt());
        if samples <= FIRST {
            return;
        }
        let excess = delay - self.floor();
        let out = (excess / 2.0 + error).clamp(0.0, excess);
        let gain = 1.0 / f64::from(samples.min(MEMORY));
        for (way, wait) in [out, excess - out].into_iter().enumerate() {
            let jammed = evidence.queues[way].jammed(wait + doubt, evidence.excess);
            self.queues[way].learn((wait, variance), jammed, gain, doubt);
        }
    }
}
