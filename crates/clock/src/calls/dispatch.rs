//! From a call's number to its dialect.

use super::call::{Call, Outcome, Result};
use super::host::{Board, Caller};
use super::{linux, number};
use crate::{Clock, Counter};

/// Carries out a system call. It may take the clock's [lock](Clock::lock), but never holds it
/// while it uses the `caller` or the `board`. A call that fails leaves the clock as it was.
#[inline]
pub fn dispatch<C: Counter>(
    clock: &Clock<C>,
    board: &impl Board,
    caller: &mut impl Caller,
    number: u64,
    [a, b, c, d]: [u64; 4],
) -> Outcome {
    let mut call = Call { clock, board, caller };
    let outcome = if number == number::CLOCK_GETTIME {
        call.clock_gettime(a as i32, b).map(Outcome::Return)
    } else {
        call.other(number, [a, b, c, d])
    };
    outcome.unwrap_or_else(|errno| Outcome::Return(-(errno as i64)))
}

impl<C: Counter, B: Board, U: Caller> Call<'_, C, B, U> {
    /// Kept apart so that `clock_gettime` does not pay for its stack frame.
    #[inline(never)]
    fn other(&mut self, number: u64, [a, b, c, d]: [u64; 4]) -> Result<Outcome> {
        use number::*;
        let value = match number {
            NANOSLEEP => return self.clock_nanosleep(linux::CLOCK_MONOTONIC, 0, a, b),
            CLOCK_NANOSLEEP => return self.clock_nanosleep(a as i32, b as i32, c, d),
            GETTIMEOFDAY => self.gettimeofday(a, b),
            SETTIMEOFDAY => self.settimeofday(a, b),
            TIME => self.time(a),
            CLOCK_SETTIME => self.clock_settime(a as i32, b),
            CLOCK_GETRES => self.clock_getres(a as i32, b),
            ADJTIMEX => self.clock_adjtime(linux::CLOCK_REALTIME, a),
            CLOCK_ADJTIME => self.clock_adjtime(a as i32, b),
            NTP_GETTIME => self.ntp_gettime(a),
            NTP_ADJTIME => self.ntp_adjtime(a),
            ADJTIME => self.adjtime(a, b),
            GET_SYNC_CLOCK_FIELDS => self.get_sync_clock_fields(a as u32, b),
            SET_SYNC_CLOCK_FIELDS => self.set_sync_clock_fields(a as u32, b),
            GET_CLOCK_STATUS => self.get_clock_status(a),
            SYSTEMCLOCK_SET => self.systemclock_set(a as i64, b as i32, c as i64),
            JULIANTIMESTAMP => self.juliantimestamp(a as i32, b),
            READTODR => self.readtodr(a),
            SET_SOFTCLOCK => self.set_softclock(a),
            _ => return Ok(Outcome::NotOurs),
        };
        value.map(Outcome::Return)
    }
}
