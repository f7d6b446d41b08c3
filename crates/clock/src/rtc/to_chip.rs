//! Writing the RTC: the clock's time, or its own moved by a leap or a zone.

use super::chip::{Chip, Second, sure_face};
use super::error::RtcError;
use super::readback::{Readback, Verdict, Written};
use super::upkeep::{Purpose, Rtc};
use super::writer::{aim, is_in_phase};
use crate::{Instant, Source, Span, Status};

impl<C: Chip> Rtc<'_, C> {
    /// Writes the clock to the RTC now, on the caller's word that it is right, and clears the
    /// bad-clock flag. Unless this is the [right phase](Self::until_phase) of the second, a later
    /// tick that is writes it again.
    pub fn resettodr(&mut self) -> Result<(), RtcError> {
        self.write()?;
        if !is_in_phase(self.lateness()) {
            self.ask_for_write();
        }
        Ok(())
    }

    /// Writes the clock to the RTC on a later tick that falls on the right phase of the second.
    /// This is for automatic sources: it does nothing unless the time is
    /// [the operator's or a confirmed one](crate::Timekeeper::trust).
    pub fn resettodr_in_phase(&mut self) {
        if self.is_confirmed() {
            self.ask_for_write();
        }
    }

    /// Whether there is an RTC, and it could store `time`.
    pub fn can_hold(&self, time: Instant) -> Result<(), RtcError> {
        self.check_started().and_then(|()| self.chip.can_hold(time))
    }

    fn ask_for_write(&mut self) {
        self.state.writer.ask(self.keeper.raw(), self.keeper.steps());
        self.state.look_due = true;
    }

    /// How long until the next moment at which a write best keeps the clock's fraction of a second.
    pub fn until_phase(&self) -> Span {
        let late = self.lateness();
        if late > Span::ZERO { Span::SECOND - late } else { -late }
    }

    #[inline(never)]
    fn lateness(&self) -> Span {
        aim(self.keeper.stamp().utc, self.chip.second()).1
    }

    /// Call this before power goes off. It writes the clock to the RTC only if that is surely the
    /// better: its time is the operator's or a confirmed one, and either the RTC is bad, or the
    /// clock is synchronized and the RTC more than a second out. Otherwise it moves a face that a
    /// leap or a zone has left behind. Returns whether it wrote.
    pub fn shutdown(&mut self) -> Result<bool, RtcError> {
        let lead = self.rough_lead();
        let better = match self.readtodr() {
            Ok(time) => {
                let out = (self.keeper.now() - time).floor_secs().abs() > 1;
                let meant = self.state.writer.is_meant_for(self.keeper.steps());
                out && (meant || self.is_synchronized()) && self.overrules(lead)
            }
            Err(error) => error != RtcError::Absent,
        };
        if better && self.is_confirmed() {
            return self.resettodr().map(|()| true);
        }
        // A review would end the timing of a sleep.
        let owes_sleep = self.surveys_for(|it| matches!(it, Purpose::Sleep(_)));
        lead.filter(|_| self.todr.error.is_none() && !owes_sleep)
            .map_or(Ok(false), |lead| self.review(lead))
    }

    /// Whether the clock may be written over an RTC with this rough lead. One that is ahead because
    /// it ran on through a suspend has the only right time in the machine.
    #[inline(never)]
    fn overrules(&mut self, lead: Option<Span>) -> bool {
        let slept = lead.filter(|_| self.todr.error.is_none()).is_some_and(|lead| {
            let least = lead - self.hidden();
            self.slept_until(&self.baseline(least)) != Span::ZERO
                && self.rtc_time(least) > self.keeper.now()
        });
        // Either may be wrong, so the RTC is kept until a source has bounded the clock anew. Pulses
        // state no bound, so such a source knows which second it is.
        if self.state.writer.begins_to_doubt(slept) {
            self.keeper.withdraw_bound();
        }
        !slept || !self.keeper.status().contains(Status::UNSYNC)
    }

    #[inline]
    pub(super) fn write_if_due(&mut self) -> Result<(), RtcError> {
        match self.is_write_due().then(|| self.write()) {
            // An RTC that is not trusted has been reported already.
            Some(Err(error)) if self.todr.error.is_none() => Err(error),
            _ => Ok(()),
        }
    }

    /// Whether a survey is running that a write would spoil.
    pub(super) fn holds_off_writes(&self) -> bool {
        self.surveys_for(|it| {
            matches!(it, Purpose::Pickup | Purpose::Readback(_) | Purpose::Sleep(_))
        })
    }

    /// Reading the chip goes deep, so the arithmetic keeps out of the frames above it.
    #[inline(never)]
    fn is_write_due(&mut self) -> bool {
        let Some(is_write_back) = self.take_due_write() else { return false };
        if is_write_back && self.may_skip_write() && self.skips_write(&self.readtodr()) {
            return false;
        }
        self.overrules(self.rough_lead())
    }

    /// Whether the write that has fallen due, if one has, is a write-back.
    #[inline(never)]
    fn take_due_write(&mut self) -> Option<bool> {
        if !self.state.writer.is_pending() || self.holds_off_writes() {
            return None;
        }
        let (late, raw) = (self.lateness(), self.keeper.raw());
        Some(self.state.writer.tick(late, raw, self.keeper.steps())?.is_write_back)
    }

    /// A chip whose second runs on gains nothing from a write of the second that it shows. One that
    /// may be followed is written all the same, since the read-back measures its bias.
    fn may_skip_write(&self) -> bool {
        self.chip.second() == Second::RunsOn && !self.state.sync.is_on()
    }

    /// Counts the write as tried if the chip has `shown` the right second, and says whether it has.
    #[inline(never)]
    fn skips_write(&mut self, shown: &Result<Instant, RtcError>) -> bool {
        let is_right = *shown == Ok(aim(self.keeper.stamp().utc, Second::RunsOn).0);
        if is_right {
            self.state.writer.tried(self.keeper.raw());
        }
        is_right
    }

    #[inline]
    fn write(&mut self) -> Result<(), RtcError> {
        let former = self.rough_lead();
        self.store_clock(former).and_then(|face| self.check(face))
    }

    /// Writes the clock over an RTC with the `former` lead, and returns the face.
    #[inline(never)]
    fn store_clock(&mut self, former: Option<Span>) -> Result<Instant, RtcError> {
        let (second, late) = aim(self.keeper.stamp().utc, self.chip.second());
        let east = self.state.scale.wanted(self.keeper, second);
        self.state.writer.tried(self.keeper.raw());
        self.can_hold(second + east)?;
        self.chip.write(second + east)?;

        let expected = self.keeper.stamp().utc.since_epoch() + east - late - self.keeper.raw();
        self.state.baseline = Some(self.baseline(expected));
        self.state.scale.bias =
            if self.chip.second() == Second::RunsOn { -late } else { Span::ZERO };
        self.keeper.release(Source::Rtc);
        // A chip that has lost a write has to keep one before it is trusted again.
        self.todr.error.take_if(|error| *error != RtcError::NotKept);
        self.note_write(east, Readback { expected, former, written: Written::Clock });
        Ok(second + east)
    }

    /// Moves a face that a leap or a zone has left behind, and says whether it did. The RTC's own
    /// time decides which offset is in force.
    #[inline(never)]
    pub(super) fn review(&mut self, lead: Span) -> Result<bool, RtcError> {
        let scale = &self.state.scale;
        let east = scale.wanted(self.keeper, self.rtc_time(lead) + scale.bias);
        let stale = east != scale.east();
        if stale {
            self.shift(lead, east, Written::Shift)?;
        }
        Ok(stale)
    }

    /// Moves the face by whole seconds, until it is `east` ahead of the RTC's own UTC.
    #[inline(always)]
    fn shift(&mut self, lead: Span, east: Span, written: Written) -> Result<(), RtcError> {
        let mut face = sure_face(self.chip)?;
        self.store_shifted(&mut face, lead, east, written)?;
        self.check(face)
    }

    #[inline(never)]
    fn store_shifted(
        &mut self,
        face: &mut Instant,
        lead: Span,
        east: Span,
        written: Written,
    ) -> Result<(), RtcError> {
        let by = east - self.state.scale.east();
        *face += by;
        self.chip.can_hold(*face)?;
        self.chip.write_keeping_phase(*face)?;
        self.move_baseline(by);
        self.note_write(east, Readback { expected: lead + by, former: Some(lead), written });
        Ok(())
    }

    pub(super) fn move_baseline(&mut self, by: Span) {
        if let Some(baseline) = &mut self.state.baseline {
            baseline.lead += by;
        }
    }

    /// Starts the survey that reads a write back after the chip's next updates.
    fn note_write(&mut self, east: Span, readback: Readback) {
        self.state.writes = self.state.writes.wrapping_add(1);
        self.state.scale.set_east(east);
        self.state.review_due = true;
        // A sleep that the clock counts meanwhile is no fault of the chip's.
        let awake = |lead| lead - self.keeper.asleep();
        // The last write may be lost yet, and take this one with it.
        let former = match self.state.purpose {
            Purpose::Readback(last) if self.todr.survey.is_running() => last.former,
            _ => readback.former.map(awake),
        };
        self.begin(Purpose::Readback(Readback {
            expected: awake(readback.expected),
            former,
            ..readback
        }));
    }

    /// Reads a write back at once.
    #[inline(never)]
    fn check(&mut self, face: Instant) -> Result<(), RtcError> {
        let shown = sure_face(self.chip);
        // A chip that shows a fraction may drop some of its digits.
        let kept = face - face.fraction()..=face + Span::SECOND;
        if !shown.is_ok_and(|shown| kept.contains(&shown)) {
            self.todr.distrust(RtcError::NotKept);
            return Err(RtcError::NotKept);
        }
        Ok(())
    }

    /// Through a long sleep the chip may drift by more than any write is out.
    #[inline(never)]
    fn has_only_drifted(&self, lead: Span) -> bool {
        let now = self.baseline(lead);
        self.state.baseline.is_some_and(|it| it.jump_until(&now).abs() <= Span::SECOND)
    }

    #[inline(never)]
    pub(super) fn read_back(&mut self, lead: Span) -> Result<(), RtcError> {
        let Purpose::Readback(readback) = &self.state.purpose else { return Ok(()) };
        let wrote_clock = readback.written == Written::Clock;
        match readback.judge(lead - self.keeper.asleep()) {
            Verdict::Kept(excess) => {
                self.move_baseline(excess);
                if self.chip.second() == Second::RunsOn {
                    self.state.scale.bias += excess;
                }
                // A sleep while it was not trusted has been reported as lost, and stays so. A
                // sleep since the write may have moved the baseline by the excess already.
                if self.todr.error.take().is_some() || wrote_clock {
                    self.state.baseline = Some(self.baseline(lead));
                }
                Ok(())
            }
            Verdict::Lost | Verdict::Probe if self.has_only_drifted(lead) => Ok(()),
            Verdict::Lost => Err(RtcError::NotKept),
            Verdict::Probe => self.shift(lead, self.state.scale.east(), Written::Probe),
        }
    }
}
