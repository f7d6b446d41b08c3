//! Selects among the sources' trackers, and takes the weighted mean of the survivors.

use syncclock::{Rate, Span};

use super::combine::{Survivor, compare};
use super::drift::Drift;
use super::kalman::UNKNOWN_RATE;
use super::real::{Real, real};
use super::slot::{Estimate, Slot};
use super::tracker::Point;
use crate::discipline::steer::SLEW_TIME_FACTOR;
use crate::select::{NoUpdate, Selection, SystemPeer};
use crate::settings::MAX_SOURCES;
use crate::snapshot::Snapshot;
use crate::source::{Condition, Source, indexed_candidates};

/// A saved frequency is trusted to no better than 0.1 ppm, since the temperature has changed.
const MIN_SAVED_DEVIATION: Real = real!(0.1e-6);

#[derive(Clone, Debug)]
pub(crate) struct Estimator {
    /// The trackers are too large to move about, so each keeps its slot as the list changes.
    slots: [Slot; MAX_SOURCES],
    /// The frequency that new trackers start from: the last one found, or a saved one.
    pub drift: Option<Drift>,
}

impl Estimator {
    pub const IDLE: Self = Self { slots: [const { Slot::IDLE }; MAX_SOURCES], drift: None };

    /// Restarts every tracker from this frequency.
    pub fn restart(&mut self, drift: Option<Drift>) {
        self.slots.iter_mut().for_each(|slot| slot.address = None);
        self.drift = drift;
    }

    fn slot(&self, source: &Source) -> Option<&Slot> {
        self.slots.iter().find(|slot| slot.is_for(source))
    }

    /// The slot of a source. A new source takes over that of one which is no longer listed.
    fn claim(&mut self, source: &Source, sources: &[Source]) -> Option<&mut Slot> {
        if let Some(index) = self.slots.iter().position(|slot| slot.is_for(source)) {
            return Some(&mut self.slots[index]);
        }
        let slot = self.slots.iter_mut().find(|slot| !sources.iter().any(|s| slot.is_for(s)))?;
        slot.give_to(source);
        Some(slot)
    }

    /// Gives one of this poll's samples to its tracker, with leap seconds added so that a leap is no
    /// step. Returns whether all have now been given. One at a time keeps each call short.
    #[inline(never)]
    pub fn track(&mut self, sources: &mut [Source], clock: &Snapshot) -> bool {
        let rate = self.drift.map_or((Real::from_rate(clock.rate), UNKNOWN_RATE), |drift| {
            let deviation = Real::from_rate(drift.uncertainty()).max(MIN_SAVED_DEVIATION);
            (Real::from_rate(drift.frequency()), deviation.squared())
        });
        let mut untracked = indexed_candidates(sources).filter(|&(it, _)| !sources[it].tracked);
        let Some((index, sample)) = untracked.next() else { return true };
        if let Some(slot) = self.claim(&sources[index], sources) {
            let point = Point { raw: sample.raw, offset: sample.raw_offset + leaps_taken(clock) };
            let resolution = sample.reply.resolution() + clock.resolution;
            slot.tracker.observe(&point, sample.delay, resolution, rate);
        }
        let is_last = untracked.count() == 0;
        sources[index].tracked = true;
        is_last
    }

    fn estimates(&self) -> impl Iterator<Item = &Estimate> + Clone {
        self.slots.iter().filter_map(|slot| slot.estimate.as_ref())
    }

    /// Computes each usable source's estimate of the clock's error.
    #[inline(never)]
    fn update_estimates(&mut self, sources: &[Source], clock: &Snapshot) {
        let now = &clock.now;
        let ours = now.utc.since_epoch() + leaps_taken(clock) - now.raw;
        for slot in &mut self.slots {
            let sample = sources.iter().find(|source| slot.is_for(source)).and_then(Source::recent);
            slot.estimate = sample.and_then(|sample| slot.estimate_at(sample, now.raw, ours));
        }
    }

    /// Keeps the estimates of a majority whose intervals overlap, and returns one of their errors.
    #[inline(never)]
    fn select(&mut self, sources: &mut [Source]) -> Result<Span, NoUpdate> {
        // Marzullo: where the most intervals overlap, one of them begins.
        let support = |error: &Span| self.estimates().filter(|it| it.contains(*error)).count();
        let starts = self.estimates().map(|estimate| estimate.error - estimate.radius);
        let agreed = starts.max_by_key(support).ok_or(NoUpdate::NoSource)?;
        let majority = 2 * support(&agreed) > self.estimates().count();
        for slot in &mut self.slots {
            if slot.estimate.take_if(|it| !(majority && it.contains(agreed))).is_some() {
                let lost = sources.iter_mut().filter(|s| slot.is_for(s) && s.candidate().is_some());
                lost.for_each(|source| source.report.condition = Condition::Outvoted);
            }
        }
        self.estimates().next().map(|estimate| estimate.error).ok_or(NoUpdate::NoMajority)
    }

    /// Sets each estimate's share, and returns their weighted mean. `base` is near them all.
    #[inline(never)]
    fn combine(&mut self, base: Span) -> Span {
        let mut survivors = heapless::Vec::<_, MAX_SOURCES>::new();
        survivors.extend(self.slots.iter().filter_map(|slot| slot.survivor(base)));
        compare(&mut survivors);
        let total: Real = survivors.iter().map(Survivor::weight).sum();
        let estimates = self.slots.iter_mut().filter_map(|slot| slot.estimate.as_mut());
        let mut mean = Real::ZERO;
        for (estimate, survivor) in estimates.zip(&survivors) {
            estimate.share = survivor.weight() / total;
            mean += estimate.share * Real::from_span(estimate.error - base);
        }
        let error = base + mean.to_span();
        self.slots.iter_mut().for_each(|slot| slot.note_result(error));
        error
    }

    /// The mean frequency and its deviation. It has its own weights, since a new tracker knows the
    /// offset far better than the frequency, and a bias does not affect the frequency.
    #[inline(never)]
    fn frequency(&self) -> (Rate, Rate) {
        let (mut total, mut sum, mut count) = (Real::ZERO, Real::ZERO, Real::ZERO);
        for estimate in self.estimates() {
            let weight = Real::ONE / estimate.rate_variance;
            (total, sum, count) = (total + weight, sum + weight * estimate.rate, count + Real::ONE);
        }
        ((sum / total).to_rate(), (count / total).sqrt().to_rate())
    }

    /// The variance at `raw` of the result, `error`.
    ///
    /// The trackers have the oscillator's wander in common and the network's noise apart, so n of
    /// them gain about √n in variance, and not n.
    #[inline(never)]
    fn variance(&self, error: Span, raw: Span) -> Real {
        let [mut variance, mut spread, mut concentration] = [Real::ZERO; 3];
        for Slot { tracker, estimate, .. } in &self.slots {
            let Some(estimate @ Estimate { share, .. }) = estimate else { continue };
            variance += *share * tracker.predict(raw).offset_variance;
            spread += (*share * Real::from_span(estimate.error - error)).squared();
            concentration += share.squared();
        }
        variance * concentration.sqrt() + spread
    }

    /// The RMS error to expect of a clock left uncorrected from `raw` for `period`, by the best
    /// source.
    #[inline(never)]
    pub fn coasting_error(&self, sources: &[Source], raw: Span, period: Span) -> Option<Span> {
        let slots = sources.iter().filter(|it| it.selectable).filter_map(|it| self.slot(it));
        let variances = slots.map(|slot| slot.tracker.predict(raw + period / 2).offset_variance);
        variances.min().map(|variance| variance.sqrt().to_span())
    }

    /// The RMS error to expect in the `period` from `raw`, which begins by slewing `error` away.
    #[inline(never)]
    pub fn estimated_error(&self, error: Span, raw: Span, period: Span) -> Span {
        let slewing = Real::from_span(error.abs() * SLEW_TIME_FACTOR) / Real::from_span(period);
        let slewed = Real::from_span(error).squared() * slewing.min(Real::ONE) / real!(3.0);
        (self.variance(error, raw + period / 2) + slewed).sqrt().to_span()
    }

    /// Whether polls `interval` apart cost little accuracy, for the source of greatest weight.
    #[inline(never)]
    pub fn can_wait(&self, raw: Span, interval: Span) -> bool {
        let best = self.slots.iter().max_by_key(|slot| slot.estimate.as_ref().map(|it| it.share));
        best.is_some_and(|slot| slot.estimate.is_some() && slot.can_wait(raw + interval))
    }

    #[inline(never)]
    pub fn decide(
        &mut self,
        sources: &mut [Source],
        clock: &Snapshot,
    ) -> Result<Selection, NoUpdate> {
        self.update_estimates(sources, clock);
        let base = self.select(sources)?;
        let error = self.combine(base);
        let (frequency, deviation) = self.frequency();

        // The bound does not use the filters: it holds if any one of the new samples is correct.
        let now = &clock.now;
        let accepted = |source| self.slot(source).is_some_and(|slot| !slot.tracker.has_outlier());
        let fresh = indexed_candidates(sources).filter(|&(index, _)| accepted(&sources[index]));
        let bounds = fresh.clone().map(|(_, sample)| {
            let (offset, drifted) = (sample.offset(now), (now.raw - sample.raw) * frequency);
            offset.abs().max((offset - error).abs()) + drifted.abs() + sample.distance()
        });
        let (index, _) = fresh.min_by_key(|(_, it)| it.distance()).ok_or(NoUpdate::NothingNew)?;
        let max_error = bounds.fold(Span::ZERO, Span::max);
        self.drift = Drift::new(frequency, deviation).ok();
        Ok(Selection {
            peer: Some(SystemPeer { index, offset: error, no_majority: false }),
            error,
            frequency: Some(frequency),
            can_synchronize: true,
            max_error,
            upstream: Some(index),
        })
    }
}

fn leaps_taken(clock: &Snapshot) -> Span {
    Span::from_secs(clock.leaps_taken.into())
}
