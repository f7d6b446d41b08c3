//! Who gives way when two servers meet with different times.
//!
//! A time has an age: how long it has been kept, by this server or by those that it agreed with.
//! The younger time gives way, however long its server took to reach the network.

use syncclock::{Span, Timekeeper, Trust};

use crate::settings::ServerType;
use crate::source::{Membership, Sample};
use crate::wire::{Contact, Mark, TimeAge};

/// Servers that start within this of each other have started together. For this long, one that
/// has found no source says in its mark that it is starting.
const STARTUP: u32 = 60;

/// A source's time against ours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rank {
    /// It is to take our time, and counts only while it agrees with us.
    Newcomer,
    /// It counts, and may set a clock that has had no contact.
    Equal,
    /// We are the newcomer, so it may set our clock.
    Older,
}

#[derive(Clone, Debug)]
pub(crate) struct Precedence {
    /// The raw time at which the server started.
    started: Span,
    /// The raw time from which the age of our time counts.
    epoch: Span,
    contact: Contact,
    /// The network has moved the clock far, and the operator has not set it since.
    set_by_network: bool,
}

impl Precedence {
    pub const fn new(raw: Span) -> Self {
        Self { started: raw, epoch: raw, contact: Contact::None, set_by_network: false }
    }

    pub fn has_contact(&self) -> bool {
        self.contact == Contact::Made
    }

    /// Whether our time is more than a starting server's, and more than a guess.
    pub fn is_established(&self, clock: &Timekeeper) -> bool {
        let young = clock.raw() - self.started < Span::from_secs(STARTUP.into());
        self.has_contact() || !young && clock.trust() != Trust::Guess
    }

    /// Notes how far a poll has got. Contact, once made, lasts.
    pub fn set_contact(&mut self, contact: Contact) {
        if !self.has_contact() {
            self.contact = contact;
        }
    }

    /// Whether our time gives way to sources that keep denying it. A Reference's own never does.
    pub fn follows_network(&self, ours: ServerType) -> bool {
        !ours.is_reference() || self.set_by_network
    }

    /// The operator's time is our own, and a guess gains nothing by being kept.
    pub fn watch(&mut self, clock: &Timekeeper) {
        self.set_by_network &= clock.trust() != Trust::Operator;
        if !self.has_contact() && clock.trust() == Trust::Guess {
            self.epoch = clock.raw();
        }
    }

    /// Our time is now that of this source.
    pub fn take_age_of(&mut self, sample: &Sample) {
        (self.epoch, self.set_by_network) = (epoch_of(sample).unwrap_or(self.epoch), true);
    }

    /// This source agrees with our time, which is then as old as the older of the two.
    pub fn merge_age(&mut self, sample: &Sample) {
        self.epoch = epoch_of(sample).map_or(self.epoch, |epoch| epoch.min(self.epoch));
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
        // A time that others share yields only to one that is more than twice as old.
        let twice_as_old = |a: TimeAge, b: TimeAge| a.age.saturating_sub(STARTUP) / 2 > b.age;
        let older_by = |a: TimeAge, b: TimeAge, by| a.age.saturating_sub(b.age) > by;
        let (member, settled) = (membership == Membership::Member, them.contact == Contact::Made);
        let wins_tie = wins_tie(sample, offset, ours);
        match (self.has_contact(), ours.is_source()) {
            (true, _) if twice_as_old(them, us) => Rank::Older,
            (true, _) if sample.is_starting() => Rank::Newcomer,
            (true, true) if !member && (!settled || twice_as_old(us, them)) => Rank::Newcomer,
            (true, _) => Rank::Equal,
            (false, false) if sample.is_starting() => Rank::Equal,
            (false, false) => Rank::Older,
            // Each end may read an age a second short, so near the limit both are ready to give
            // way, rather than neither. Each then sees that of the other before it steps.
            (false, true) if them.contact == Contact::Pending && !wins_tie => Rank::Newcomer,
            (false, true) if member || older_by(them, us, STARTUP) => Rank::Older,
            (false, true) if older_by(us, them, STARTUP + 2) => Rank::Newcomer,
            (false, true) if settled => Rank::Older,
            (false, true) if wins_tie => Rank::Equal,
            (false, true) => Rank::Newcomer,
        }
    }

    /// The seniority of a source that does not tell it.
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

/// Between equals the lesser type gives way, and then the earlier clock, so that neither goes back.
pub(crate) fn wins_tie(sample: &Sample, offset: Span, ours: ServerType) -> bool {
    sample.is_plain() || (sample.server_type(), offset + sample.delay) >= (ours, Span::ZERO)
}

/// The raw time from which a source's age counts. It errs late, so that ages never creep up.
fn epoch_of(sample: &Sample) -> Option<Span> {
    let age = sample.reply.time_age()?.age;
    Some(sample.raw + sample.delay - Span::from_secs(age.into()))
}
