//! From the RTC to the clock: setting it, and synchronizing it.

use super::chip::Chip;
use super::error::RtcError;
use super::suspend::Baseline;
use super::sync::{Correction, Measurement};
use super::todr::has_better_source;
use super::upkeep::{Purpose, Rtc};
use crate::{Instant, Request, Source, Span, Status, Trust};

impl<C: Chip> Rtc<'_, C> {
    /// The RTC's time as UTC: a whole second, unless the chip shows the fraction. It fails while the
    /// bad-clock flag is set.
    pub fn readtodr(&self) -> Result<Instant, RtcError> {
        self.todr.readtodr(self.chip, self.keeper, self.state.scale.east())
    }

    /// Sets the clock from the RTC again, as at boot, and clears the bad-clock flag. An RTC that
    /// cannot be trusted, or that is more than two days before `base_time`, is refused, and the
    /// flag is set.
    pub fn inittodr(&mut self, base_time: Option<Instant>) -> Result<(), RtcError> {
        self.check_started()?;
        #[cfg(feature = "zones")]
        self.interpret();
        self.keeper.release(Source::Rtc);
        let loaded =
            self.todr.inittodr(self.chip, self.keeper, base_time, self.state.scale.ahead());
        self.note_load();
        loaded
    }

    /// Takes a local face to show the time of the zone now in force.
    #[cfg(feature = "zones")]
    #[inline(never)]
    pub(super) fn interpret(&mut self) {
        let is_local = self.state.scale.local && self.check_started().is_ok();
        if let Some(Ok(face)) = is_local.then(|| super::chip::sure_face(self.chip)) {
            let utc = self.keeper.zone().to_utc_near(face, self.keeper.now());
            self.state.scale.set_east(face - utc);
        }
    }

    /// Follows an attempt to set the clock from the RTC, which is then ahead by what it hides.
    #[inline(never)]
    pub(super) fn note_load(&mut self) {
        let now = self.keeper.stamp();
        let lead = now.utc.since_epoch() + self.state.scale.ahead() + self.hidden() * 2 - now.raw;
        self.state.baseline = self.todr.error.is_none().then(|| self.baseline(lead));
        (self.state.purpose, self.state.round_at) = (Purpose::Pickup, now.raw);
        self.state.look_due = true;
    }

    /// Sharpens the baseline. A clock that has `caught_up` by more than the second that the RTC hid
    /// has been paused meanwhile.
    #[inline(never)]
    pub(super) fn end_pickup(&mut self, lead: Span, caught_up: bool) {
        let slept = self.slept_until(&self.baseline(lead));
        if caught_up && slept != Span::ZERO {
            self.keeper.count_suspend(slept);
        }
        let found = self.baseline(lead);
        self.state.baseline = self.state.baseline.filter(|it| it.lead < found.lead).or(Some(found));
    }

    /// Before a sleep: takes up the drift since the baseline, as far as one reading shows it.
    #[inline(never)]
    pub(super) fn note_sleep(&mut self) {
        let Some(then) = self.state.baseline.filter(|_| self.todr.error.is_none()) else { return };
        let Some(lead) = self.rough_lead() else {
            if self.owes_only_boot_time() {
                self.todr.distrust(RtcError::Absent);
            }
            return;
        };
        if let (Purpose::Sleep(boot), true) = (self.state.purpose, self.todr.survey.is_running()) {
            // The last sleep is timed together with this one, unless UTC has had it already.
            if self.is_made_up(boot) && self.end_sleep(lead, boot).is_ok() {
                self.todr.stop_watching();
            }
            return;
        }
        let now = self.baseline(lead);
        // A jump is left for the measurement to find, unless UTC has had it already.
        let apart = (self.rtc_time(lead) - self.keeper.stamp().utc).abs();
        let jump = then.jump_until(&now);
        if jump.abs().min(apart) <= Span::SECOND {
            let lead = then.lead.clamp(now.lead - self.hidden(), now.lead + self.hidden());
            self.state.baseline = Some(Baseline { lead, ..now });
        } else if jump < -Span::SECOND - self.hidden() {
            // It has stood or gone back, and the sleep to come would hide that.
            self.todr.distrust(RtcError::Invalid);
        }
    }

    /// After a sleep of unknown length: starts to time it by the RTC.
    pub(super) fn measure_sleep(&mut self) -> Result<(), RtcError> {
        let error = self.todr.error.or(self.state.baseline.is_none().then_some(RtcError::Invalid));
        self.keeper.lose_track(if error.is_some() { Trust::Guess } else { Trust::Rtc });
        error.map_or(Ok(()), Err)?;
        self.begin(Purpose::Sleep(self.utc_of_boot()));
        Ok(())
    }

    /// After a pause. One that the counters have plainly missed is a sleep, whoever has the clock.
    /// They may have run on, so any other only prompts a measurement.
    #[inline(never)]
    pub(super) fn measure_pause(&mut self) {
        // The search for the first edge finds a pause by itself.
        if self.todr.pickup.is_none() && self.may_have_slept() {
            // An RTC that is not trusted has been reported already.
            _ = self.measure_sleep();
        } else {
            self.state.sync.ask();
        }
    }

    #[inline(never)]
    fn may_have_slept(&self) -> bool {
        let lead = self.rough_lead().filter(|_| self.todr.error.is_none());
        lead.is_none_or(|lead| self.slept_until(&self.baseline(lead - self.hidden())) != Span::ZERO)
    }

    /// Steps and leaps move this, but a sleep that is counted does not.
    #[inline(never)]
    fn utc_of_boot(&self) -> Instant {
        self.keeper.stamp().utc - self.keeper.boot_time()
    }

    /// Whether somebody has set the clock since the UTC of boot was `boot`, or has bounded it, or a
    /// better source has it.
    fn is_made_up(&self, boot: Instant) -> bool {
        let moved = (self.utc_of_boot() - boot).abs();
        let is_bounded = !self.keeper.status().contains(Status::UNSYNC);
        moved != Span::ZERO && moved != Span::SECOND || is_bounded || has_better_source(self.keeper)
    }

    fn owes_only_boot_time(&self) -> bool {
        self.surveys_for(|it| matches!(*it, Purpose::Sleep(boot) if self.is_made_up(boot)))
    }

    /// Gives boot time as much as one reading shows of a sleep that is [made up](Self::is_made_up).
    /// Were the machine to sleep again first, without `suspend`, UTC would have that one twice.
    #[inline(never)]
    pub(super) fn count_sleep_early(&mut self) {
        // A read would wait for an update to end, and keep the receiver's pulse waiting.
        if self.owes_only_boot_time() && self.chip.glance().is_some() {
            let least = self.rough_lead().map(|lead| lead - self.hidden()).ok_or(RtcError::Absent);
            match least.and_then(|lead| self.check_power(lead).map(|()| self.baseline(lead))) {
                Ok(now) => self.keeper.count_suspend(self.slept_until(&now)),
                Err(error) => self.todr.distrust(error),
            }
        }
    }

    /// Counts the sleep in boot time, and in UTC unless that is [made up](Self::is_made_up).
    #[inline(never)]
    pub(super) fn end_sleep(&mut self, lead: Span, boot: Instant) -> Result<(), RtcError> {
        let now = self.baseline(lead);
        let slept = self.state.baseline.map_or(Span::ZERO, |then| now.lead - then.lead);
        self.check_power(lead)?;
        let jump = self.state.baseline.map_or(Span::ZERO, |then| then.jump_until(&now));
        if jump < -Span::SECOND - self.hidden() {
            return Err(RtcError::Invalid);
        }
        let slept = slept.max(Span::ZERO);
        if self.is_made_up(boot) {
            self.keeper.count_suspend(slept);
        } else {
            self.keeper.resume_by(slept).map_err(|_| RtcError::Invalid)?;
        }
        self.state.baseline = Some(self.baseline(lead));
        Ok(())
    }

    #[inline(never)]
    pub(super) fn synchronize(&mut self, lead: Span) -> Result<(), RtcError> {
        let Some(Correction { slept, step, slew }) = self.measure(lead)? else { return Ok(()) };
        if slept != Span::ZERO && self.request(Request::Resume(slept))? {
            // The baseline leaves out the sleeps that are counted, and this is now one of them.
            self.move_baseline(-slept);
        }
        if step != Span::ZERO {
            self.request(Request::Step(step))?;
        }
        // Even a slew of nothing is asked for, since it ends the last one.
        self.request(Request::Slew(slew)).map(drop)
    }

    #[inline(never)]
    fn measure(&mut self, lead: Span) -> Result<Option<Correction>, RtcError> {
        let Purpose::Sync(begun, steps) = self.state.purpose else { return Ok(None) };
        // Whoever has stepped the clock gets the time of another survey to write it to the RTC.
        if steps != self.keeper.steps()
            || self.state.writer.is_pending()
            || !self.state.sync.is_due(begun, self.is_synchronized())
        {
            return Ok(None);
        }
        self.check_power(lead)?;
        let (time, now) = (self.rtc_time(lead), self.baseline(lead));
        if time < self.keeper.backstop() {
            return Err(RtcError::BeforeBackstop);
        }
        let offset = time - self.keeper.stamp().utc;
        let measurement = Measurement {
            offset: (offset, offset + self.todr.survey.blur()),
            slept: self.slept_until(&now),
            rests_on_rtc: !self.is_confirmed(),
        };
        // A jump that the clock may not take is remembered, so that the RTC is not written over.
        if self.keeper.owner().is_none_or(|it| matches!(it.source, Source::Rtc | Source::Pulse)) {
            self.state.baseline = Some(now);
        }
        Ok(Some(self.state.sync.measure(begun, &measurement)))
    }

    /// Says whether it was granted.
    #[inline(always)]
    fn request(&mut self, request: Request) -> Result<bool, RtcError> {
        match self.keeper.grant(Source::Rtc, request) {
            Ok(()) => Ok(true),
            Err(crate::Error::Outranked(_)) => Ok(false),
            Err(_) => Err(RtcError::Invalid),
        }
    }
}
