//! Follows one source's time as a function of our raw clock, which no steering disturbs.

use syncclock::Span;

use super::bank::Bank;
use super::kalman::Belief;
use super::measurement::Evidence;
use super::path::Path;
use super::units::{from_seconds, seconds};

/// No timestamp is trusted to less than this, which also keeps the arithmetic well conditioned.
const LEAST_NOISE: f64 = 50e-9;

/// The source was `lead` ahead of the raw clock when that read `raw`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub raw: Span,
    pub lead: Span,
}

#[derive(Clone, Debug)]
pub(super) struct Tracker {
    pub path: Path,
    bank: Bank,
    /// The raw time of the bank's last sample, and the lead that its offsets count from: an `f64`
    /// holds the time since 1970 only to 200 ns.
    origin: Option<Point>,
    /// The last sample, if it was an outlier. A second in a row is believed.
    outlier: Option<(Point, Evidence)>,
}

impl Tracker {
    pub const IDLE: Self =
        Self { path: Path::UNKNOWN, bank: Bank::IDLE, origin: None, outlier: None };

    #[inline(never)]
    pub fn forget(&mut self) {
        *self = Self::IDLE;
    }

    /// Takes in a sample. `rate` is the frequency to start from, and its variance.
    #[inline(never)]
    pub fn observe(&mut self, point: &Point, delay: Span, resolution: Span, rate: (f64, f64)) {
        let (delay, prior) = (seconds(delay), self.belief(point.raw));
        let miss = self.origin.map_or(0.0, |it| seconds(point.lead - it.lead) - prior.offset);
        self.path.note(delay, miss, libm::sqrt(prior.offset_variance));
        let evidence = self.path.weigh(delay, seconds(resolution).max(LEAST_NOISE));
        if self.origin.is_none() {
            self.restart(point, &evidence, rate);
        } else if self.take(point, &evidence) {
            let fit = evidence.fit(miss, prior.offset_variance);
            self.path.learn(delay, &evidence, miss - fit.shift, fit.variance);
            self.outlier = None;
        } else {
            self.doubt(point, &evidence, (prior.rate, prior.rate_variance));
        }
    }

    /// Sets an outlier aside. If it is the second, the source has stepped or the frequency has
    /// jumped, and the two samples tell which.
    #[inline(never)]
    fn doubt(&mut self, point: &Point, evidence: &Evidence, rate: (f64, f64)) {
        let Some((first, its_evidence)) = self.outlier.take() else {
            return self.outlier = Some((*point, *evidence));
        };
        self.restart(&first, &its_evidence, rate);
        if !self.take(point, evidence) {
            self.restart(point, evidence, rate);
        }
    }

    fn restart(&mut self, point: &Point, evidence: &Evidence, rate: (f64, f64)) {
        self.bank.restart(evidence, rate);
        self.origin = Some(*point);
    }

    fn take(&mut self, point: &Point, evidence: &Evidence) -> bool {
        let Some(origin) = &mut self.origin else { return false };
        let (dt, offset) = (seconds(point.raw - origin.raw), seconds(point.lead - origin.lead));
        let taken = self.bank.observe(dt, offset, evidence);
        if taken {
            origin.raw = point.raw;
        }
        taken
    }

    /// Whether the last sample was set aside.
    pub fn is_in_doubt(&self) -> bool {
        self.outlier.is_some()
    }

    /// The belief at `raw`. Its offset is for [`lead`](Self::lead) to read.
    pub fn belief(&self, raw: Span) -> Belief {
        self.origin.map_or(Belief::ZERO, |origin| self.bank.after(seconds(raw - origin.raw)))
    }

    /// The source's lead over the raw clock, by one of our beliefs. `None` before any sample.
    pub fn lead(&self, belief: &Belief) -> Option<Span> {
        Some(self.origin?.lead + from_seconds(belief.offset))
    }
}
