//! Hands measurements to the disciplines, and carries out what they ask.

use super::state::{Stale, Timekeeper};
use super::step::check_range;
use crate::discipline::{Action, Circumstances, Outcome, Timecode};
use crate::sum::Correction;
use crate::{
    Error, ExternalState, LoopModel, PpsReport, Rate, Request, Series, Source, Span, Stamp, Status,
    Trust,
};

/// Pulses leave the clock to a lower source until that has brought it this near to its second.
const WITHIN_THE_SECOND: Span = Span::from_ratio(1, 4);

/// The loop.
impl Timekeeper {
    /// Mills' `hardupdate`: tells the loop that the clock is `offset` behind. The offset is clamped
    /// to the [model](LoopModel)'s limit. It is ignored without [`Status::PLL`], and while the
    /// pulse per second steers the phase. The loop starts on it with the next second.
    pub fn hardupdate(&mut self, offset: Span) {
        self.offer_offset(offset, None);
    }

    fn offer_offset(&mut self, offset: Span, owner: Option<Source>) {
        let status = self.status();
        if status.contains(Status::PLL) {
            self.discipline.pll.note_offer();
            let pulses = status & (Status::PPSTIME | Status::PPSSIGNAL | Status::PPSJITTER);
            if pulses != Status::PPSTIME | Status::PPSSIGNAL {
                self.update_loop(offset, owner);
            }
        }
    }

    fn update_loop(&mut self, offset: Span, owner: Option<Source>) {
        if owner.is_some() {
            self.sum.end(Correction::Adjustment);
            self.sum.end(Correction::Slew);
        }
        let used_fll = self.discipline.pll.update(offset, self.scales.status());
        self.scales.flag(Status::MODE, used_fll);
        self.sum.own_phase(owner);
        self.follow_discipline();
    }

    /// Brings the sum and the status word into line with what the disciplines want.
    pub(super) fn follow_discipline(&mut self) {
        self.scales.flag(Status::REFERENCES, false);
        self.scales.flag(self.discipline.status(), true);
        if self.external_state() != ExternalState::Working {
            self.scales.external_valid = 0;
            self.release(Source::External);
        }
        if !self.status().contains(Status::PPSTIME | Status::PPSSIGNAL) {
            self.release(Source::Pulse);
        }
        self.sum.set_frequency(self.discipline.rate());
    }

    /// Gives the loop's next second the share that it wants now.
    pub(super) fn plan_loop(&mut self) {
        let (share, utc_offset) =
            (self.discipline.pll.share(self.status()), self.scales.utc_offset);
        if share != self.sum.next_share() {
            self.sum.plan_share(share, self.sum.until_second(utc_offset), utc_offset);
        }
    }

    /// Takes each share that has started from the loop's offset, and plans the next. After a late
    /// call that one starts at once, so this goes round twice at most.
    #[inline]
    pub(super) fn turn_loop(&mut self) {
        while let Some(share) = self.sum.take_share() {
            self.discipline.pll.take(share, self.scales.status());
            let share = self.discipline.pll.share(self.status());
            self.sum.plan_share(share, Span::ZERO, self.scales.utc_offset);
            self.stale = self.stale.max(Stale::Line);
        }
    }

    /// What the loop has yet to take of the last offset.
    pub fn offset(&self) -> Span {
        self.discipline.pll.offset()
    }

    /// The frequency correction, the pulse per second's share included: the value to save.
    pub fn frequency(&self) -> Rate {
        self.discipline.pll.frequency()
    }

    /// Sets or restores the frequency correction, clamped to the [model](LoopModel)'s limit.
    pub fn set_frequency(&mut self, frequency: Rate) {
        self.discipline.set_frequency(frequency);
        self.follow_discipline();
    }

    /// The loop's time constant: each step up doubles its response time.
    pub fn time_constant(&self) -> u8 {
        self.discipline.pll.time_constant()
    }

    /// Sets the time constant, clamped to the [model](LoopModel)'s limit.
    pub fn set_time_constant(&mut self, constant: u8) {
        self.discipline.pll.configure(self.loop_model(), constant);
    }

    /// Whose gains and limits the loop uses.
    pub fn loop_model(&self) -> LoopModel {
        self.discipline.pll.model()
    }

    /// Chooses the gains and limits. The time constant and frequency are kept, within the limits,
    /// and so is a tolerance other than the last model's.
    pub fn set_loop_model(&mut self, model: LoopModel) {
        if self.tolerance() == self.loop_model().max_frequency() {
            self.set_tolerance(model.max_frequency());
        }
        self.discipline.pll.configure(model, self.time_constant());
        self.follow_discipline();
    }
}

/// The pulse per second, and the external clock.
impl Timekeeper {
    /// Takes the on-time edge of a pulse per second, [stamped](crate::Clock::stamp) in its
    /// interrupt. [`Status::PPSTIME`] lets it steer the phase, as [`Source::Pulse`], and
    /// [`Status::PPSFREQ`] the frequency.
    pub fn hardpps(&mut self, pulse: Stamp) {
        // Going by monotonic time keeps the stamp good across a step.
        let utc = self.scales.true_utc(pulse.monotonic).since_epoch();
        let circumstances = Circumstances {
            status: self.status(),
            tick: self.std_tick_increment(),
            frequency: self.frequency(),
            has_other_source: self.discipline.pll.has_other_source(),
        };
        let offset = Span::from_secs(utc.round_secs()) - utc;
        let wanted = self.discipline.pps.pulse(offset, pulse.raw, &circumstances);
        if let Some(frequency) = wanted.frequency {
            self.discipline.set_frequency(frequency);
        }
        self.follow_discipline();
        let Some(offset) = wanted.offset else { return };
        let owner = match self.owner.map(|owner| owner.source) {
            Some(Source::External) => Source::External,
            Some(lower) if lower < Source::Pulse && self.is_far_from_done(lower) => return,
            _ => {
                self.hand_to(Source::Pulse);
                Source::Pulse
            }
        };
        self.update_loop(offset, Some(owner));
    }

    fn is_far_from_done(&self, source: Source) -> bool {
        Correction::ALL.into_iter().any(|correction| {
            self.sum.owner(correction) == Some(source)
                && self.sum.remaining(correction).abs() > WITHIN_THE_SECOND
        })
    }

    /// The state of the pulse-per-second discipline.
    pub fn pps(&self) -> PpsReport {
        self.discipline.pps.report
    }

    /// How the external clock is doing.
    pub fn external_state(&self) -> ExternalState {
        self.discipline.external.state()
    }

    /// Switches the external clock on or off. Off, its correction ends.
    pub fn use_external_clock(&mut self, on: bool) {
        self.discipline.external.switch(on);
        self.follow_discipline();
    }

    /// Takes the external clock's word that it does not know the time.
    pub fn external_fault(&mut self) {
        self.discipline.external.fail();
        self.follow_discipline();
    }

    /// Takes the time that the external clock showed at `stamp`, good to within `accuracy`.
    ///
    /// It steers the loop, which it switches on, as [`Source::External`]. An offset over 128 ms
    /// plus the accuracy is stepped instead, by the rules of a [`Dissent`](crate::Dissent): the
    /// clock's time counts as established unless it is a [guess](Trust::Guess). A timecode within
    /// three seconds of a known leap is passed over.
    #[inline]
    pub fn external_timecode(
        &mut self,
        timecode: Timecode,
        stamp: Stamp,
        accuracy: Span,
    ) -> Result<(), Error> {
        self.take_timecode(&timecode, &stamp, &accuracy)
    }

    /// A step goes deep, so the work before and after it keeps out of this frame.
    #[inline(always)]
    pub(crate) fn take_timecode(
        &mut self,
        timecode: &Timecode,
        stamp: &Stamp,
        accuracy: &Span,
    ) -> Result<(), Error> {
        let mut offset = Span::ZERO;
        match self.weigh_timecode(timecode, stamp, accuracy, &mut offset)? {
            Outcome::Wait => return Ok(()),
            Outcome::Steer => {}
            Outcome::Step => self.step_by(Source::External, core::mem::take(&mut offset))?,
        }
        self.follow_timecode(timecode, stamp, accuracy, &offset)
    }

    /// Says what to do about a timecode, and sets the `offset` to steer or step by.
    #[inline(never)]
    fn weigh_timecode(
        &mut self,
        timecode: &Timecode,
        stamp: &Stamp,
        accuracy: &Span,
        offset: &mut Span,
    ) -> Result<Outcome, Error> {
        if self.external_state() == ExternalState::Off {
            return Err(Error::ExternalOff);
        }
        let own = self.scales.true_utc(stamp.monotonic);
        let time = timecode.near(own).ok_or(Error::ExternalTimecode)?;
        // Whatever has been slewed since the stamp is no part of the source's word.
        let claim = self.claim(time - own - self.slewed_since(stamp), *accuracy);
        if claim.time >= self.backstop {
            check_range(claim.time)?;
        }
        if self.is_near_leap(claim.offset) {
            return Ok(Outcome::Wait);
        }
        let outcome = self.discipline.external.weigh(claim, self.trust != Trust::Guess);
        self.follow_discipline();
        *offset = if matches!(outcome, Ok(Outcome::Step)) { claim.offset } else { time - own };
        outcome
    }

    fn slewed_since(&self, stamp: &Stamp) -> Span {
        self.monotonic() - stamp.monotonic - (self.raw() - stamp.raw)
    }

    /// Steers by the `offset` of a timecode that is believed, and bounds the clock by it.
    #[inline(never)]
    fn follow_timecode(
        &mut self,
        timecode: &Timecode,
        stamp: &Stamp,
        accuracy: &Span,
        &offset: &Span,
    ) -> Result<(), Error> {
        let own = self.scales.true_utc(stamp.monotonic);
        let time = timecode.near(own).ok_or(Error::ExternalTimecode)?;
        self.hand_to(Source::External);
        self.set_status(self.status() | Status::PLL);
        self.offer_offset(offset, Some(Source::External));
        // The clock may have been steered, and true time has drifted, since the stamp.
        let since =
            self.slewed_since(stamp).abs() + (self.raw() - stamp.raw).abs() * self.tolerance();
        let cycle = self.counter().frequency.span_of(1);
        let (maximum, estimated) = (offset.abs() + accuracy.abs() + since + cycle, offset.abs());
        let rate = self.rate();
        self.scales.external = time.since_epoch() - stamp.raw - stamp.raw * rate;
        (self.scales.external_rate, self.scales.external_valid) = (rate.to_bits(), 1);
        self.grant(Source::External, Request::Bound { maximum, estimated, synchronized: true })?;
        self.grant(Source::External, Request::Confirm)
    }
}

/// Guardian.
impl Timekeeper {
    /// Guardian's `SYSTEMCLOCK_SET_`. A `tuid`, if given, must equal the
    /// [step counter](Self::steps). Modes 0 to 8 stop every running correction first.
    ///
    /// | Mode | `value` | Action |
    /// | --- | --- | --- |
    /// | 0, 1 | Julian timestamp | Slews up to two minutes. Steps beyond that, or within 10 s of the operator's last change |
    /// | 2, 3 | microseconds | The same |
    /// | 5 | microseconds | Steps |
    /// | 6 | microseconds | Slews, up to one hour |
    /// | 7 | Julian timestamp | Steps |
    /// | 8 | | Does no more |
    /// | 9 | parts per trillion | Adds to the rate: ±100 ppm at a time, and ±200 ppm in all |
    /// | 10 | | Resets the rate |
    #[inline(never)]
    pub fn systemclock_set(
        &mut self,
        mode: i32,
        value: i64,
        tuid: Option<u32>,
    ) -> Result<(), Error> {
        match self.ask_guardian(mode, value, tuid)? {
            Action::Set(time) => self.set_time(time)?,
            Action::Step(offset) => self.step(offset)?,
            Action::Slew(correction, rate) => {
                self.end_corrections(&|_| true);
                self.start_slew(correction, rate, Span::ZERO);
            }
            Action::Stop => self.end_corrections(&|_| true),
            Action::Rate => self.follow_discipline(),
        }
        Ok(())
    }

    /// Out of line, so that its frame is not beneath a step's.
    #[inline(never)]
    fn ask_guardian(&mut self, mode: i32, value: i64, tuid: Option<u32>) -> Result<Action, Error> {
        if tuid.is_some_and(|tuid| tuid != self.steps()) {
            return Err(Error::Tuid { current: self.steps() });
        }
        let (now, quiet) = (self.now(), self.last_change.map(|last| self.monotonic() - last));
        self.discipline.guardian.call(mode, value, now, quiet)
    }

    /// The sum of the rate changes made with mode 9.
    pub fn guardian_rate(&self) -> Rate {
        self.discipline.guardian.rate()
    }

    /// Whose slew rates Guardian's calls use.
    pub fn series(&self) -> Series {
        self.discipline.guardian.series
    }

    /// Chooses the slew rates for later calls.
    pub fn set_series(&mut self, series: Series) {
        self.discipline.guardian.series = series;
    }
}
