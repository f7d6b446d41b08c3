//! From a call's number to its dialect.

use super::call::{Call, Outcome, Result};
use super::host::{Board, Caller};
use super::linux;
use super::number::*;
use crate::{Clock, Counter};

/// Carries out a system call. It may take the clock's [lock](Clock::lock), but never holds it
/// while it uses the `caller` or the `board`. A call that fails leaves the clock as it was.
#[inline(always)]
pub fn dispatch<C: Counter>(
    clock: &Clock<C>,
    board: &impl Board,
    caller: &mut impl Caller,
    number: u64,
    [a, b, c, d]: [u64; 4],
) -> Outcome {
    let returned = |result: Result| result.unwrap_or_else(|errno| -(errno as i64));
    if number == CLOCK_GETTIME {
        return Outcome::Return(returned(Call { clock, board, caller }.clock_gettime(a as i32, b)));
    }
    let mut call = Call { clock, board, caller };
    let result = match number {
        NANOSLEEP => return call.clock_nanosleep(linux::CLOCK_MONOTONIC, 0, a, b),
        CLOCK_NANOSLEEP => return call.clock_nanosleep(a as i32, b as i32, c, d),
        GETTIMEOFDAY => call.gettimeofday(a, b),
        SETTIMEOFDAY => call.settimeofday(a, b),
        TIME => call.time(a),
        CLOCK_SETTIME => call.clock_settime(a as i32, b),
        CLOCK_GETRES => call.clock_getres(a as i32, b),
        ADJTIMEX => call.clock_adjtime(linux::CLOCK_REALTIME, a),
        CLOCK_ADJTIME => call.clock_adjtime(a as i32, b),
        NTP_GETTIME => call.ntp_gettime(a),
        NTP_ADJTIME => call.ntp_adjtime(a),
        ADJTIME => call.adjtime(a, b),
        GET_SYNC_CLOCK_FIELDS => call.get_sync_clock_fields(a as u32, b),
        SET_SYNC_CLOCK_FIELDS => call.set_sync_clock_fields(a as u32, b),
        GET_CLOCK_STATUS => call.get_clock_status(a),
        SYSTEMCLOCK_SET => call.systemclock_set(a as i64, b as i32, c as i64),
        JULIANTIMESTAMP => call.juliantimestamp(a as i32, b),
        READTODR => call.readtodr(a),
        SET_SOFTCLOCK => call.set_softclock(a),
        _ => return Outcome::NotOurs,
    };
    Outcome::Return(returned(result))
}
