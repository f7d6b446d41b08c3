//! The shortest round trip of a path, and when it has become longer. Units are seconds.

/// Round trips to a block, and blocks remembered. A path that has become slower in one direction
/// is taken to be jammed until the last faster block is forgotten.
const BLOCK: u32 = 64;
const BLOCKS: u32 = 8;

/// The slow round trips in a row that can show a new route.
pub(super) const RUN: u32 = 8;

/// The shortest round trip of each recent block.
#[derive(Clone, Debug)]
pub(super) struct Floor {
    shortest: [f64; BLOCKS as usize],
    seen: u32,
}

impl Floor {
    pub const UNKNOWN: Self = Self { shortest: [f64::INFINITY; BLOCKS as usize], seen: 0 };

    pub fn note(&mut self, delay: f64) {
        let block = &mut self.shortest[(self.seen / BLOCK % BLOCKS) as usize];
        *block = if self.seen.is_multiple_of(BLOCK) { delay } else { block.min(delay) };
        self.seen = self.seen.wrapping_add(1);
    }

    /// Infinite before the first round trip.
    pub fn delay(&self) -> f64 {
        self.shortest.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The round trips that it is the shortest of.
    pub fn samples(&self) -> u32 {
        self.seen.min(BLOCK * BLOCKS)
    }
}

/// Round trips in a row that were all well above the floor.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub length: u32,
    pub shortest: f64,
    /// How far the offset of the shortest was from the prediction.
    pub miss: f64,
    sum: f64,
}

impl Run {
    pub const EMPTY: Self = Self { length: 0, shortest: f64::INFINITY, miss: 0.0, sum: 0.0 };

    pub fn extend(&mut self, delay: f64, miss: f64) {
        (self.length, self.sum) = (self.length + 1, self.sum + delay);
        if delay < self.shortest {
            (self.shortest, self.miss) = (delay, miss.abs());
        }
    }

    /// How much longer than the shortest they were, on average.
    pub fn spread(&self) -> f64 {
        (self.sum / f64::from(self.length) - self.shortest).max(0.0)
    }

    /// Whether this is a new route and not a jam: the delays lie close together, and both
    /// directions have risen alike. `deviation` is that of the predicted offset.
    ///
    /// A rise of only a few times the `usual` wait always counts. The filters may by now have put
    /// it all in one direction, and no later sample could prove them wrong.
    pub fn is_route(&self, floor: f64, deviation: f64, usual: f64) -> bool {
        let (rise, spread) = (self.shortest - floor, self.spread());
        let alike = self.miss < (3.0 * deviation + spread / 2.0).min(rise / 7.0);
        rise > 2.0 * spread && (alike || rise < 5.0 * usual)
    }
}
