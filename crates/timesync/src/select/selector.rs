//! Which of a poll's samples are candidates, in either mode.

use syncclock::{Span, Trust};

use super::precedence::{Precedence, Rank, wins_tie};
use super::step_guard::{StepGuard, is_untrusted};
use crate::server::SystemVariables;
use crate::settings::{ServerType, Settings};
use crate::snapshot::Snapshot;
use crate::source::{Condition, Membership, Sample, Source, candidates, weight_margin};
use crate::wire::{Contact, TEN_YEARS};

/// How long a Primary waits for a source with a younger time to step to ours. It exceeds the
/// default polling interval, so a source that has not stepped by then is not polling us.
const NEWCOMER_WAIT: Span = Span::from_secs(900);

/// The parts of this server's state that samples are tested against.
pub(crate) struct Selector<'a> {
    pub settings: &'a Settings,
    pub precedence: &'a Precedence,
    pub system: &'a SystemVariables,
    pub step_guard: &'a StepGuard,
    pub clock: &'a Snapshot,
}

impl Selector<'_> {
    /// Whether a source is within the radius of our clock.
    pub fn is_near(&self, sample: &Sample) -> bool {
        sample.offset(&self.clock.now).abs() < self.settings.radius
    }

    pub fn rank(&self, source: &Source, sample: &Sample) -> Rank {
        let offset = sample.offset(&self.clock.now);
        self.precedence.rank(self.settings.server_type, sample, offset, source.membership)
    }

    /// Whether a classic Secondary can stop at this source's answer. Only a TIMESYNC server is
    /// enough alone, and not for a large correction or a leap second.
    pub fn is_sufficient(&self, source: &Source) -> bool {
        source.fresh().is_some_and(|sample| {
            self.condition(source, sample) == Condition::Used
                && !(sample.is_plain() || sample.is_starting() || has_lost_source(sample))
                && !sample.is_vague()
                && self.is_near(sample)
                && !sample.reply.indicator.is_warning()
        })
    }

    /// Sets each source's condition from its own sample, then prefers the configured sources.
    #[inline(never)]
    pub fn classify(&self, sources: &mut [Source]) {
        for source in sources.iter_mut() {
            if let Some(sample) = source.fresh() {
                source.report.condition = self.condition(source, sample);
                source.selectable = source.report.condition == Condition::Used;
                self.wait_for_newcomer(source);
            } else if !source.asked {
                source.report.condition = Condition::Standby;
            }
        }
        self.prefer_configured(sources);
    }

    /// Rejects unsigned advertisers while a configured source is usable. One that is `Starting` but
    /// synchronized counts as usable, since an advertiser's false age can cause that condition.
    fn prefer_configured(&self, sources: &mut [Source]) {
        let counts = |source: &Source| {
            let waits = source.report.condition == Condition::Starting;
            source.candidate().is_some()
                || waits && source.fresh().is_some_and(Sample::is_synchronized)
                || source.recent().is_some() && (self.settings.is_precise() || source.is_expected())
        };
        if sources.iter().any(|source| source.report.configured && counts(source)) {
            for source in sources.iter_mut().filter(|it| is_untrusted(it, self.settings)) {
                source.reject(Condition::Outranked);
                source.selectable = false;
            }
        }
    }

    /// Whether an unsigned advertiser that may not step the clock is also too far out to slew it.
    /// One that has agreed with us before may slew it, and a Primary votes with all advertisers.
    fn is_outranked(&self, source: &Source, sample: &Sample) -> bool {
        let known =
            source.membership == Membership::Member && self.rank(source, sample) == Rank::Equal;
        self.step_guard.forbids(source, self.settings, self.clock.now.raw)
            && !(self.is_near(sample) || known || self.settings.server_type == ServerType::Primary)
    }

    fn condition(&self, source: &Source, sample: &Sample) -> Condition {
        let is_source = sample.server_type().is_source();
        // In classic mode an unsynchronized TIMESYNC server is usable, unless it is a Secondary
        // that has had no contact.
        let contact = sample.reply.time_age().map(|time_age| time_age.contact);
        let contacted = contact.map_or(!sample.is_starting(), |it| it == Contact::Made);
        let strict = sample.is_plain() || self.settings.is_precise() || !(is_source || contacted);
        if self.settings.server_type.is_source() && !is_source {
            Condition::Secondary
        } else if strict && !sample.is_synchronized() {
            Condition::Unsynchronized
        } else if sample.time() < self.clock.backstop {
            Condition::BeforeBackstop
        } else if sample.is_synchronized() && self.system.may_be_loop(source, sample) {
            Condition::Loop
        } else if self.rank(source, sample) == Rank::Newcomer && !self.is_near(sample) {
            Condition::Starting
        } else if self.is_outranked(source, sample) {
            Condition::Outranked
        } else {
            Condition::Used
        }
    }

    /// After `NEWCOMER_WAIT`, a Primary accepts a source with a younger time that has not stepped,
    /// if that source is configured, is a Reference, or is synchronized.
    fn wait_for_newcomer(&self, source: &mut Source) {
        let must_follow = source.fresh().is_some_and(|sample| {
            source.report.configured
                || sample.server_type().is_reference()
                || sample.is_synchronized()
        });
        let waits = must_follow && self.settings.server_type == ServerType::Primary;
        if waits && source.report.condition == Condition::Starting {
            let raw = self.clock.now.raw;
            source.membership = match source.membership {
                Membership::Unknown => Membership::Newcomer(raw),
                Membership::Newcomer(since) if raw - since >= NEWCOMER_WAIT => Membership::Member,
                unchanged => unchanged,
            };
        }
    }

    /// Rejects the candidates that are used only while there are no better ones.
    #[inline(never)]
    pub fn prune(&self, sources: &mut [Source]) {
        if !candidates(sources).all(has_lost_source) {
            reject(sources, Condition::Unsynchronized, has_lost_source);
        }
        self.prefer_low_distance(sources);
        self.prefer_older(sources);
        // No source is rejected for being far from a time that is only a guess.
        if self.precedence.has_contact() || self.clock.trust != Trust::Guess {
            self.reject_out_of_range(sources);
        }
    }

    /// Rejects sources with a large root distance while a better one exists, even if that missed
    /// this poll. TIMESYNC's time sources vote with each other whatever their root distances.
    fn prefer_low_distance(&self, sources: &mut [Source]) {
        let is_good = |source: &Source| {
            let expected = source.recent().filter(|_| source.is_expected());
            source.candidate().or(expected).is_some_and(|it| it.is_synchronized() && !it.is_vague())
        };
        if sources.iter().any(is_good) {
            let follows = !self.settings.server_type.is_source();
            reject(sources, Condition::Vague, |it| it.is_vague() && (follows || it.is_plain()));
        }
    }

    fn older_samples<'s>(&self, sources: &'s [Source]) -> impl Iterator<Item = &'s Sample> {
        let older = |source, sample: &&Sample| self.rank(source, sample) == Rank::Older;
        sources.iter().filter_map(move |source| source.candidate().filter(|it| older(source, it)))
    }

    /// Whether a candidate that agrees with this sample has an older time than ours.
    pub fn has_older_support(&self, sources: &[Source], sample: &Sample) -> bool {
        self.older_samples(sources).any(|older| older.agrees_with(sample, self.settings.radius))
    }

    /// If there are sources with an older time, rejects TIMESYNC servers that differ from them all.
    fn prefer_older(&self, sources: &mut [Source]) {
        // An older source agrees with itself, so it is never rejected.
        if self.older_samples(sources).next().is_none() {
            return;
        }
        for index in 0..sources.len() {
            let Some(sample) = sources[index].candidate().filter(|it| !it.is_plain()) else {
                continue;
            };
            if !self.has_older_support(sources, sample) {
                sources[index].reject(Condition::Starting);
            }
        }
    }

    /// Rejects sources over ten years from our clock, or the others if those outweigh them. A time
    /// source that has had contact adds its own weight to the others, unless a far source has an
    /// older time or would win a tie with it.
    fn reject_out_of_range(&self, sources: &mut [Source]) {
        let ours = self.settings.server_type;
        let is_far = |sample: &Sample| sample.offset(&self.clock.now).abs() > TEN_YEARS;
        let outranks = |it: &Sample| is_far(it) && wins_tie(it, it.offset(&self.clock.now), ours);
        let outranked = self.older_samples(sources).any(is_far)
            || self.precedence.follows_network(ours) && candidates(sources).any(outranks);
        let counts = self.precedence.has_contact() && ours.is_source() && !outranked;
        if weight_margin(sources, is_far) > if counts { ours.weight().into() } else { 0 } {
            reject(sources, Condition::Outvoted, |sample| !is_far(sample));
        } else {
            reject(sources, Condition::OutOfRange, is_far);
        }
    }
}

/// Whether the sample is from a Secondary that is not synchronized.
fn has_lost_source(sample: &Sample) -> bool {
    !(sample.server_type().is_source() || sample.is_synchronized())
}

fn reject(sources: &mut [Source], why: Condition, unwanted: impl Fn(&Sample) -> bool) {
    let rejected = sources.iter_mut().filter(|source| source.candidate().is_some_and(&unwanted));
    rejected.for_each(|source| source.reject(why));
}
