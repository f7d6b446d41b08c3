//! How long packets wait in one direction of a path. Units are seconds.

/// A jam is never ruled out, nor is its end.
const LEAST_CHANCE: f64 = 0.03;

/// Jams come in runs, so their chance is judged from about this many packets.
const JAM_MEMORY: f64 = 4.0;

/// What a jammed packet teaches of the usual wait. A jam that lasts becomes usual in the end.
const JAMMED_LESSON: f64 = 0.1;

/// A wait of more than this many means is no longer usual.
const USUAL: f64 = 4.0;

/// The usual wait is exponential. In a jam, any wait is as likely as any other.
#[derive(Clone, Copy, Debug)]
pub(super) struct Queue {
    pub mean: f64,
    pub variance: f64,
    /// The chance that the next packet is in a jam.
    jam: f64,
}

impl Queue {
    pub const fn new(mean: f64) -> Self {
        Self { mean, variance: mean * mean, jam: LEAST_CHANCE }
    }

    /// The probability density of a `wait`, in an exchange that waited `total` both ways.
    pub fn density(&self, wait: f64, total: f64) -> f64 {
        (1.0 - self.jam) * libm::exp(-wait / self.mean) / self.mean + self.jam_density(total)
    }

    fn jam_density(&self, total: f64) -> f64 {
        self.jam / (total + USUAL * self.mean)
    }

    /// The chance that a packet which waited so was in a jam.
    pub fn jammed(&self, wait: f64, total: f64) -> f64 {
        self.jam_density(total) / self.density(wait, total)
    }

    /// Moves by `gain` towards a wait that is known to within `variance`. `slack` is the doubt
    /// about where waiting begins, which lets a mean of zero grow.
    pub fn learn(&mut self, (wait, variance): (f64, f64), jammed: f64, gain: f64, slack: f64) {
        let jam = self.jam + (jammed - self.jam) / JAM_MEMORY;
        self.jam = jam.clamp(LEAST_CHANCE, 1.0 - LEAST_CHANCE);
        let gain = gain * (1.0 - jammed + jammed * JAMMED_LESSON);
        let longest = USUAL * (self.mean + slack);
        let miss = wait.min(longest) - self.mean;
        let square = (1.0 - gain) * miss * miss + variance.min(longest * longest);
        self.mean += gain * miss;
        self.variance += gain * (square - self.variance);
    }
}
