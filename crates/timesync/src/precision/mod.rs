//! Precision mode: a tracker for each source, a vote among them, and their weighted mean.

mod delay;
mod kalman;
mod tracker;

use syncclock::{Rate, Span, Timekeeper};

use self::kalman::Belief;
pub(crate) use self::tracker::Tracker;
use crate::MAX_SOURCES;
use crate::source::{Condition, Source};
use crate::steer::resolution;
use crate::vote::{Verdict, ballots};

/// One second, or a rate of one, in the bits of a `Span` or a `Rate`.
const ONE: f64 = (1_u128 << 64) as f64;

/// The standard deviations of a tracker that count towards its source's interval.
const MARGIN: f64 = 4.0;

fn seconds(span: Span) -> f64 {
    span.to_bits() as f64 / ONE
}

fn from_seconds(seconds: f64) -> Span {
    Span::from_bits((seconds * ONE) as i128)
}

/// What one source says of our clock now.
#[derive(Clone, Copy)]
struct Opinion {
    /// Its place in the table.
    source: usize,
    error: Span,
    belief: Belief,
    /// How far true time can be from `error`, if the source is honest.
    radius: Span,
}

impl Opinion {
    fn admits(&self, error: Span) -> bool {
        (error - self.error).abs() <= self.radius
    }
}

/// Gives this poll's samples to the trackers. They work in TAI, which no leap interrupts.
pub(crate) fn track(sources: &mut [Source], clock: &Timekeeper) {
    for source in sources {
        if let Some(&sample) = source.ballot() {
            let lead = sample.lead + tai_offset(clock);
            let noise = sample.reply.resolution() + resolution(clock);
            let rate = clock.rate().to_bits() as f64 / ONE;
            source.tracker.observe(sample.raw, lead, sample.delay, noise, rate);
        }
    }
}

/// Why a poll gives the clock no new course.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Undecided {
    /// No source has been usable in its last eight polls.
    NoSource,
    /// The sources disagree.
    NoMajority,
    /// The majority has no new sample, or only outliers.
    NothingNew,
}

/// The estimated error is the one that the clock will have halfway through the next `interval`.
pub(crate) fn decide(
    sources: &mut [Source],
    radius: Span,
    interval: Span,
    clock: &Timekeeper,
) -> Result<Verdict, Undecided> {
    let now = clock.reading().stamp();
    let ours = now.utc.since_epoch() + tai_offset(clock) - now.raw;
    let mut opinions: heapless::Vec<Opinion, MAX_SOURCES> = sources
        .iter()
        .enumerate()
        .filter_map(|(place, source)| opinion(place, source, now.raw, interval / 2, ours))
        .collect();

    // Marzullo: where the most intervals overlap, one of them begins.
    let support = |error: &Span| opinions.iter().filter(|opinion| opinion.admits(*error)).count();
    let starts = opinions.iter().map(|opinion| opinion.error - opinion.radius);
    let agreed = starts.max_by_key(support).ok_or(Undecided::NoSource)?;
    let majority = 2 * support(&agreed) > opinions.len();
    opinions.retain(|opinion| {
        let (source, wins) = (&mut sources[opinion.source], majority && opinion.admits(agreed));
        if !wins && source.ballot().is_some() {
            source.report.condition = Condition::Outvoted;
        }
        wins
    });

    let base = opinions.first().ok_or(Undecided::NoMajority)?.error;
    let mean = Belief::blend(opinions.iter().map(|opinion| {
        let radius = seconds(opinion.radius);
        (
            1.0 / (radius * radius),
            Belief { offset: seconds(opinion.error - base), ..opinion.belief },
        )
    }));
    let error = base + from_seconds(mean.offset);
    // A tracker that has only begun knows the time far better than the frequency.
    let rates = opinions.iter().map(|opinion| (1.0 / opinion.belief.rate_variance, opinion.belief));
    let frequency = Rate::from_bits((Belief::blend(rates).rate * ONE) as i64);

    // The bound owes nothing to the filters: it holds if any one of the new samples is honest.
    let news =
        sources.iter().filter(|source| !source.tracker.is_in_doubt()).filter_map(Source::ballot);
    let bounds = news.map(|sample| {
        let offset = sample.offset(now) + (now.raw - sample.raw) * frequency;
        offset.abs().max((offset - error).abs()) + sample.distance()
    });
    Ok(Verdict {
        error,
        correction: error,
        frequency: Some(frequency),
        synchronized: error.abs() < radius,
        max_error: bounds.max().ok_or(Undecided::NothingNew)?,
        estimated_error: from_seconds(libm::sqrt(mean.offset_variance)),
        upstream: ballots(sources).min_by_key(|(_, sample)| sample.distance()),
    })
}

fn tai_offset(clock: &Timekeeper) -> Span {
    Span::from_secs(clock.reading().tai_offset().into())
}

/// `ours` is our own lead over the raw clock.
fn opinion(place: usize, source: &Source, raw: Span, horizon: Span, ours: Span) -> Option<Opinion> {
    let root_distance = source.recent()?.reply.root_distance();
    let tracker::Prediction { lead, belief, path } = source.tracker.predict(raw, horizon)?;
    Some(Opinion {
        source: place,
        error: lead - ours,
        belief,
        radius: root_distance
            + from_seconds(path / 2.0 + MARGIN * libm::sqrt(belief.offset_variance)),
    })
}
