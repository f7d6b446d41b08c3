//! Linux's calls to read, set and sleep.

use super::call::{Call, Outcome, Result};
use super::host::{Board, Caller, Errno};
use super::width::Width;
use crate::keeper::check_range;
use crate::{Clock, Counter, Deadline, Instant, Scale, Span, Timespec, Timeval};

pub(super) const CLOCK_REALTIME: i32 = 0;
pub(super) const CLOCK_MONOTONIC: i32 = 1;
const TIMER_ABSTIME: i32 = 1;
const MAX_MINUTES_WEST: u32 = 15 * 60;

/// The scale of a Linux clock id. The CPU-time clocks have none: they are the scheduler's.
#[inline]
pub const fn scale_of(clock_id: i32) -> Option<Scale> {
    Scale::from_clock_id(clock_id)
}

/// The one copy of the read for every call that is not in a hurry.
#[inline(never)]
pub(super) fn read_other(clock: &Clock<impl Counter>, scale: Scale) -> Span {
    clock.read(scale)
}

impl<C: Counter, B: Board, U: Caller> Call<'_, C, B, U> {
    /// The commonest call, which has a read of its own.
    #[inline(always)]
    pub(super) fn realtime(&mut self, time: u64) -> Result {
        self.copy_out(time, &self.clock.timespec(Scale::Utc)).map(|()| 0)
    }

    #[inline(never)]
    pub(super) fn clock_gettime(&mut self, clock_id: i32, time: u64) -> Result {
        let now = read_other(self.clock, scale_of(clock_id).ok_or(Errno::Invalid)?);
        self.copy_out(time, &Timespec::from(now)).map(|()| 0)
    }

    #[inline(never)]
    pub(super) fn clock_getres(&mut self, clock_id: i32, result: u64) -> Result {
        let scale = scale_of(clock_id).ok_or(Errno::Invalid)?;
        self.copy_out_unless_null(result, &self.clock.page().resolution(scale)).map(|()| 0)
    }

    #[inline(never)]
    pub(super) fn gettimeofday(&mut self, time: u64, timezone: u64) -> Result {
        self.copy_out_unless_null(time, &Timeval::from(read_other(self.clock, Scale::Utc)))?;
        if timezone != 0 {
            let stored = self.clock.inspect(|keeper| keeper.linux_timezone);
            self.copy_out(timezone, &stored)?;
        }
        Ok(0)
    }

    #[inline(never)]
    pub(super) fn time(&mut self, result: u64) -> Result {
        let seconds = Timespec::from(read_other(self.clock, Scale::Utc)).tv_sec;
        if self.width == Width::Time32 && i32::try_from(seconds).is_err() {
            return Err(Errno::Overflow);
        }
        self.copy_out_unless_null(result, &seconds).map(|()| seconds)
    }

    pub(super) fn clock_settime(&mut self, clock_id: i32, time: u64) -> Result {
        self.set_from_timespec(clock_id, time)?;
        self.board.write_rtc();
        Ok(0)
    }

    #[inline(never)]
    fn set_from_timespec(&mut self, clock_id: i32, time: u64) -> Result<()> {
        if clock_id != CLOCK_REALTIME {
            return Err(Errno::Invalid);
        }
        let time = self.copy_in::<Timespec>(time)?.try_into()?;
        self.set_clock(Some(time), None)
    }

    pub(super) fn settimeofday(&mut self, time: u64, timezone: u64) -> Result {
        self.set_from_timeval(time, timezone)?;
        if time != 0 {
            self.board.write_rtc();
        }
        Ok(0)
    }

    #[inline(never)]
    fn set_from_timeval(&mut self, time: u64, timezone: u64) -> Result<()> {
        let time = (time != 0).then(|| self.copy_in::<Timeval>(time)).transpose()?;
        let timezone = (timezone != 0).then(|| self.copy_in(timezone)).transpose()?;
        self.set_clock(time.map(Instant::try_from).transpose()?, timezone)
    }

    /// Linux looks at the time before the privilege, and at the zone after it.
    fn set_clock(&mut self, time: Option<Instant>, timezone: Option<[i32; 2]>) -> Result<()> {
        time.map_or(Ok(()), check_range)?;
        self.require_privilege()?;
        if timezone.is_some_and(|[west, _]| west.unsigned_abs() > MAX_MINUTES_WEST) {
            return Err(Errno::Invalid);
        }
        self.clock.exclusively(|keeper| {
            keeper.linux_timezone = timezone.unwrap_or(keeper.linux_timezone);
            Ok(time.map_or(Ok(()), |time| keeper.set_time(time))?)
        })
    }

    #[inline(never)]
    pub(super) fn clock_nanosleep(
        &mut self,
        clock_id: i32,
        flags: i32,
        request: u64,
        remainder: u64,
    ) -> Outcome {
        match self.deadline(clock_id, flags, request) {
            Err(errno) => Outcome::Return(-(errno as i64)),
            Ok(deadline) if flags & TIMER_ABSTIME != 0 => Outcome::Sleep { deadline, remainder: 0 },
            Ok(deadline) => Outcome::Sleep { deadline, remainder },
        }
    }

    fn deadline(&mut self, clock_id: i32, flags: i32, request: u64) -> Result<Deadline> {
        let scale = scale_of(clock_id).ok_or(Errno::Invalid)?;
        if matches!(scale, Scale::Raw | Scale::CoarseUtc | Scale::CoarseMonotonic) {
            return Err(Errno::NotSupported);
        }
        let time = Span::try_from(self.copy_in::<Timespec>(request)?)?;
        if time < Span::ZERO {
            return Err(Errno::Invalid);
        }
        if flags & TIMER_ABSTIME != 0 {
            return Ok(Deadline { scale, at: time });
        }
        // A length of time is not moved by steps or leaps.
        let scale = if scale == Scale::BootTime { scale } else { Scale::Monotonic };
        Ok(self.clock.deadline_after(scale, time))
    }
}
