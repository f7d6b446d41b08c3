//! Guardian's two procedures.

use super::call::{Call, Result};
use super::host::{Board, Caller, Errno};
use crate::Counter;

const NO_TUID: i64 = -1;

impl<C: Counter, B: Board, U: Caller> Call<'_, C, B, U> {
    pub(super) fn systemclock_set(&mut self, value: i64, mode: i32, tuid: i64) -> Result {
        self.require_privilege()?;
        let tuid = (tuid != NO_TUID).then(|| u32::try_from(tuid)).transpose();
        if self.set_or_slew(value, mode, tuid.map_err(|_| Errno::Invalid)?)? {
            self.board.write_rtc();
        }
        Ok(0)
    }

    /// Returns whether the clock stepped.
    #[inline(never)]
    fn set_or_slew(&self, value: i64, mode: i32, tuid: Option<u32>) -> Result<bool> {
        self.clock.exclusively(|keeper| {
            let steps = keeper.steps();
            keeper.systemclock_set(mode, value, tuid)?;
            Ok(keeper.steps() != steps)
        })
    }

    /// Type 0 is the time now, 1 the time of the cold load, and 3 the microseconds since.
    #[inline(never)]
    pub(super) fn juliantimestamp(&mut self, kind: i32, tuid: u64) -> Result {
        let (now, up, steps) = self.clock.inspect(|it| (it.now(), it.boot_time(), it.steps()));
        let timestamp = match kind {
            0 => now.julian_timestamp(),
            1 => (now - up).julian_timestamp(),
            3 => up.as_micros(),
            _ => return Err(Errno::Invalid),
        };
        self.copy_out_unless_null(tuid, &[steps]).map(|()| timestamp)
    }
}
