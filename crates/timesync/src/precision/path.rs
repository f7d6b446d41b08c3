//! The network path to one source: its *floor*, which is the least recent round trip, and the wait
//! above that in each direction. Units are seconds.

use core::mem;

use super::measurement::{Measurement, Queue};
use super::real::{Real, real};

/// The queues are averaged over about this many exchanges.
const MEMORY: u32 = 64;

/// For this many exchanges, too little is known of the offset to tell the directions apart.
const WARM_UP: u32 = 8;

/// A round trip is slow if it waited this many means of the shorter queue.
const SLOW: Real = real!(2.5);

/// The floor is never known better than this, which keeps every mean and excess above zero.
const MIN_FLOOR_ERROR: Real = real!(20e-9);

#[derive(Clone, Debug)]
pub(super) struct Path {
    floor: Floor,
    run: SlowRun,
    /// Out, and back.
    queues: [Queue; 2],
}

impl Path {
    pub const UNKNOWN: Self =
        Self { floor: Floor::UNKNOWN, run: SlowRun::EMPTY, queues: [Queue::EMPTY; 2] };

    pub fn floor(&self) -> Real {
        self.floor.delay
    }

    /// The variance of a usual sample's offset, which is a quarter of its round trip's.
    pub fn jitter(&self) -> Real {
        (self.queues[0].variance + self.queues[1].variance).shifted(-2)
    }

    fn usual_wait(&self) -> Real {
        self.queues[0].mean + self.queues[1].mean
    }

    /// Records a round trip. Its offset was `innovation` above a prediction with this `deviation`.
    #[inline(never)]
    pub fn note(&mut self, delay: Real, innovation: Real, deviation: Real) {
        let fall = self.floor() - delay;
        if self.floor.samples() > WARM_UP && fall.half() > self.usual_wait() {
            *self = Self::UNKNOWN;
        } else if self.floor.samples() > 0 && fall > Real::ZERO {
            self.queues.iter_mut().for_each(|queue| queue.mean += fall.half());
        }
        self.floor.note(delay);

        let (samples, excess) = (self.floor.samples(), delay - self.floor());
        if samples <= WARM_UP {
            let mean = self.queues[0].mean;
            self.queues =
                [Queue::new(mean + (excess.half() - mean) / Real::from_count(samples)); 2];
        } else if excess > SLOW * self.queues[0].mean.min(self.queues[1].mean) {
            self.run.extend(delay, innovation);
        } else {
            self.run = SlowRun::EMPTY;
        }
        if self.run.length == RUN {
            let run = mem::replace(&mut self.run, SlowRun::EMPTY);
            if run.is_route_change(self.floor(), deviation, self.usual_wait()) {
                (self.floor, self.queues) = (Floor::UNKNOWN, [Queue::new(run.spread().half()); 2]);
                (0..RUN).for_each(|_| self.floor.note(run.shortest));
            }
        }
    }

    /// How much faster than the floor each direction may yet be.
    ///
    /// The least of n round trips is about √(ab/n) + (a + b)/n above the true floor, for
    /// exponential waits with means a and b. The first few also add a part of the floor itself.
    fn floor_error(&self) -> Real {
        let (samples, [out, back]) = (self.floor.samples(), &self.queues);
        let count = Real::from_count(samples);
        let unseen = (out.mean * back.mean / count).sqrt() + self.usual_wait() / count;
        let untried = self.floor().shifted(2 - 2 * samples as i32);
        ((unseen + untried).min(self.floor()) + MIN_FLOOR_ERROR).half()
    }

    /// From 0 for waits that begin at a sharp floor, to 1 for a bell curve. The square of the mean
    /// over the variance is 1 for an exponential, and about 4 for a bell seen from its least.
    fn bell(&self) -> Real {
        let variance = real!(8.0) * self.jitter() + MIN_FLOOR_ERROR.squared();
        let shape = self.usual_wait().squared() / variance;
        (shape - real!(1.5)).half().within(Real::ZERO, Real::ONE)
    }

    /// How much of the usual wait to move from the way back to the way out. Only their variances
    /// can show that they differ, so they count as alike until one has about three times the other's.
    fn evened(&self) -> Real {
        let [out, back] = &self.queues;
        let contrast = (out.variance - back.variance) / self.jitter().shifted(1);
        (back.mean - out.mean).half() / (Real::ONE + contrast.squared().squared().squared())
    }

    /// The measurement for the last round trip, whose timestamps have this `resolution`. If the
    /// waits have no sharp floor, the usual wait counts as noise instead of excess.
    #[inline(never)]
    pub fn measure(&self, delay: Real, resolution: Real) -> Measurement {
        let (floor_error, bell, evened) = (self.floor_error(), self.bell(), self.evened());
        let seen = (delay - self.floor() - bell * self.usual_wait()).max(Real::ZERO);
        let (excess, [out, back]) = (seen + floor_error.shifted(1), &self.queues);
        Measurement {
            excess,
            noise: resolution.squared() + floor_error.squared() + bell * self.jitter(),
            waits: [
                out.density(floor_error + evened, excess),
                back.density(floor_error - evened, excess),
            ],
        }
    }

    /// Shares the last round trip's wait between the queues. Its offset turned out `error` too
    /// high, give or take `variance`.
    #[inline(never)]
    pub fn learn(&mut self, delay: Real, measurement: &Measurement, error: Real, variance: Real) {
        let (samples, floor_error) = (self.floor.samples(), self.floor_error());
        if samples <= WARM_UP {
            return;
        }
        let excess = delay - self.floor();
        let out = (excess.half() + error).within(Real::ZERO, excess);
        let gain = Real::ONE / Real::from_count(samples.min(MEMORY));
        for (way, wait) in [out, excess - out].into_iter().enumerate() {
            let chance = measurement.waits[way].congested(wait + floor_error);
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
    shortest: [Real; BLOCKS as usize],
    /// The shortest of those. It is `Real::MAX` before the first round trip.
    delay: Real,
    seen: u32,
}

impl Floor {
    const UNKNOWN: Self =
        Self { shortest: [Real::MAX; BLOCKS as usize], delay: Real::MAX, seen: 0 };

    fn note(&mut self, delay: Real) {
        let block = &mut self.shortest[(self.seen / BLOCK % BLOCKS) as usize];
        *block = if self.seen.is_multiple_of(BLOCK) { delay } else { delay.min(*block) };
        self.delay = self.shortest.iter().copied().fold(Real::MAX, Real::min);
        self.seen = self.seen.wrapping_add(1);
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
    shortest: Real,
    /// How far the offset of the shortest was from the prediction.
    innovation: Real,
    sum: Real,
}

impl SlowRun {
    const EMPTY: Self =
        Self { length: 0, shortest: Real::MAX, innovation: Real::ZERO, sum: Real::ZERO };

    fn extend(&mut self, delay: Real, innovation: Real) {
        (self.length, self.sum) = (self.length + 1, self.sum + delay);
        if delay < self.shortest {
            (self.shortest, self.innovation) = (delay, innovation.abs());
        }
    }

    /// How much longer than the shortest they were, on average.
    fn spread(&self) -> Real {
        (self.sum / Real::from_count(self.length) - self.shortest).max(Real::ZERO)
    }

    /// Whether this is a new route and not congestion: the delays lie close together, and both
    /// directions have risen alike. `deviation` is that of the predicted offset.
    ///
    /// A rise of only a few times the `usual` wait always counts. The filters may by now have put
    /// it all in one direction, and no later sample could prove them wrong.
    fn is_route_change(&self, floor: Real, deviation: Real, usual: Real) -> bool {
        let (rise, spread) = (self.shortest - floor, self.spread());
        let alike =
            self.innovation < (real!(3.0) * deviation + spread.half()).min(rise / real!(7.0));
        rise.half() > spread && (alike || rise < real!(5.0) * usual)
    }
}
