//! Precision mode: a tracker for each source, a vote among them, and their weighted mean.

use syncclock::{Span, Timekeeper};

use super::bank::UNKNOWN_RATE;
use super::combine::square;
use super::drift::Drift;
use super::slot::{Opinion, Slot};
use super::tracker::Point;
use super::units::{fraction, from_fraction, from_seconds, seconds};
use crate::discipline::steer::{PRECISE_STRETCH, resolution};
use crate::select::{Undecided, Verdict, Word};
use crate::settings::MAX_SOURCES;
use crate::source::{Condition, Source, placed_ballots};

/// A saved frequency is trusted to no better than 0.1 ppm: the machine has since cooled.
const LEAST_SAVED_DOUBT: f64 = 0.1e-6;

#[derive(Clone, Debug)]
pub(crate) struct Estimator {
    /// The trackers are too large to move about, so each keeps its slot as the list changes.
    slots: [Slot; MAX_SOURCES],
    /// The frequency that new trackers start from: the last one found, or a saved one.
    pub drift: Option<Drift>,
}

impl Estimator {
    pub const IDLE: Self = Self { slots: [const { Slot::IDLE }; MAX_SOURCES], drift: None };

    /// Has every tracker start again, from this frequency.
    pub fn restart(&mut self, drift: Option<Drift>) {
        self.slots.iter_mut().for_each(|slot| slot.address = None);
        self.drift = drift;
    }

    fn slot(&self, source: &Source) -> Option<&Slot> {
        self.slots.iter().find(|slot| slot.is_for(source))
    }

    /// The slot of a source. A new source takes over that of one which is no longer listed.
    fn claim(&mut self, source: &Source, sources: &[Source]) -> Option<&mut Slot> {
        if let Some(place) = self.slots.iter().position(|slot| slot.is_for(source)) {
            return Some(&mut self.slots[place]);
        }
        let slot = self.slots.iter_mut().find(|slot| !sources.iter().any(|s| slot.is_for(s)))?;
        slot.give_to(source);
        Some(slot)
    }

    /// Gives this poll's samples to the trackers. They count leap seconds too, so no leap
    /// interrupts them.
    #[inline(never)]
    pub fn track(&mut self, sources: &[Source], clock: &Timekeeper) {
        let rate = self.drift.map_or((fraction(clock.rate()), UNKNOWN_RATE), |drift| {
            let doubt = fraction(drift.uncertainty()).max(LEAST_SAVED_DOUBT);
            (fraction(drift.frequency()), square(doubt))
        });
        for (place, sample) in placed_ballots(sources) {
            if let Some(slot) = self.claim(&sources[place], sources) {
                let point = Point { raw: sample.raw, lead: sample.lead + leaps_taken(clock) };
                let resolution = sample.reply.resolution() + resolution(clock);
                slot.tracker.observe(&point, sample.delay, resolution, rate);
            }
        }
    }

    fn opinions(&self) -> impl Iterator<Item = &Opinion> + Clone {
        self.slots.iter().filter_map(|slot| slot.opinion.as_ref())
    }

    /// Has each usable source say how wrong the clock is.
    #[inline(never)]
    fn canvass(&mut self, sources: &[Source], clock: &Timekeeper) {
        let now = clock.stamp();
        let ours = now.utc.since_epoch() + leaps_taken(clock) - now.raw;
        for slot in &mut self.slots {
            let sample = sources.iter().find(|source| slot.is_for(source)).and_then(Source::recent);
            slot.opinion = sample.and_then(|sample| slot.opine(sample, now.raw, ours));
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
        for slot in &mut self.slots {
            if slot.opinion.take_if(|opinion| !(majority && opinion.admits(agreed))).is_some() {
                let losers = sources.iter_mut().filter(|s| slot.is_for(s) && s.ballot().is_some());
                losers.for_each(|source| source.report.condition = Condition::Outvoted);
            }
        }
        self.opinions().next().map(|opinion| opinion.error).ok_or(Undecided::NoMajority)
    }

    /// Gives each opinion its bias, and returns their mean. `base` is near them all.
    #[inline(never)]
    fn combine(&mut self, base: Span) -> Span {
        let all = || self.slots.iter().filter_map(|slot| slot.voice(base));
        let mut credits = [0.0; MAX_SOURCES];
        all().zip(&mut credits).for_each(|(voice, credit)| *credit = voice.credit(all()));
        let mut biases = [0.0; MAX_SOURCES];
        for ((voice, &credit), bias) in all().zip(&credits).zip(&mut biases) {
            *bias = voice.bias(credit, all().zip(credits.iter().copied()));
        }

        let opinions = self.slots.iter_mut().filter_map(|slot| slot.opinion.as_mut());
        opinions.zip(&biases).for_each(|(opinion, &bias)| opinion.bias = bias);
        let mean = self.mean(Opinion::weight, |opinion| seconds(opinion.error - base));
        self.slots.iter_mut().for_each(|slot| slot.note_result(base + from_seconds(mean)));
        base + from_seconds(mean)
    }

    fn mean(&self, weight: fn(&Opinion) -> f64, value: impl Fn(&Opinion) -> f64) -> f64 {
        let total: f64 = self.opinions().map(weight).sum();
        self.opinions().map(|opinion| weight(opinion) / total * value(opinion)).sum()
    }

    /// A tracker that has only begun knows the time far better than the frequency, and no bias
    /// touches that, so it has weights of its own.
    #[inline(never)]
    fn frequency(&self) -> (f64, f64) {
        let weight = |opinion: &Opinion| 1.0 / opinion.rate_variance;
        (self.mean(weight, |it| it.rate), libm::sqrt(self.mean(weight, |it| it.rate_variance)))
    }

    /// The variance at `raw` of the result, `error`.
    ///
    /// The trackers have the oscillator's wander in common and the network's noise apart, so n of
    /// them gain about √n in variance, and not n.
    #[inline(never)]
    fn variance(&self, error: Span, raw: Span) -> f64 {
        let total: f64 = self.opinions().map(Opinion::weight).sum();
        let (mut variance, mut discord, mut concentration) = (0.0, 0.0, 0.0);
        for Slot { tracker, opinion, .. } in &self.slots {
            let Some(opinion) = opinion else { continue };
            let share = opinion.weight() / total;
            variance += share * tracker.belief(raw).offset_variance;
            discord += square(share * seconds(opinion.error - error));
            concentration += share * share;
        }
        variance * libm::sqrt(concentration) + discord
    }

    /// The RMS error to expect of a clock that coasts from `raw` for `period`, by the source that
    /// knows best.
    #[inline(never)]
    pub fn coasting_error(&self, sources: &[Source], raw: Span, period: Span) -> Option<Span> {
        let slots = sources.iter().filter(|source| source.trusted).filter_map(|it| self.slot(it));
        let variances = slots.map(|slot| slot.tracker.belief(raw + period / 2).offset_variance);
        variances.reduce(f64::min).map(|variance| from_seconds(libm::sqrt(variance)))
    }

    /// The RMS error to expect in the `period` from `raw`, which begins by slewing `error` away.
    #[inline(never)]
    pub fn estimated_error(&self, error: Span, raw: Span, period: Span) -> Span {
        let slewing = (seconds(error.abs() * PRECISE_STRETCH) / seconds(period)).min(1.0);
        let variance =
            self.variance(error, raw + period / 2) + square(seconds(error)) * slewing / 3.0;
        from_seconds(libm::sqrt(variance))
    }

    /// Whether polls that are `interval` apart cost little accuracy, by the source that counts most.
    #[inline(never)]
    pub fn affords(&self, raw: Span, interval: Span) -> bool {
        let weight = |slot: &Slot| slot.opinion.as_ref().map_or(0.0, Opinion::weight);
        let best = self.slots.iter().max_by(|a, b| weight(a).total_cmp(&weight(b)));
        best.is_some_and(|slot| slot.opinion.is_some() && slot.affords(raw + interval))
    }

    #[inline(never)]
    pub fn decide(
        &mut self,
        sources: &mut [Source],
        clock: &Timekeeper,
    ) -> Result<Verdict, Undecided> {
        self.canvass(sources, clock);
        let base = self.outvote(sources)?;
        let error = self.combine(base);
        let (rate, deviation) = self.frequency();
        let frequency = from_fraction(rate);

        // The bound owes nothing to the filters: it holds if any one of the new samples is honest.
        let now = clock.stamp();
        let believed = |source| self.slot(source).is_some_and(|slot| !slot.tracker.is_in_doubt());
        let news = placed_ballots(sources).filter(|&(place, _)| believed(&sources[place]));
        let bounds = news.clone().map(|(_, sample)| {
            let (offset, drifted) = (sample.offset(&now), (now.raw - sample.raw) * frequency);
            offset.abs().max((offset - error).abs()) + drifted.abs() + sample.distance()
        });
        let (place, _) = news.min_by_key(|(_, it)| it.distance()).ok_or(Undecided::NothingNew)?;
        let max_error = bounds.fold(Span::ZERO, Span::max);
        self.drift = Drift::new(frequency, from_fraction(deviation)).ok();
        Ok(Verdict {
            word: Some(Word { place, offset: error, contested: false }),
            error,
            frequency: Some(frequency),
            vouched: true,
            max_error,
            upstream: Some(place),
        })
    }
}

fn leaps_taken(clock: &Timekeeper) -> Span {
    Span::from_secs(clock.leaps_taken().into())
}
