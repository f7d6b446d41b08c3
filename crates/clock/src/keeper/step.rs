//! Steps. They change the offset of UTC, and never monotonic time.

use super::{MAX_ERROR, Timekeeper};
use crate::{Error, Instant, Span, Status};

/// The start of the year 10001.
const END_OF_TIME: Instant =
    Instant::from_unix(datealgo::datetime_to_secs((10_001, 1, 1, 0, 0, 0)));

pub(crate) fn check_range(time: Instant) -> Result<(), Error> {
    if (Instant::EPOCH..END_OF_TIME).contains(&time) { Ok(()) } else { Err(Error::Time) }
}

impl Timekeeper {
    /// The step counter, Guardian's TUID: 0 until the time is first set. It wraps.
    pub fn steps(&self) -> u32 {
        self.steps
    }

    /// Sets UTC, as a [`step`](Self::step) does. It also ends a smear.
    pub fn set_time(&mut self, time: Instant) -> Result<(), Error> {
        check_range(time)?;
        // Corrections that reads have yet to show were aimed at the old time.
        self.sum.total -= self.carry();
        self.finish_leap();
        self.scales.smear = bytemuck::zeroed();
        self.step(time - self.now())
    }

    /// Moves UTC by `offset` at once.
    ///
    /// Running corrections are cancelled, and rates kept. The clock counts as unsynchronized until
    /// a source says otherwise. An announced leap moves to the end of the new day.
    pub fn step(&mut self, offset: Span) -> Result<(), Error> {
        check_range(self.now() + offset)?;
        self.finish_leap();
        self.scales.leap_step = 0;
        self.sum.cancel();
        #[cfg(feature = "discipline")]
        self.discipline_step();
        (self.scales.max_error, self.estimated_error) = (MAX_ERROR, MAX_ERROR);
        self.flag(Status::UNSYNC, true);
        self.move_utc(offset);
        Ok(())
    }

    /// A step forward for time that passed uncounted, such as the part of a second that the RTC
    /// could not show at boot. Corrections run on, and a leap that it passes takes place.
    pub fn catch_up(&mut self, missed: Span) -> Result<(), Error> {
        if missed < Span::ZERO {
            return Err(Error::Backwards);
        }
        check_range(self.now() + missed)?;
        self.scales.smear.start -= missed;
        self.set_max_error(self.max_error() + missed * self.tolerance());
        self.move_utc(missed);
        Ok(())
    }

    /// [Catches up](Self::catch_up) after a suspend. Boot time counts it too.
    pub fn resume(&mut self, slept: Span) -> Result<(), Error> {
        self.catch_up(slept)?;
        self.scales.suspended += slept;
        Ok(())
    }

    fn move_utc(&mut self, offset: Span) {
        let monotonic = self.monotonic();
        self.scales.utc_offset += offset;
        self.scales.second = monotonic - self.scales.true_utc(monotonic).fraction();
        self.scales.external_valid = 0;
        self.run_leap();
        #[cfg(feature = "zones")]
        self.follow_zone();
        self.steps = self.steps.wrapping_add(1);
        self.events.stepped = Some(self.steps);
        self.last_change = Some(monotonic);
        self.alert_agent();
    }
}
