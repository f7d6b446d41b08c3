//! Who has the clock, and what they ask of it.

use super::correct::ADJTIME_RATE;
use super::leap::DAY;
use super::state::Timekeeper;
use super::step::check_range;
use crate::{
    Adjustment, Cause, Claim, Error, Instant, LeapMode, Owner, Request, Source, Span, Status, Trust,
};

/// An error this large is about which second it is, and pulses do not know that.
const BEYOND_PULSES: Span = Span::from_ratio(1, 2);

/// Within so many seconds of a leap, a source's time is not taken.
const LEAP_MARGIN: i64 = 3;

/// What a time rests on, once `source` has moved it.
fn trust_in(source: Source) -> Trust {
    if source == Source::Rtc { Trust::Rtc } else { Trust::Confirmed }
}

impl Timekeeper {
    /// The automatic source that has the clock.
    pub fn owner(&self) -> Option<Owner> {
        self.owner
    }

    /// What the time rests on.
    pub fn trust(&self) -> Trust {
        self.trust
    }

    /// The earliest time to believe from a source. It is the start of 1990 until it is set.
    pub fn backstop(&self) -> Instant {
        self.backstop
    }

    /// Sets the earliest time to believe from a source.
    pub fn set_backstop(&mut self, time: Instant) {
        self.backstop = time;
    }

    /// A source's word that it is `offset` ahead of the clock now, give or take `accuracy`, for a
    /// [`Dissent`](crate::Dissent) to weigh.
    pub fn claim(&self, offset: Span, accuracy: Span) -> Claim {
        let (now, backstop) = (self.stamp(), self.backstop);
        Claim { time: now.utc + offset, offset, accuracy: accuracy.abs(), raw: now.raw, backstop }
    }

    /// Carries out the request of an automatic source, unless one of higher rank has the clock.
    ///
    /// The source then has the clock, and the last owner's correction ends. A step, a slew or an
    /// adjustment replaces every running correction, the operator's too, so ask for the whole
    /// error that was measured. One of over half a second overrules the pulses. A step to within
    /// three seconds of a known leap is refused, unless it is the RTC's: ask again afterwards.
    ///
    /// A [bound](Request::Bound) or a [confirmation](Request::Confirm) takes nothing over, and only
    /// the external clock outranks it. The RTC's word confirms nothing.
    pub fn request(&mut self, source: Source, request: Request) -> Result<(), Error> {
        self.grant(source, request)
    }

    /// Each kind of request has a frame of its own, since a step goes deep. Where the kind is known,
    /// the others are not even linked.
    #[inline(always)]
    pub(crate) fn grant(&mut self, source: Source, request: Request) -> Result<(), Error> {
        self.check_rank(source, &request)?;
        // The RTC states no bound, so a step of its that is a second out misleads nobody.
        if source != Source::Rtc {
            self.check_leap(&request)?;
        }
        match request {
            Request::Step(offset) => self.step_by(source, offset),
            Request::Resume(slept) => self.resume_for(source, slept),
            Request::Adjust { by, ticks } => self.adjust_for(source, by, ticks),
            Request::Slew(by) => self.slew_for(source, by),
            _ => self.steer_for(source, &request),
        }
    }

    #[inline(never)]
    fn check_rank(&self, source: Source, request: &Request) -> Result<(), Error> {
        let overrules_pulses = match *request {
            Request::Step(by)
            | Request::Resume(by)
            | Request::Slew(by)
            | Request::Adjust { by, .. } => by.abs() > BEYOND_PULSES,
            Request::Frequency(_) => false,
            Request::Bound { .. } | Request::Confirm => true,
        };
        match self.owner.map(|owner| owner.source).filter(|&owner| owner > source) {
            Some(Source::Pulse) if overrules_pulses => Ok(()),
            Some(owner) => Err(Error::Outranked(owner)),
            None => Ok(()),
        }
    }

    #[inline(never)]
    fn check_leap(&self, request: &Request) -> Result<(), Error> {
        match *request {
            Request::Step(by) if self.is_near_leap(by) => Err(Error::NearLeap),
            _ => Ok(()),
        }
    }

    /// A clock that was set to just after a listed leap will not take it, though true time may yet.
    #[inline(never)]
    fn may_miss_leap(&self) -> bool {
        !self.status().intersects(Status::INS | Status::DEL) && self.is_near_leap(Span::ZERO)
    }

    /// Whether the true time `ahead` of now is near a leap that is announced or listed. A second
    /// there has two meanings, and the difference of two times may lack one.
    pub(super) fn is_near_leap(&self, ahead: Span) -> bool {
        let scales = &self.scales;
        let second = (scales.true_utc(self.monotonic()) + ahead).unix_seconds();
        let since = second.saturating_add(LEAP_MARGIN).rem_euclid(DAY) - LEAP_MARGIN;
        let midnight = second.saturating_sub(since);
        let is_known = scales.leap_step != 0 || scales.leap_done != 0;
        let is_announced = || is_known && scales.leap_edge.abs_diff(midnight) <= 1;
        let listed = || self.listed_leap_after(Instant::from_unix(midnight) - Span::SECOND);
        since < LEAP_MARGIN
            && (is_announced() || listed().is_some_and(|(_, at)| at.unix_seconds() == midnight))
    }

    #[inline(never)]
    fn resume_for(&mut self, source: Source, slept: Span) -> Result<(), Error> {
        self.take_over_for_resume(source, slept)?;
        self.resume_by(slept).map(|()| self.timebase.accept_count())
    }

    #[inline(never)]
    fn take_over_for_resume(&mut self, source: Source, slept: Span) -> Result<(), Error> {
        self.check_missed(slept)?;
        self.hand_to(source);
        self.end_corrections(&|owner| owner == Some(source));
        // Only this source says that there was a sleep: an RTC that has jumped looks the same.
        self.trust = self.trust.min(trust_in(source));
        self.withdraw_bound();
        Ok(())
    }

    #[inline(never)]
    fn slew_for(&mut self, source: Source, by: Span) -> Result<(), Error> {
        Self::check_slew(by)?;
        self.hand_to(source);
        self.end_corrections(&|_| true);
        self.sum.slew(by, ADJTIME_RATE, Span::ZERO, Some(source));
        Ok(())
    }

    #[inline(never)]
    fn steer_for(&mut self, source: Source, request: &Request) -> Result<(), Error> {
        match *request {
            Request::Frequency(frequency) => {
                self.hand_to(source);
                self.discipline.set_frequency(frequency);
                self.sum.set_frequency(self.discipline.rate());
            }
            Request::Bound { maximum, estimated, synchronized } => {
                self.set_max_error(maximum);
                self.set_estimated_error(estimated);
                self.scales.flag(Status::UNSYNC, !synchronized || self.may_miss_leap());
            }
            Request::Confirm if source != Source::Rtc => {
                self.trust = self.trust.max(Trust::Confirmed);
            }
            _ => {}
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn step_by(&mut self, source: Source, offset: Span) -> Result<(), Error> {
        let target = self.true_mark(offset);
        let offset = offset + self.scales.leap_crossed(self.monotonic(), offset);
        check_range(self.now() + offset)?;
        self.hand_to(source);
        self.step_for(Cause::Source(source), offset)?;
        self.trust = trust_in(source);
        match self.missed_leap(target) {
            0 => Ok(()),
            seconds => self.step_for(Cause::Source(source), Span::from_secs(seconds)),
        }
    }

    /// The true time `ahead` of now, in 32.32 bits that wrap.
    #[inline(never)]
    fn true_mark(&self, ahead: Span) -> i64 {
        ((self.scales.true_utc(self.monotonic()) + ahead).since_epoch().to_bits() >> 32) as i64
    }

    /// A step back across a smeared leap has the table reopen that, and keep the time that is shown.
    /// A source meant the true time, which is then this many seconds short of its `target`.
    #[inline(never)]
    fn missed_leap(&self, target: i64) -> i64 {
        let missed = target.wrapping_sub(self.true_mark(Span::ZERO));
        let meant = self.scales.true_utc(self.monotonic()).unix_seconds() + (missed >> 32);
        let is_to_come = self.scales.leap_step != 0 && meant < self.scales.leap_edge;
        let is_reopened = self.leap_mode() == LeapMode::Smear && is_to_come;
        if is_reopened && missed.unsigned_abs() == 1 << 32 { missed >> 32 } else { 0 }
    }

    /// An adjustment is large, so it stays out of the frame that a step goes through.
    #[inline(never)]
    fn adjust_for(&mut self, source: Source, by: Span, ticks: u32) -> Result<(), Error> {
        let adjustment = Adjustment::even(by, ticks)?;
        adjustment.check(self.tick_increment())?;
        self.hand_to(source);
        self.end_corrections(&|_| true);
        let adjustment = if by == Span::ZERO { Adjustment::NONE } else { adjustment };
        self.sum.adjust(&adjustment, Some(source));
        Ok(())
    }

    /// Takes the clock from `source`, if it has it, and ends its correction. A source calls this
    /// when it is switched off, or no longer knows the time. The frequency stays.
    #[inline(never)]
    pub fn release(&mut self, source: Source) {
        if self.is_owned_by(source) {
            self.owner = None;
            self.end_corrections(&|owner| owner == Some(source));
        }
    }

    /// Replaces the writable bits of the status word, `PLL` to `FREQHOLD`. Clearing `UNSYNC` is the
    /// operator's word that the time is right, and clearing `PPSTIME` takes the clock from the pulses.
    pub fn set_status(&mut self, status: Status) {
        let old = self.status();
        if old.contains(Status::UNSYNC) && !status.contains(Status::UNSYNC) {
            self.trust = Trust::Operator;
        }
        self.discipline.status_replaced(old);
        self.scales.status = ((old - Status::WRITABLE) | (status & Status::WRITABLE)).bits();
        self.start_leap_machine();
        if !status.contains(Status::PPSTIME) {
            self.release(Source::Pulse);
        }
    }

    fn is_owned_by(&self, source: Source) -> bool {
        self.owner.is_some_and(|owner| owner.source == source)
    }

    pub(super) fn hand_to(&mut self, source: Source) {
        if let Some(last) = self.owner.filter(|owner| owner.source != source) {
            self.release(last.source);
        }
        self.owner = Some(Owner { source, heard: self.raw() });
    }
}
