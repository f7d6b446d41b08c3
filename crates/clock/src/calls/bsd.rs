//! BSD's `adjtime`, and the two calls of the RTC proposal.

use super::call::{Call, Result};
use super::host::{Board, Caller, Errno};
use crate::{Counter, Span, Timekeeper, Timeval};

impl<C: Counter, B: Board, U: Caller> Call<'_, C, B, U> {
    #[inline(never)]
    pub(super) fn adjtime(&mut self, delta: u64, old_delta: u64) -> Result {
        let mut remaining = self.clock.inspect(Timekeeper::slew_remaining);
        let rounded = |span: Span| Timeval::from(Span::from_micros(span.as_micros()));
        if delta != 0 {
            // Callers write a negative delta with either sign on the microseconds.
            let Timeval { tv_sec, tv_usec } = self.copy_in(delta)?;
            self.require_privilege()?;
            if tv_usec.unsigned_abs() >= 1_000_000 {
                return Err(Errno::Invalid);
            }
            self.copy_out_unless_null(old_delta, &rounded(remaining))?;
            let delta = Span::from_secs(tv_sec) + Span::from_micros(tv_usec);
            remaining = self.clock.exclusively(|keeper| keeper.adjtime(delta))?;
        }
        self.copy_out_unless_null(old_delta, &rounded(remaining)).map(|()| 0)
    }

    #[inline(never)]
    pub(super) fn readtodr(&mut self, time: u64) -> Result {
        self.require_privilege()?;
        let rtc = self.board.read_rtc().ok_or(Errno::Io)?;
        self.copy_out(time, &Timeval::from(rtc)).map(|()| 0)
    }

    #[inline(never)]
    pub(super) fn set_softclock(&mut self, time: u64) -> Result {
        let time: Timeval = self.copy_in(time)?;
        self.require_privilege()?;
        let time = time.try_into()?;
        self.clock.exclusively(|keeper| keeper.set_time(time))?;
        Ok(0)
    }
}
