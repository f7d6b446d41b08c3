//! The network path to one source: its *floor*, which is the least recent round trip, and the wait
//! above that in each direction. Units are seconds.

use core::mem;

use super::measurement::{Measurement, Queue};

/// The queues are averaged over about this many exchanges.
const MEMORY: u32 = 64;

/// For this many exchanges, too little is known of the offset to tell the directions apart.
const WARM_UP: u32 = 8;

/// A round trip is slow if it waited this many means of the shorter queue.
const SLOW: f64 = 2.5;

/// The floor is never known better than this, which keeps every mean and excess above zero.
const MIN_FLOOR_ERROR: f64 = 20e-9;

#[derive(Clone, Debug)]
pub(super) struct Path {
    floor: Floor,
    run: SlowRun,
    /// Out, and back.
    queues: [Queue; 2],
}

impl Path {
    pub const UNKNOWN: Self =
        Self { floor: Floor::UNKNOWN, run: SlowRun::EMPTY, queues: [Queue::new(0.0); 2] };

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

    /// Records a round trip. Its offset was `innovation` above a prediction with this `deviation`.
    #[inline(never)]
    pub fn note(&mut self, delay: f64, innovation: f64, deviation: f64) {
        let fall = self.floor() - delay;
        if self.floor.samples() > WARM_UP && fall > 2.0 * self.usual_wait() {
            *self = Self::UNKNOWN;
        } else if self.floor.samples() > 0 && fall > 0.0 {
            self.queues.iter_mut().for_each(|queue| queue.mean += fall / 2.0);
        }
        self.floor.note(delay);

        let (samples, excess) = (self.floor.samples(), delay - self.floor());
        if samples <= WARM_UP {
            let mean = self.queues[0].mean;
            self.queues = [Queue::new(mean + (excess / 2.0 - mean) / f64::from(samples)); 2];
        } else if excess > SLOW * self.queues[0].mean.min(self.queues[1].mean) {
            self.run.extend(delay, innovation);
        } else {
            self.run = SlowRun::EMPTY;
        }
        if self.run.length == RUN {
            let run = mem::replace(&mut self.run, SlowRun::EMPTY);
            if run.is_route_change(self.floor(), deviation, self.usual_wait()) {
                (self.floor, self.queues) = (Floor::UNKNOWN, [Queue::new(run.spread() / 2.0); 2]);
                (0..RUN).for_each(|_| self.floor.note(run.shortest));
            }
        }
    }

    /// How much faster than the floor each direction may yet be.
    ///
    /// The least of n round trips is about √(ab/n) + (a + b)/n above the true floor, for
    /// exponential waits with means a and b. The first few also add a part of the floor itself.
    fn floor_error(&self) -> f64 {
        let (samples, [out, back]) = (self.floor.samples(), &self.queues);
        let count = f64::from(samples);
        let unseen = libm::sqrt(out.mean * back.mean / count) + self.usual_wait() / count;
        let untried = libm::scalbn(self.floor(), 2 - 2 * samples as i32);
        ((unseen + untried).min(self.floor()) + MIN_FLOOR_ERROR) / 2.0
    }

    /// From 0 for waits that begin at a sharp floor, to 1 for a bell curve. The square of the mean
    /// over the variance is 1 for an exponential, and about 4 for a bell seen from its least.
    fn bell(&self) -> f64 {
        let wait = self.usual_wait();
        let shape = wait * wait / (8.0 * self.jitter() + MIN_FLOOR_ERROR * MIN_FLOOR_ERROR);
        ((shape - 1.5) / 2.0).clamp(0.0, 1.0)
    }

    /// The queues to use in a measurement. Only their variances can show that they differ, so they
    /// count as alike until one has about three times the other's.
    fn balanced(&self, floor_error: f64) -> [Queue; 2] {
        let [mut out, mut back] = self.queues;
        let contrast = (out.variance - back.variance) / (2.0 * self.jitter() + f64::MIN_POSITIVE);
        let evened = (back.mean - out.mean) / 2.0 / (1.0 + libm::pow(contrast, 8.0));
        out.mean += floor_error + evened;
        back.mean += floor_error - evened;
        [out, back]
    }

    /// The measurement for the last round trip, whose timestamps have this `resolution`. If the
    /// waits have no sharp floor, the usual wait counts as noise instead of excess.
    #[inline(never)]
    pub fn measure(&self, delay: f64, resolution: f64) -> Measurement {
        let (floor_error, bell) = (self.floor_error(), self.bell());
        Measurement {
            excess: (delay - self.floor() - bell * self.usual_wait()).max(0.0) + 2.0 * floor_error,
            noise: resolution * resolution + floor_error * floor_error + bell * self.jitter(),
            queues: self.balanced(floor_error),
        }
    }

    /// Shares the last round trip's wait between the queues. Its offset turned out `error` too
    /// high, give or take `variance`.
    #[inline(never)]
    pub fn learn(&mut self, delay: f64, measurement: &Measurement, error: f64, variance: f64) {
        let (samples, floor_error) = (self.floor.samples(), self.floor_error());
        if samples <= WARM_UP {
            return;
        }
        let excess = delay - self.floor();
        let out = (excess / 2.0 + error).clamp(0.0, excess);
        let gain = 1.0 / f64::from(samples.min(MEMORY));
        for (way, wait) in [out, excess - out].into_iter().enumerate() {
            let chance = measurement.queues[way].congested(wait + floor_error, measurement.excess);
            self.queues[way].learn((wait, variance), chance, gain, floor_error);
        }
    }
}

/// Round trips to a block, and blocks remembered. A path that has become slower in one direction
/// counts as congested until the last faster block is forgotten.
const BLOCK: u32 = 64;
const BLOCKS: u32 = 8;

/// The slow round trips in a row that can show a new route.
const RUN: u32 = 8;

/// The shortest round trip of each recent block.
#[derive(Clone, Debug)]
struct Floor {
    shortest: [f64; BLOCKS as usize],
    seen: u32,
}

impl Floor {
    const UNKNOWN: Self = Self { shortest: [f64::INFINITY; BLOCKS as usize], seen: 0 };

    fn note(&mut self, delay: f64) {
        let block = &mut self.shortest[(self.seen / BLOCK % BLOCKS) as usize];
        *block = if self.seen.is_multiple_of(BLOCK) { delay } else { block.min(delay) };
        self.seen = self.seen.wrapping_add(1);
    }

    /// Infinite before the first round trip.
    fn delay(&self) -> f64 {
        self.shortest.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// How many round trips the floor is the shortest of.
    fn samples(&self) -> u32 {
        self.seen.min(BLOCK * BLOCKS)
    }
}

/// Round trips in a row that were all well above the floor.
#[derive(Clone, Copy, Debug)]
struct SlowRun {
    length: u32,
    shortest: f64,
    /// How far the offset of the shortest was from the prediction.
    innovation: f64,
    sum: f64,
}

impl SlowRun {
    const EMPTY: Self = Self { length: 0, shortest: f64::INFINITY, innovation: 0.0, sum: 0.0 };

    fn extend(&mut self, delay: f64, innovation: f64) {
        (self.length, self.sum) = (self.length + 1, self.sum + delay);
        if delay < self.shortest {
            (self.shortest, self.innovation) = (delay, innovation.abs());
        }
    }

    /// How much longer than the shortest they were, on average.
    fn spread(&self) -> f64 {
        (self.sum / f64::from(self.length) - self.shortest).max(0.0)
    }

    /// Whether this is a new route and not congestion: the delays lie close together, and both
    /// directions have risen alike. `deviation` is that of the predicted offset.
    ///
    /// A rise of only a few times the `usual` wait always counts. The filters may by now have put
    /// it all in one direction, and no later sample could prove them wrong.
    fn is_route_change(&self, floor: f64, deviation: f64, usual: f64) -> bool {
        let (rise, spread) = (self.shortest - floor, self.spread());
        let alike = self.innovation < (3.0 * deviation + spread / 2.0).min(rise / 7.0);
        rise > 2.0 * spread && (alike || rise < 5.0 * usual)
    }
}
