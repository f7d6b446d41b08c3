//! Follows one source's time as a function of our raw clock, which no steering disturbs.
//!
//! The network's noise is read from each round trip. The oscillator's is not known, so a bank of
//! Kalman filters runs side by side, one for each power of ten of wander, and each is trusted as
//! far as it has predicted the samples (the "interacting multiple model" method).

use syncclock::Span;

use super::delay::Delays;
use super::kalman::Belief;
use super::units::{from_seconds, seconds};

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
    #[inline(never)]
    fn restart(&mut self, point: &Point, rate: f64) {
        let belief = Belief {
            rate,
            offset_variance: point.variance,
            rate_variance: RATE_PRIOR * RATE_PRIOR,
            ..Belief::ZERO
        };
        self.filters.fill((1.0 / WANDER.len() as f64, belief));
        (self.origin, self.updated) = (point.lead, point.raw);
    }

    fn at(&self, raw: Span) -> Belief {
        let dt = seconds(raw - self.updated);
        let filters = self.filters.iter().zip(&WANDER);
        Belief::blend(filters.map(|(&(trust, belief), &wander)| (trust, belief.after(dt, wander))))
    }

    /// Returns false, and changes nothing, for an outlier.
    #[inline(never)]
    fn observe(&mut self, point: &Point) -> bool {
        let (dt, offset) = (seconds(point.raw - self.updated), seconds(point.lead - self.origin));
        let consensus = self.at(self.updated);
        let plausible = consensus.after(dt, WILDEST).surprise(offset, point.variance) < GATE * GATE;
        if plausible {
            for (filter, &wander) in self.filters.iter_mut().zip(&WANDER) {
                mix(filter, &consensus);
                let (trust, belief) = filter;
                *belief = belief.after(dt, wander);
                *trust *= belief.observe(offset, point.variance) + f64::MIN_POSITIVE;
            }
            let total: f64 = self.filters.iter().map(|(trust, _)| trust).sum();
            self.filters.iter_mut().for_each(|(trust, _)| *trust /= total);
            self.updated = point.raw;
        }
        plausible
    }
}

/// Allows for the chance that the oscillator has just changed to a filter's character.
#[inline(never)]
fn mix((trust, belief): &mut (f64, Belief), consensus: &Belief) {
    *belief =
        Belief::blend([(*trust, &*belief), (SWITCH, consensus)].iter().map(|&(w, it)| (w, *it)));
    *trust += SWITCH;
}

/// One source's lead over the raw clock at some moment. `belief.offset` is zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prediction {
    pub lead: Span,
    pub belief: Belief,
    /// The shortest round trip, in seconds: no filter can see an asymmetry within it.
    pub path: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Tracker {
    delays: Delays,
    bank: Bank,
    /// Whether the bank has had a sample.
    started: bool,
    /// The last sample, if it was an outlier. A second in a row is believed.
    outlier: Option<Point>,
}

impl Tracker {
    pub const IDLE: Self = Self {
        delays: Delays::NONE,
        bank: Bank {
            origin: Span::ZERO,
            updated: Span::ZERO,
            filters: [(0.0, Belief::ZERO); WANDER.len()],
        },
        started: false,
        outlier: None,
    };

    pub fn forget(&mut self) {
        (self.delays, self.started, self.outlier) = (Delays::NONE, false, None);
    }

    /// Takes in a sample. `rate` is the guess at the frequency to start from.
    pub fn observe(&mut self, raw: Span, lead: Span, delay: Span, noise: Span, rate: f64) {
        let noise = seconds(noise).max(LEAST_NOISE);
        let point =
            Point { raw, lead, variance: self.delays.weigh(seconds(delay)) + noise * noise };
        if !self.started {
            self.bank.restart(&point, rate);
            self.started = true;
        } else if self.bank.observe(&point) {
            self.outlier = None;
        } else if let Some(earlier) = self.outlier.take() {
            // The source has stepped, or the frequency has jumped. The two samples tell which.
            self.bank.restart(&earlier, rate);
            if !self.bank.observe(&point) {
                self.bank.restart(&point, rate);
            }
        } else {
            self.outlier = Some(point);
        }
    }

    /// Whether the last sample was set aside.
    pub fn is_in_doubt(&self) -> bool {
        self.outlier.is_some()
    }

    /// The lead at `raw`, with the uncertainty that it will have `horizon` later.
    pub fn predict(&self, raw: Span, horizon: Span) -> Option<Prediction> {
        self.started.then(|| Prediction {
            lead: self.bank.origin + from_seconds(self.bank.at(raw).offset),
            belief: Belief { offset: 0.0, ..self.bank.at(raw + horizon) },
            path: self.delays.floor(),
        })
    }
}
