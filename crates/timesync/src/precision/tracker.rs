//! Follows one source's time as a function of our raw clock, which no steering disturbs.
//!
//! The network's noise is read from each round trip. The oscillator's is not known, so a bank of
//! Kalman filters runs side by side, one for each power of ten of wander, and each is trusted as
//! far as it has predicted the samples (the "interacting multiple model" method).

use syncclock::Span;

use super::delay::Delays;
use super::kalman::Belief;
use super::{from_seconds, seconds};

/// The variance that each filter expects the frequency to gain in a second: from an oven-controlled
/// crystal to one whose temperature has just jumped.
const WANDER: [f64; 9] = [1e-20, 1e-19, 1e-18, 1e-17, 1e-16, 1e-15, 1e-14, 1e-13, 1e-12];
const WILDEST: f64 = WANDER[WANDER.len() - 1];

/// The chance, at each sample, that the oscillator has changed its character to a given other
/// one. It keeps the losing filters close enough to take over at once.
const SWITCH: f64 = 1e-5;

/// A sample that is this many standard deviations from every filter is an outlier.
const GATE: f64 = 6.0;

/// The standard deviation of a crystal's frequency before anything is measured.
const RATE_PRIOR: f64 = 100e-6;

/// No timestamp is trusted to less than this, which also keeps the arithmetic well conditioned.
const LEAST_NOISE: f64 = 50e-9;

/// The source was `lead` ahead of the raw clock when that read `raw`.
#[derive(Clone, Copy, Debug)]
struct Point {
    raw: Span,
    lead: Span,
    variance: f64,
}

#[derive(Clone, Debug)]
struct Bank {
    /// What the offsets count from: an `f64` holds the time since 1970 only to 200 ns.
    origin: Span,
    updated: Span,
    filters: [(f64, Belief); WANDER.len()],
}

impl Bank {
    fn start(point: Point, rate: f64) -> Self {
        let belief = Belief {
            rate,
            offset_variance: point.variance,
            rate_variance: RATE_PRIOR * RATE_PRIOR,
            ..Belief::default()
        };
        let filters = [(1.0 / WANDER.len() as f64, belief); WANDER.len()];
        Self { origin: point.lead, updated: point.raw, filters }
    }

    fn at(&self, raw: Span) -> Belief {
        let dt = seconds(raw - self.updated);
        let filters = self.filters.iter().zip(WANDER);
        Belief::blend(filters.map(|(&(trust, belief), wander)| (trust, belief.after(dt, wander))))
    }

    /// Returns false, and changes nothing, for an outlier.
    fn observe(&mut self, point: Point) -> bool {
        let (dt, offset) = (seconds(point.raw - self.updated), seconds(point.lead - self.origin));
        let consensus = self.at(self.updated);
        let plausible = consensus.after(dt, WILDEST).surprise(offset, point.variance) < GATE * GATE;
        if plausible {
            for ((trust, belief), wander) in self.filters.iter_mut().zip(WANDER) {
                let parts = [(*trust, *belief), (SWITCH, consensus)];
                *belief = Belief::blend(parts.into_iter()).after(dt, wander);
                let density = belief.observe(offset, point.variance);
                *trust = (*trust + SWITCH) * (density + f64::MIN_POSITIVE);
            }
            let total: f64 = self.filters.iter().map(|(trust, _)| trust).sum();
            self.filters.iter_mut().for_each(|(trust, _)| *trust /= total);
            self.updated = point.raw;
        }
        plausible
    }
}

/// One source's lead over the raw clock at some moment. `belief.offset` is zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prediction {
    pub lead: Span,
    pub belief: Belief,
    /// The shortest round trip, in seconds: no filter can see an asymmetry within it.
    pub path: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tracker {
    delays: Delays,
    bank: Option<Bank>,
    /// The last sample, if it was an outlier. A second in a row is believed.
    outlier: Option<Point>,
}

impl Tracker {
    /// Takes in a sample. `rate` is the guess at the frequency to start from.
    pub(super) fn observe(&mut self, raw: Span, lead: Span, delay: Span, noise: Span, rate: f64) {
        let noise = seconds(noise).max(LEAST_NOISE);
        let point =
            Point { raw, lead, variance: self.delays.weigh(seconds(delay)) + noise * noise };
        let Some(bank) = &mut self.bank else {
            self.bank = Some(Bank::start(point, rate));
            return;
        };
        if bank.observe(point) {
            self.outlier = None;
        } else if let Some(earlier) = self.outlier.take() {
            // The source has stepped, or the frequency has jumped. The two samples tell which.
            *bank = Bank::start(earlier, rate);
            if !bank.observe(point) {
                *bank = Bank::start(point, rate);
            }
        } else {
            self.outlier = Some(point);
        }
    }

    /// Whether the last sample was set aside.
    pub(super) fn is_in_doubt(&self) -> bool {
        self.outlier.is_some()
    }

    /// The lead at `raw`, with the uncertainty that it will have `horizon` later.
    pub(super) fn predict(&self, raw: Span, horizon: Span) -> Option<Prediction> {
        let bank = self.bank.as_ref()?;

        Some(Prediction {
            lead: bank.origin + from_seconds(bank.at(raw).offset),
            belief: Belief { offset: 0.0, ..bank.at(raw + horizon) },
            path: self.delays.floor(),
        })
    }
}
