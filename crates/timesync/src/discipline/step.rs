//! Whether a poll steps the clock.

use syncclock::Ruling;

use super::confirm::{Licence, SMALL};
use super::{Agent, Context, steer};
use crate::action::Notice;
use crate::select::{Rank, Word};
use crate::source::{Sample, Source, ballots};
use crate::wire::Contact;

impl Agent {
    /// What the sources that `source` speaks for may do to the clock, if anything.
    #[inline(never)]
    fn licence(&self, cx: &Context<'_>, source: &Source, word: &Word) -> Option<Licence> {
        let contacted = self.standing.has_contact();
        let rank = self.screen(cx.settings, cx.clock).rank(source, source.fresh()?);
        if rank == Rank::Elder || (rank == Rank::Peer && !contacted) {
            let limit = if contacted { cx.settings.radius.max(SMALL) } else { SMALL };
            Some(if word.contested { Licence::Contested(limit) } else { Licence::Set(limit) })
        } else if !self.standing.is_pliable(cx.settings.server_type) {
            None
        } else if ballots(cx.sources).any(Sample::is_plain) {
            Some(Licence::Plain)
        } else {
            Some(Licence::Timesync)
        }
    }

    /// Steps the clock if the sources may do that, and have said enough. Returns `Step` if it did,
    /// `Wait` if they must say more, and otherwise `Steer`.
    #[inline(never)]
    pub(super) fn settle(&mut self, cx: &mut Context<'_>, word: &Word) -> Ruling {
        let source = &cx.sources[word.place];
        let Some(sample) = source.fresh() else { return Ruling::Wait };
        let licence = self.licence(cx, source, word);
        let barred = self.hold.bars(source, cx.settings, cx.clock.raw());
        // Within the radius a barred source slews the clock. Beyond it, it waits for its step.
        let licence = licence.filter(|_| !barred || word.offset.abs() >= cx.settings.radius);
        let large = match licence {
            None => false,
            Some(licence) => {
                match self.confirmation.weigh(cx.clock, word.offset, sample.accuracy(), licence) {
                    Ruling::Steer => false,
                    Ruling::Step if !barred => true,
                    _ => return Ruling::Wait,
                }
            }
        };
        // A starting source may yet step, and a Secondary would take hours to slew after it.
        let lasting = cx.settings.server_type.is_source() || !sample.is_starting();
        let first = lasting && !self.standing.has_contact();
        let sets =
            first && !barred && matches!(licence, Some(Licence::Set(_) | Licence::Contested(_)));
        let stepped = if large || sets { steer::step(cx.clock, word.offset) } else { Ok(false) };
        let Ok(stepped) = stepped else {
            cx.outbox.notify(Notice::Refused(word.offset));
            return Ruling::Wait;
        };
        if first {
            self.standing.reach(Contact::Made);
        }
        if !stepped {
            return Ruling::Steer;
        }
        if large {
            self.standing.adopt(sample);
            self.seconded = false;
        }
        (self.steps, self.stepped) = (cx.clock.steps(), true);
        cx.outbox.notify(Notice::ClockSet(source.report.address, word.offset));
        Ruling::Step
    }
}
