//! Steps and zones. They change the offsets of UTC and local time, and never monotonic time.

use super::state::{ScheduledStep, Timekeeper};
use crate::read::MAX_ERROR;
#[cfg(feature = "zones")]
use crate::zone::Zone;
use crate::{Cause, Error, Instant, LeapMode, Source, Span, Status, Trust};

/// The start of the year 10001.
const END_OF_TIME: Instant =
    Instant::from_unix(datealgo::datetime_to_secs((10_001, 1, 1, 0, 0, 0)));

pub(crate) fn check_range(time: Instant) -> Result<(), Error> {
    if (Instant::EPOCH..END_OF_TIME).contains(&time) { Ok(()) } else { Err(Error::Time) }
}

impl Timekeeper {
    /// Sets UTC, as a [`step`](Self::step) does. A time over a day from the leap ends a smear.
    pub fn set_time(&mut self, time: Instant) -> Result<(), Error> {
        check_range(time)?;
        self.scales.least_utc = Span::ZERO;
        if !self.goes_on_showing_leap(time - self.now()) {
            self.show_true_time();
        }
        self.step(time - self.now())
    }

    /// Whether a leap is still shown after the time is set ahead by `offset`. A smear must not be
    /// left more than a second from the true time, as one would that crosses its leap a second time.
    #[inline(never)]
    fn goes_on_showing_leap(&self, offset: Span) -> bool {
        let (scales, now) = (&self.scales, self.monotonic());
        let is_within = match self.leap_mode() {
            LeapMode::Hold => offset == Span::ZERO,
            LeapMode::Smear if self.leaps.is_some() => {
                let apart = self.now() - scales.true_utc(now) + scales.leap_crossed(now, offset);
                apart.abs() <= Span::SECOND
            }
            _ => true,
        };
        is_within && scales.stays_with_leap(now, offset)
    }

    /// Stops showing a leap, so that the next step sets the time that sources count.
    fn show_true_time(&mut self) {
        self.before_step(Span::MIN);
        (self.scales.smear, self.scales.least_utc) = bytemuck::zeroed();
    }

    /// Moves UTC by `offset` at once.
    ///
    /// Running corrections are cancelled, and rates kept. The clock counts as unsynchronized until
    /// a source says otherwise. An announced leap moves to the end of the new day, unless it is
    /// being shown and the step stays with it.
    pub fn step(&mut self, offset: Span) -> Result<(), Error> {
        self.step_for(Cause::Operator, offset)?;
        self.trust = Trust::Operator;
        Ok(())
    }

    /// Sets the clock to the RTC's `time`, as at boot. It is not an operator's change.
    pub fn restore(&mut self, time: Instant) -> Result<(), Error> {
        check_range(time)?;
        self.show_true_time();
        self.step_for(Cause::Source(Source::Rtc), time - self.now())?;
        self.trust = Trust::Rtc;
        Ok(())
    }

    /// As [`restore`](Self::restore), for a time that only stands in for the RTC's: the backstop,
    /// or the root file system's last write.
    pub fn guess(&mut self, time: Instant) -> Result<(), Error> {
        self.restore(time)?;
        self.trust = Trust::Guess;
        Ok(())
    }

    pub(super) fn step_for(&mut self, cause: Cause, offset: Span) -> Result<(), Error> {
        check_range(self.now() + offset)?;
        self.before_step(offset);
        self.doubt_time();
        self.note_change(!matches!(cause, Cause::Source(_)));
        self.move_utc(cause, offset);
        Ok(())
    }

    fn before_step(&mut self, offset: Span) {
        let (now, scales) = (self.timebase.frame.monotonic, &mut self.scales);
        let ended = self.leaps.and_then(|machine| (machine.before_step)(scales, now, offset));
        self.events.leap = ended.or(self.events.leap);
    }

    /// A step forward for time that passed uncounted, such as the part of a second that the RTC
    /// could not show at boot. Corrections run on, and a leap that it passes takes place.
    pub fn catch_up(&mut self, missed: Span) -> Result<(), Error> {
        self.age_by(missed).map(|()| self.move_utc(Cause::CatchUp, missed))
    }

    /// Lets a smear and the maximum error run on for a time that was `missed`.
    #[inline(never)]
    fn age_by(&mut self, missed: Span) -> Result<(), Error> {
        self.check_missed(missed)?;
        let (now, scales) = (self.timebase.frame.monotonic, &mut self.scales);
        scales.smear.start -= missed;
        scales.max_error = scales.grown_error(now + missed).min(MAX_ERROR);
        Ok(())
    }

    pub(super) fn check_missed(&self, missed: Span) -> Result<(), Error> {
        if missed < Span::ZERO { Err(Error::Backwards) } else { check_range(self.now() + missed) }
    }

    /// [Catches up](Self::catch_up) after a suspend. Boot time counts it too.
    ///
    /// What a counter that ran on has counted of the sleep is not counted twice. A kernel calls
    /// `SystemClock::suspend` and `SystemClock::resume` instead, which also set the chips up again and
    /// lose no cycles when the counter restarts.
    pub fn resume(&mut self, slept: Span) -> Result<(), Error> {
        self.check_missed(slept)?;
        let uncounted = self.uncounted(slept);
        self.resume_by(uncounted)?;
        self.timebase.accept_count();
        Ok(())
    }

    /// What the counter has not counted of a sleep that ended just before the clock was locked. The
    /// maximum error takes in what is in doubt.
    pub(crate) fn uncounted(&mut self, slept: Span) -> Span {
        let (uncounted, doubt) = self.timebase.uncounted(slept);
        self.scales.max_error += doubt;
        uncounted
    }

    /// Takes a sleep that the counter has counted none of.
    pub(crate) fn resume_by(&mut self, slept: Span) -> Result<(), Error> {
        self.catch_up(slept).map(|()| self.count_suspend(slept))
    }

    /// Takes the news that time has passed uncounted, and nobody knows how much. Whatever a source
    /// has said is out of date, and the time rests on no more than `trust`.
    #[cfg(feature = "rtc")]
    #[inline(never)]
    pub(crate) fn lose_track(&mut self, trust: Trust) {
        (self.owner, self.trust) = (None, self.trust.min(trust));
        #[cfg(feature = "discipline")]
        if self.external_state() == crate::ExternalState::Working {
            // It waits for a timecode again.
            self.use_external_clock(false);
            self.use_external_clock(true);
        }
        self.doubt_time();
        self.move_utc(Cause::Suspend, Span::ZERO);
    }

    /// Ends all corrections, and vouches for nothing until a source states a bound.
    fn doubt_time(&mut self) {
        // Whatever reads have yet to show was aimed at the old time.
        self.sum.restart_from(self.monotonic());
        self.discipline.forget_phase();
        self.withdraw_bound();
    }

    #[inline(never)]
    pub(crate) fn withdraw_bound(&mut self) {
        self.set_max_error(MAX_ERROR);
        self.set_estimated_error(MAX_ERROR);
        self.scales.flag(Status::UNSYNC, true);
        self.alert_agent();
    }

    /// Says that this much of the time just caught up was spent asleep.
    pub(crate) fn count_suspend(&mut self, slept: Span) {
        self.scales.suspended += slept;
        self.events.cause = Some(Cause::Suspend);
    }

    fn move_utc(&mut self, cause: Cause, offset: Span) {
        self.shift_scales(cause, offset);
        self.forget_local_time();
        self.run_leap();
    }

    /// Out of line, so that its frame is not beneath the leap machine's.
    #[inline(never)]
    fn shift_scales(&mut self, cause: Cause, offset: Span) {
        let monotonic = self.monotonic();
        self.scales.utc_offset += offset;
        if self.scales.least_utc != Span::ZERO {
            self.scales.least_utc += offset;
        }
        self.scales.second = monotonic - (monotonic + self.scales.utc_offset).fraction();
        (self.scales.external_valid, self.scales.folded_step) = (0, 0);
        self.steps = self.steps.wrapping_add(1);
        (self.events.stepped, self.events.cause) = (Some(self.steps), Some(cause));
        self.alert_agent();
        #[cfg(feature = "leap-table")]
        if !matches!(cause, Cause::CatchUp | Cause::Suspend) {
            self.listed.lose_place();
        }
    }

    /// Schedules a step, or with `None` cancels it. One that is overdue happens within a second.
    pub fn schedule_step(&mut self, step: Option<ScheduledStep>) -> Result<(), Error> {
        (self.scheduled.time, self.scheduled.offset) = match step {
            None => (0, Span::ZERO),
            Some(ScheduledStep { at, offset }) => {
                check_range(at).and(check_range(at + offset))?;
                (at.unix_seconds().max(1), offset)
            }
        };
        Ok(())
    }
}

#[cfg(feature = "zones")]
impl Timekeeper {
    /// The time zone.
    pub fn zone(&self) -> &Zone {
        &self.zone
    }

    /// Changes the zone. UTC stays, and local time moves.
    pub fn set_zone(&mut self, zone: Zone) {
        self.zone = zone;
        self.forget_local_time();
    }

    /// Changes the zone as NetWare does. Local time stays, and UTC steps by the span returned.
    /// Even when that is zero, the synchronizing agent is told to check the time.
    pub fn set_zone_holding_local(&mut self, mut zone: Zone) -> Result<Span, Error> {
        let now = self.now();
        let moved = zone.take_over_from(&self.zone, now) - now;
        if moved != Span::ZERO {
            self.step_for(Cause::Zone, moved)?;
        }
        self.set_zone(zone);
        self.alert_agent();
        Ok(moved)
    }
}
