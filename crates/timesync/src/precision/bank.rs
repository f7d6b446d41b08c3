//! Kalman filters side by side, one for each power of ten of the oscillator's wander. Each is
//! trusted as far as it has predicted the samples (the "interacting multiple model" method).
//! Units are seconds.

use super::kalman::Belief;
use super::measurement::Evidence;

/// The variance that each filter expects the frequency to gain in a second: from an oven-controlled
/// crystal to one whose temperature has just jumped.
const WANDER: [f64; 9] = [1e-20, 1e-19, 1e-18, 1e-17, 1e-16, 1e-15, 1e-14, 1e-13, 1e-12];
const WILDEST: usize = WANDER.len() - 1;

/// The chance, at each sample, that the oscillator has changed its character to a given other
/// one. It keeps the losing filters close enough to take over at once.
const SWITCH: f64 = 1e-5;

/// The variance of a crystal's frequency before anything is measured: 100 ppm, squared.
pub(super) const UNKNOWN_RATE: f64 = 1e-8;

/// The chance that the frequency which the filters start from is wrong altogether.
const WRONG_RATE: f64 = 0.01;

/// A sample is an outlier if its bound is this many standard deviations from any prediction.
const GATE: f64 = 6.0;

/// Each filter's share of the trust, and its belief as of the last sample.
#[derive(Clone, Debug)]
pub(super) struct Bank([(f64, Belief); WANDER.len()]);

impl Bank {
    pub const IDLE: Self = Self([(1.0 / WANDER.len() as f64, Belief::ZERO); WANDER.len()]);

    /// Starts from a sample at offset zero, and a `rate` with its variance. What has been learned
    /// of the wander stays.
    #[inline(never)]
    pub fn restart(&mut self, evidence: &Evidence, (rate, rate_variance): (f64, f64)) {
        let offset_variance = evidence.variance();
        for (_, belief) in &mut self.0 {
            *belief = Belief { rate, offset_variance, rate_variance, ..Belief::ZERO };
        }
        let (trust, sceptic) = &mut self.0[WILDEST];
        *trust += WRONG_RATE;
        sceptic.rate_variance = rate_variance.max(UNKNOWN_RATE);
    }

    /// The filters' joint belief, `dt` after the last sample.
    #[inline(never)]
    pub fn after(&self, dt: f64) -> Belief {
        let filters = self.0.iter().zip(&WANDER);
        Belief::blend(filters.map(|(&(trust, belief), &wander)| (trust, belief.after(dt, wander))))
    }

    /// Takes in a sample `dt` after the last. Returns false, and changes nothing, for an outlier.
    #[inline(never)]
    pub fn observe(&mut self, dt: f64, offset: f64, evidence: &Evidence) -> bool {
        let consensus = self.after(0.0);
        let explains = |belief: &Belief| {
            let wild = belief.after(dt, WANDER[WILDEST]);
            evidence.surprise(offset - wild.offset, wild.offset_variance) < GATE
        };
        if !(explains(&consensus) || explains(&self.0[WILDEST].1)) {
            return false;
        }
        for (filter, &wander) in self.0.iter_mut().zip(&WANDER) {
            mix(filter, &consensus);
            let (trust, belief) = filter;
            *belief = belief.after(dt, wander);
            *trust *= belief.observe(offset, evidence) + f64::MIN_POSITIVE;
        }
        let total: f64 = self.0.iter().map(|(trust, _)| trust).sum();
        self.0.iter_mut().for_each(|(trust, _)| *trust /= total);
        true
    }
}

/// Allows for the chance that the oscillator has just changed to a filter's character.
#[inline(never)]
fn mix((trust, belief): &mut (f64, Belief), consensus: &Belief) {
    *belief =
        Belief::blend([(*trust, &*belief), (SWITCH, consensus)].iter().map(|&(w, it)| (w, *it)));
    *trust += SWITCH;
}
