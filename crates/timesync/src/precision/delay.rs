//! What a round trip says about the error of its sample. Units are seconds.

/// Round trips to a block, and blocks remembered. A route that has become slower for good is
/// taken for congestion until the last faster block is forgotten.
const BLOCK: u32 = 64;
const BLOCKS: usize = 8;

/// The shortest round trip of each recent block, newest first.
#[derive(Clone, Debug)]
pub(super) struct Delays {
    shortest: heapless::Deque<f64, BLOCKS>,
    count: u32,
}

impl Delays {
    pub const NONE: Self = Self { shortest: heapless::Deque::new(), count: 0 };

    /// Notes a round trip, and returns the variance of the offset that was measured with it.
    ///
    /// A packet that took `excess` longer than the path needs was held up on the way out, the way
    /// back or both, so the offset is wrong by anything within ±`excess`/2: a variance of
    /// `excess`²/12.
    pub fn weigh(&mut self, delay: f64) -> f64 {
        if self.count == 0 {
            if self.shortest.is_full() {
                self.shortest.pop_back();
            }
            let _ = self.shortest.push_front(delay);
        }
        self.count = (self.count + 1) % BLOCK;
        if let Some(newest) = self.shortest.front_mut() {
            *newest = newest.min(delay);
        }
        let excess = delay - self.floor() + self.doubt();
        excess * excess / 12.0
    }

    /// The shortest round trip remembered.
    pub fn floor(&self) -> f64 {
        self.shortest.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// How much faster still the path may be: about as much as the blocks disagree on the floor.
    /// Until there are blocks to compare, nothing rules out a path that takes no time at all.
    fn doubt(&self) -> f64 {
        let blocks = || self.shortest.iter().copied();
        let upper = blocks().filter(|&a| blocks().filter(|&b| b <= a).count() >= BLOCKS / 2);
        let (median, floor) = (upper.fold(f64::INFINITY, f64::min), self.floor());
        (median - floor).min(floor)
    }
}
