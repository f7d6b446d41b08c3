//! Plain servers that spread a leap over the day from noon to noon, and give no warning of it.
//!
//! A clock with a leap table takes the leap itself, so the smear is taken out of their samples. No
//! field says that a server smears. It shows as a change of 11.6 ppm in its rate at noon.

use syncclock::{Leap, LeapMode, Span};

use super::sample::Sample;
use crate::lock::Lock;
use crate::snapshot::Snapshot;

const DAY: i64 = 86_400;
const HALF_DAY: Span = Span::from_secs(DAY / 2);

/// The least seconds over which a server's rate is measured.
const BASELINE: i64 = 3600;

/// A smear of this size stands out from the network's noise, so the verdict on it is kept.
const DISTINCT: Span = Span::from_millis(64);

/// How a server treats the leap that is near.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    Open,
    /// It has warned of the leap, so it does not smear.
    Warned,
    Smears(bool),
}

/// A sample's raw time in seconds, and its raw offset in microseconds.
#[derive(Clone, Copy, Debug)]
struct Point {
    raw: i64,
    offset: i64,
}

impl Point {
    const NONE: Self = Self { raw: -BASELINE, offset: 0 };

    fn of(sample: &Sample) -> Self {
        Self { raw: sample.raw.floor_secs(), offset: sample.raw_offset.as_micros() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Smear {
    /// Two samples from before noon, at least `BASELINE` apart. The later is last.
    before: [Point; 2],
    verdict: Verdict,
}

impl Smear {
    pub const NONE: Self = Self { before: [Point::NONE; 2], verdict: Verdict::Open };

    /// Turns a plain server's sample into UTC. `has_contact` says that a source has set the clock.
    #[inline(never)]
    pub fn undo(
        &mut self,
        sample: &mut Sample,
        lock: &dyn Lock,
        clock: &Snapshot,
        has_contact: bool,
    ) {
        let Some((smear, leapt)) = smear_at(sample, lock) else {
            self.verdict = Verdict::Open;
            if sample.raw.floor_secs() - self.before[1].raw >= BASELINE {
                self.before = [self.before[1], Point::of(sample)];
            }
            return;
        };
        if sample.reply.indicator.is_warning() {
            self.verdict = Verdict::Warned;
        }
        let distinct = smear.abs() >= DISTINCT;
        let smears = match (self.verdict, self.departure(sample)) {
            (Verdict::Warned, _) => return,
            (Verdict::Smears(smears), _) => smears,
            (_, Some(departure)) if !leapt => departure.abs() > smear.abs() / 2,
            _ if has_contact && distinct => is_nearer(sample, smear, clock),
            // Before the leap, a server that does not smear should be warning of it.
            _ => !leapt || clock.leap_mode == LeapMode::Smear,
        };
        if distinct {
            self.verdict = Verdict::Smears(smears);
        }
        if smears {
            sample.raw_offset -= smear;
        }
        // The verdict may be wrong, and the interval must hold true time even then.
        sample.reply.root_dispersion += smear.abs();
    }

    /// How far a sample is from where the server's rate before noon would have put it.
    fn departure(&self, sample: &Sample) -> Option<Span> {
        let ([first, last], now) = (self.before, Point::of(sample));
        let drift = last.offset.checked_sub(first.offset)?.checked_mul(now.raw - last.raw)?;
        let expected = last.offset.checked_add(drift.checked_div(last.raw - first.raw)?)?;
        (first.raw >= 0).then_some(Span::from_micros(now.offset.checked_sub(expected)?))
    }
}

/// Within half a day of a listed leap: how far a smearing server is ahead of UTC at the time of
/// this sample, and whether the leap is over.
#[inline(never)]
fn smear_at(sample: &Sample, lock: &dyn Lock) -> Option<(Span, bool)> {
    let (leap, midnight) = lock.listed_leap_after(sample.time() - HALF_DAY)?;
    let since = sample.time() - midnight;
    let leapt = since >= Span::ZERO;
    let ahead = (if leapt { HALF_DAY } else { -HALF_DAY } - since) / DAY;
    (since > -HALF_DAY).then_some((if leap == Leap::Insert { ahead } else { -ahead }, leapt))
}

/// Whether the sample is nearer to our clock with this smear taken out.
#[inline(never)]
fn is_nearer(sample: &Sample, smear: Span, clock: &Snapshot) -> bool {
    let offset = sample.offset(&clock.now);
    (offset - smear).abs() < offset.abs()
}
