//! Precision mode: a tracker for each source, a vote among them, and their weighted mean.

mod delay;
mod kalman;
mod tracker;
mod units;

use core::net::SocketAddr;

use syncclock::{Span, Timekeeper};

use self::kalman::Belief;
use self::tracker::{Prediction, Tracker};
use self::units::{fraction, from_fraction, from_seconds, seconds};
use crate::settings::MAX_SOURCES;
use crate::source::{Condition, Source, placed_ballots};
use crate::steer::resolution;
use crate::verdict::{Undecided, Verdict, Word};

/// The standard deviations of a tracker that count towards its source's interval.
const MARGIN: f64 = 4.0;

/// What one source says of our clock now.
#[derive(Clone, Debug)]
struct Opinion {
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

/// The tracker of one source, and its opinion in the poll that is being decided.
#[derive(Clone, Debug)]
struct Slot {
    address: Option<SocketAddr>,
    tracker: Tracker,
    opinion: Option<Opinion>,
}

/// The trackers. They are too large to move about, so each keeps its slot as the list changes.
#[derive(Clone, Debug)]
pub(crate) struct Estimator([Slot; MAX_SOURCES]);

impl Estimator {
    pub const IDLE: Self = Self(
        [const { Slot { address: None, tracker: Tracker::IDLE, opinion: None } }; MAX_SOURCES],
    );

    pub fn forget(&mut self) {
        self.0.iter_mut().for_each(|slot| slot.address = None);
    }

    fn slot(&self, source: &Source) -> Option<&Slot> {
        self.0.iter().find(|slot| slot.is_for(source))
    }

    /// The tracker of a source. A new source takes over that of one which is no longer listed.
    fn tracker(&mut self, source: &Source, sources: &[Source]) -> Option<&mut Tracker> {
        if let Some(place) = self.0.iter().position(|slot| slot.is_for(source)) {
            return Some(&mut self.0[place].tracker);
        }
        let slot = self.0.iter_mut().find(|slot| !sources.iter().any(|s| slot.is_for(s)))?;
        slot.address = Some(source.report.address);
        slot.tracker.forget();
        Some(&mut slot.tracker)
    }

    /// Gives this poll's samples to the trackers. They count leap seconds too, so no leap
    /// interrupts them.
    #[inline(never)]
    pub fn track(&mut self, sources: &[Source], clock: &Timekeeper) {
        for (place, sample) in placed_ballots(sources) {
            if let Some(tracker) = self.tracker(&sources[place], sources) {
                let lead = sample.lead + leaps_taken(clock);
                let noise = sample.reply.resolution() + resolution(clock);
                tracker.observe(sample.raw, lead, sample.delay, noise, fraction(clock.rate()));
            }
        }
    }

    fn opinions(&self) -> impl Iterator<Item = &Opinion> + Clone {
        self.0.iter().filter_map(|slot| slot.opinion.as_ref())
    }

    /// Has each usable source say how wrong the clock is, with its doubt `horizon` from now.
    #[inline(never)]
    fn canvass(&mut self, sources: &[Source], horizon: Span, clock: &Timekeeper) {
        let now = clock.stamp();
        let ours = now.utc.since_epoch() + leaps_taken(clock) - now.raw;
        for slot in &mut self.0 {
            let sample = sources.iter().find(|source| slot.is_for(source)).and_then(Source::recent);
            slot.opinion = sample.and_then(|sample| {
                let Prediction { lead, belief, path } = slot.tracker.predict(now.raw, horizon)?;
                let doubt = from_seconds(path / 2.0 + MARGIN * libm::sqrt(belief.offset_variance));
                let radius = sample.reply.root_distance() + doubt;
                Some(Opinion { error: lead - ours, belief, radius })
            });
        }
    }

    /// Keeps the opinions of a majority that agrees, and returns the error that one of them gives.
    #[inline(never)]
    fn outvote(&mut self, sources: &mut [Source]) -> Result<Span, Undecided> {
        // Marzullo: where the most intervals overlap, one of them begins.
        let support = |error: &Span| self.opinions().filter(|it| it.admits(*error)).count();
        let starts = self.opinions().map(|opinion| opinion.error - opinion.radius);
        let agreed = starts.max_by_key(support).ok_or(Undecided::NoSource)?;
        let majority = 2 * support(&agreed) > self.opinions().count();
        for slot in &mut self.0 {
            if slot.opinion.take_if(|opinion| !(majority && opinion.admits(agreed))).is_some() {
                let losers = sources.iter_mut().filter(|s| slot.is_for(s) && s.ballot().is_some());
                losers.for_each(|source| source.report.condition = Condition::Outvoted);
            }
        }
        self.opinions().next().map(|opinion| opinion.error).ok_or(Undecided::NoMajority)
    }

    /// The opinions together. The offset counts from `base`.
    #[inline(never)]
    fn mean(&self, base: Span) -> Belief {
        let mean = Belief::blend(self.opinions().map(|opinion| {
            let (radius, offset) = (seconds(opinion.radius), seconds(opinion.error - base));
            (1.0 / (radius * radius), Belief { offset, ..opinion.belief })
        }));
        // A tracker that has only begun knows the time far better than the frequency.
        let rates = self.opinions().map(|it| (1.0 / it.belief.rate_variance, it.belief));
        Belief { rate: Belief::blend(rates).rate, ..mean }
    }

    /// The estimated error is the one that the clock will have halfway through the next `interval`.
    #[inline(never)]
    pub fn decide(
        &mut self,
        sources: &mut [Source],
        interval: Span,
        clock: &Timekeeper,
    ) -> Result<Verdict, Undecided> {
        self.canvass(sources, interval / 2, clock);
        let base = self.outvote(sources)?;
        let mean = self.mean(base);
        let (error, frequency) = (base + from_seconds(mean.offset), from_fraction(mean.rate));

        // The bound owes nothing to the filters: it holds if any one of the new samples is honest.
        let now = clock.stamp();
        let believed = |source| self.slot(source).is_some_and(|slot| !slot.tracker.is_in_doubt());
        let news = placed_ballots(sources).filter(|&(place, _)| believed(&sources[place]));
        let bounds = news.clone().map(|(_, sample)| {
            let offset = sample.offset(&now) + (now.raw - sample.raw) * frequency;
            offset.abs().max((offset - error).abs()) + sample.distance()
        });
        let (place, _) = news.min_by_key(|(_, it)| it.distance()).ok_or(Undecided::NothingNew)?;
        Ok(Verdict {
            word: Some(Word { place, offset: error, contested: false }),
            error,
            frequency: Some(frequency),
            vouched: true,
            max_error: bounds.fold(Span::ZERO, Span::max),
            estimated_error: from_seconds(libm::sqrt(mean.offset_variance)),
            upstream: Some(place),
        })
    }
}

impl Slot {
    fn is_for(&self, source: &Source) -> bool {
        self.address == Some(source.report.address)
    }
}

fn leaps_taken(clock: &Timekeeper) -> Span {
    Span::from_secs(clock.leaps_taken().into())
}
