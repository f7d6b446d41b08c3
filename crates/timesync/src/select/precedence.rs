//! Which of two servers takes the other's time when they meet and differ.
//!
//! The server with the younger time steps. A time's age is how long it has been kept, by a server
//! or those it agreed with. A server has *contact* once a source has set or matched its clock.
//!
//! Of servers that start together, Primaries may meet each other before they meet the Reference. So
//! a time that only Primaries have agreed on is *provisional* for its first minute.

use syncclock::{Span, Trust};

use crate::discipline::STEP_THRESHOLD;
use crate::server::LOCAL_STRATUM;
use crate::settings::ServerType;
use crate::snapshot::Snapshot;
use crate::source::{Membership, Sample};
use crate::wire::{Contact, Mark, TimeAge};

/// Ages within this many seconds count as equal. It is also how long a server without contact
/// reports that it is starting.
const STARTUP: u32 = 60;

/// An age below this may be that of a guess, which earlier releases let grow between two calls.
const LEAST_KEPT: u32 = 2;

/// How a source's time ranks against ours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rank {
    /// Its time is younger, so it is a candidate only while it agrees with ours.
    Newcomer,
    /// It is a candidate, and may step a clock that has had no contact.
    Equal,
    /// Its time is older, so it may step our clock.
    Older,
}

#[derive(Clone, Debug)]
pub(crate) struct Precedence {
    /// The raw time at which the server started.
    started: Span,
    /// The raw time from which the age of our time counts.
    epoch: Span,
    contact: Contact,
    /// A source has stepped the clock far, and the operator has not set it since.
    set_by_network: bool,
    /// We have had no contact, and the clock's time is a guess.
    guessing: bool,
    /// We have agreed with a Reference, or with a server that follows one.
    has_reference: bool,
}

impl Precedence {
    pub const fn new(raw: Span) -> Self {
        Self {
            started: raw,
            epoch: raw,
            contact: Contact::None,
            set_by_network: false,
            guessing: false,
            has_reference: false,
        }
    }

    pub fn has_contact(&self) -> bool {
        self.contact == Contact::Made
    }

    fn is_provisional(&self, raw: Span) -> bool {
        !self.has_reference && self.time_age(raw).age < STARTUP
    }

    /// Whether we have had contact that is not provisional, or have run for `STARTUP` with a time
    /// that is not a guess.
    pub fn is_established(&self, clock: &Snapshot) -> bool {
        let young = clock.now.raw - self.started < Span::from_secs(STARTUP.into());
        match self.has_contact() {
            true => !self.is_provisional(clock.now.raw),
            false => !young && clock.trust != Trust::Guess,
        }
    }

    /// Records a poll's result. `Contact::Made` is never undone.
    pub fn set_contact(&mut self, contact: Contact) {
        if !self.has_contact() {
            self.contact = contact;
        }
    }

    /// Whether sources that keep disagreeing may step the clock: a Reference's only if one set it.
    pub fn follows_network(&self, ours: ServerType) -> bool {
        !ours.is_reference() || self.set_by_network
    }

    /// Notices that the operator has set the clock, and keeps the age of a guessed time at zero.
    pub fn watch(&mut self, clock: &Snapshot) {
        self.set_by_network &= clock.trust != Trust::Operator;
        self.guessing = !self.has_contact() && clock.trust == Trust::Guess;
        if self.guessing {
            self.epoch = clock.now.raw;
        }
    }

    /// Takes the age of a source that has just stepped the clock.
    pub fn take_age_of(&mut self, sample: &Sample) {
        (self.epoch, self.set_by_network) = (epoch_of(sample).unwrap_or(self.epoch), true);
    }

    /// Takes the age of a source that agrees with the clock, if it is greater than ours.
    pub fn merge_age(&mut self, sample: &Sample) {
        self.epoch = epoch_of(sample).map_or(self.epoch, |epoch| epoch.min(self.epoch));
        self.has_reference |= has_reference(sample);
    }

    pub fn mark(&self, server_type: ServerType, raw: Span) -> Mark {
        let young = raw - self.started < Span::from_secs(STARTUP.into());
        Mark {
            server_type,
            starting: young && !self.has_contact() && server_type != ServerType::Single,
        }
    }

    pub fn time_age(&self, raw: Span) -> TimeAge {
        let age = (raw - self.epoch).floor_secs().clamp(0, u32::MAX.into()) as u32;
        let age = if self.guessing && !self.has_contact() { 0 } else { age };
        TimeAge { age, contact: self.contact }
    }

    /// Ranks a source that is `offset` ahead of a server of type `ours`.
    pub fn rank(
        &self,
        ours: ServerType,
        sample: &Sample,
        offset: Span,
        membership: Membership,
    ) -> Rank {
        let us = self.time_age(sample.raw);
        let them = sample.reply.time_age().unwrap_or_else(|| self.assumed_age(ours, sample));
        // After contact, we step only to a time that is more than twice as old as ours.
        let twice_as_old = |a: TimeAge, b: TimeAge| a.age.saturating_sub(STARTUP) / 2 > b.age;
        let older_by = |a: TimeAge, b: TimeAge, by| a.age.saturating_sub(b.age) > by;
        let (member, settled) = (membership == Membership::Member, them.contact == Contact::Made);
        let wins_tie = wins_tie(sample, offset, ours);
        match (self.has_contact(), ours.is_source()) {
            (true, _) if twice_as_old(them, us) => Rank::Older,
            (true, _) if self.gives_way(ours, sample) => Rank::Older,
            (true, _) if sample.is_starting() => Rank::Newcomer,
            (true, true) if self.holds_out(ours, sample, offset) => Rank::Newcomer,
            (true, true) if !member && (!settled || twice_as_old(us, them)) => Rank::Newcomer,
            (true, _) => Rank::Equal,
            (false, false) if sample.is_starting() => Rank::Equal,
            (false, false) => Rank::Older,
            (false, true) if self.holds_out(ours, sample, offset) => Rank::Newcomer,
            // Each end may read an age a second short, so near the limit both may decide to step.
            // Each then sees that the other is `Pending`, and the winner of the tie keeps its time.
            (false, true) if them.contact == Contact::Pending && !wins_tie => Rank::Newcomer,
            (false, true) if member || older_by(them, us, STARTUP) => Rank::Older,
            (false, true) if older_by(us, them, STARTUP + 2) => Rank::Newcomer,
            (false, true) if settled => Rank::Older,
            (false, true) if wins_tie => Rank::Equal,
            (false, true) => Rank::Newcomer,
        }
    }

    /// Whether our time is provisional, and the source has a Reference's. A Reference that is about
    /// to step, as one of an earlier release may be, is left to do so.
    fn gives_way(&self, ours: ServerType, sample: &Sample) -> bool {
        let keeps = |them: TimeAge| them.age >= LEAST_KEPT && them.contact != Contact::Pending;
        !ours.is_reference()
            && self.is_provisional(sample.raw)
            && sample.server_type().is_source()
            && has_reference(sample)
            && sample.reply.time_age().is_some_and(keeps)
    }

    /// Whether we have a Reference's time, and the source's is provisional, or may be what it has
    /// just taken from us.
    fn holds_out(&self, ours: ServerType, sample: &Sample, offset: Span) -> bool {
        let follows = ours.is_reference()
            && sample.reply.stratum > LOCAL_STRATUM
            && offset.abs() < STEP_THRESHOLD;
        (self.has_reference || ours.is_reference() && !self.guessing)
            && (follows || !has_reference(sample))
            && sample.reply.time_age().is_some_and(|them| them.age < STARTUP)
    }

    /// The age and contact to assume for a source that does not send them.
    fn assumed_age(&self, ours: ServerType, sample: &Sample) -> TimeAge {
        if sample.is_starting() {
            return TimeAge { age: 0, contact: Contact::None };
        }
        let settled = sample.is_plain() || sample.is_synchronized() && ours != ServerType::Single;
        let made = settled || self.has_contact() || self.mark(ours, sample.raw).starting;
        let contact = if made { Contact::Made } else { Contact::None };
        TimeAge { contact, ..self.time_age(sample.raw) }
    }
}

/// Whether the source wins a tie of ages: by type, then by the later clock, so none steps back.
pub(crate) fn wins_tie(sample: &Sample, offset: Span, ours: ServerType) -> bool {
    sample.is_plain() || (sample.server_type(), offset + sample.delay) >= (ours, Span::ZERO)
}

/// False for a Primary that follows no Reference, plain server or external clock.
fn has_reference(sample: &Sample) -> bool {
    sample.server_type() != ServerType::Primary
        || sample.is_synchronized() && sample.reply.stratum != LOCAL_STRATUM
}

/// The raw time from which a source's age counts. It errs late, so that rounding adds no age.
fn epoch_of(sample: &Sample) -> Option<Span> {
    let age = sample.reply.time_age()?.age;
    Some(sample.raw + sample.delay - Span::from_secs(age.into()))
}
