//! Which of a poll's samples count, in either mode.

use syncclock::{Instant, Span, Stamp, Timekeeper, Trust};

use crate::lineage::Lineage;
use crate::packet::{Contact, TEN_YEARS};
use crate::sample::Sample;
use crate::settings::{ServerType, Settings};
use crate::source::{Condition, Membership, Source, ballots, margin};
use crate::standing::{Rank, Standing, prevails};

/// How long a Primary waits for a newcomer to take the network's time. It outlasts the default
/// polling interval, so a newcomer that has not done so by then is not listening.
const PATIENCE: Span = Span::from_secs(900);

/// The server that looks at the samples.
pub(crate) struct Screen<'a> {
    settings: &'a Settings,
    standing: &'a Standing,
    lineage: &'a Lineage,
    now: Stamp,
    backstop: Instant,
    /// The clock's time is only a guess, so nearness to it means nothing.
    guessing: bool,
}

impl<'a> Screen<'a> {
    pub fn new(
        settings: &'a Settings,
        standing: &'a Standing,
        lineage: &'a Lineage,
        clock: &Timekeeper,
    ) -> Self {
        let guessing = !standing.has_contact() && clock.trust() == Trust::Guess;
        Self {
            settings,
            standing,
            lineage,
            now: clock.stamp(),
            backstop: clock.backstop(),
            guessing,
        }
    }

    /// Whether a source is within the radius of our clock.
    pub fn is_near(&self, sample: &Sample) -> bool {
        sample.offset(&self.now).abs() < self.settings.radius
    }

    pub fn rank(&self, source: &Source, sample: &Sample) -> Rank {
        let offset = sample.offset(&self.now);
        self.standing.rank(self.settings.server_type, sample, offset, source.membership)
    }

    /// Whether a source's answer is all that a classic Secondary needs. Only a TIMESYNC server is
    /// believed alone, and one source is no majority for a large correction or a leap second.
    pub fn suffices(&self, source: &Source) -> bool {
        source.fresh().is_some_and(|sample| {
            self.condition(source, sample) == Condition::Used
                && !(sample.is_plain() || sample.is_starting() || is_adrift(sample))
                && !sample.is_vague()
                && self.is_near(sample)
                && !sample.reply.indicator.is_warning()
        })
    }

    /// Judges each source by itself.
    #[inline(never)]
    pub fn judge(&self, sources: &mut [Source]) {
        for source in sources {
            if let Some(sample) = source.fresh() {
                source.report.condition = self.condition(source, sample);
                source.trusted = source.report.condition == Condition::Used;
                self.wait_for_newcomer(source);
            } else if !source.asked {
                source.report.condition = Condition::Standby;
            }
        }
    }

    fn condition(&self, source: &Source, sample: &Sample) -> Condition {
        let is_source = sample.server_type().is_source();
        // A TIMESYNC server's time counts while it is unsynchronized, but a Secondary that has had
        // no contact has none to give.
        let contact = sample.reply.seniority().map(|seniority| seniority.contact);
        let contacted = contact.map_or(!sample.is_starting(), |it| it == Contact::Made);
        let strict = sample.is_plain() || self.settings.is_precise() || !(is_source || contacted);
        if self.settings.server_type.is_source() && !is_source {
            Condition::Secondary
        } else if strict && !sample.is_synchronized() {
            Condition::Unsynchronized
        } else if sample.time() < self.backstop {
            Condition::BeforeBackstop
        } else if sample.is_synchronized() && self.lineage.may_include(source, sample) {
            Condition::Loop
        } else if self.rank(source, sample) == Rank::Newcomer && !self.is_near(sample) {
            Condition::Starting
        } else {
            Condition::Used
        }
    }

    /// A Primary is there to follow its listed sources, a Reference, and the vote. So in the end it
    /// counts a newcomer that is any of those, even if that keeps its own time.
    fn wait_for_newcomer(&self, source: &mut Source) {
        let weighty = source.fresh().is_some_and(|sample| {
            source.report.configured
                || sample.server_type().is_reference()
                || sample.is_synchronized()
        });
        let waits = weighty && self.settings.server_type == ServerType::Primary;
        if waits && source.report.condition == Condition::Starting {
            source.membership = match source.membership {
                Membership::Unknown => Membership::Apart(self.now.raw),
                Membership::Apart(since) if self.now.raw - since >= PATIENCE => Membership::Member,
                unchanged => unchanged,
            };
        }
    }

    /// Sets aside the sources that count only while there are no better ones.
    #[inline(never)]
    pub fn thin(&self, sources: &mut [Source]) {
        if !ballots(sources).all(is_adrift) {
            reject(sources, Condition::Unsynchronized, is_adrift);
        }
        self.prefer_sure(sources);
        self.prefer_elders(sources);
        if !self.guessing {
            self.apply_range(sources);
        }
    }

    /// A vague source counts only while there is no sure one, though that may have missed a poll.
    /// TIMESYNC's time sources vote with each other whatever their bounds.
    fn prefer_sure(&self, sources: &mut [Source]) {
        let is_sure = |source: &Source| {
            let expected = source.recent().filter(|_| source.is_expected());
            source.ballot().or(expected).is_some_and(|it| it.is_synchronized() && !it.is_vague())
        };
        if sources.iter().any(is_sure) {
            let follows = !self.settings.server_type.is_source();
            reject(sources, Condition::Vague, |it| it.is_vague() && (follows || it.is_plain()));
        }
    }

    fn elders<'s>(&self, sources: &'s [Source]) -> impl Iterator<Item = &'s Sample> {
        let is_elder = |source, sample: &&Sample| self.rank(source, sample) == Rank::Elder;
        sources.iter().filter_map(move |source| source.ballot().filter(|it| is_elder(source, it)))
    }

    /// The TIMESYNC servers that differ from an elder are newcomers like us.
    fn prefer_elders(&self, sources: &mut [Source]) {
        for place in 0..sources.len() {
            let Some(sample) = sources[place].ballot().filter(|it| !it.is_plain()) else {
                continue;
            };
            let agrees = |elder: &Sample| elder.agrees_with(sample, self.settings.radius);
            if self.elders(sources).map(agrees).max() == Some(false) {
                sources[place].reject(Condition::Starting);
            }
        }
    }

    /// Sources that are ten years out have no say, unless they outweigh the rest: then it is our
    /// clock that is out. A time source that has had contact counts itself among the rest, unless
    /// it would give way to one of them as between servers that start together.
    fn apply_range(&self, sources: &mut [Source]) {
        let ours = self.settings.server_type;
        let is_far = |sample: &Sample| sample.offset(&self.now).abs() > TEN_YEARS;
        let outranks = |it: &Sample| is_far(it) && prevails(it, it.offset(&self.now), ours);
        let yields = self.elders(sources).any(is_far)
            || self.standing.is_pliable(ours) && ballots(sources).any(outranks);
        let counts = self.standing.has_contact() && ours.is_source() && !yields;
        if margin(sources, is_far) > if counts { ours.weight().into() } else { 0 } {
            reject(sources, Condition::Outvoted, |sample| !is_far(sample));
        } else {
            reject(sources, Condition::OutOfRange, is_far);
        }
    }
}

/// Whether the source is a Secondary that has lost its own.
fn is_adrift(sample: &Sample) -> bool {
    !(sample.server_type().is_source() || sample.is_synchronized())
}

fn reject(sources: &mut [Source], why: Condition, unwanted: impl Fn(&Sample) -> bool) {
    let rejected = sources.iter_mut().filter(|source| source.ballot().is_some_and(&unwanted));
    rejected.for_each(|source| source.reject(why));
}
