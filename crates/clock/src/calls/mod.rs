//! The time system calls: Linux's, Mills', BSD's, NetWare's and Guardian's.
//!
//! A kernel hands every system call to [`dispatch`], and keeps those that come back as
//! [`Outcome::NotOurs`]. Numbers, structures and errors are those of x86_64 Linux, with the other
//! dialects in a [range of their own](number).

mod bsd;
mod guardian;
mod host;
mod layout;
mod linux;
mod mills;
mod netware;
pub mod number;
mod timex;

pub use host::{Board, Caller, Errno, Fault, Oscillator};
pub use layout::{NtpTimeval, NtpTimex, SyncClock, Timex};
pub use linux::scale_of;

use crate::{Clock, Counter, Deadline, Timekeeper};

/// What became of a system call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Return this: a result, or a negated [`Errno`].
    Return(i64),
    /// Wait until [`Clock::time_until`] the deadline is zero, and return 0.
    Sleep {
        /// When to wake.
        deadline: Deadline,
        /// Where to write the time left, as a `timespec`, if a signal ends the sleep; or 0.
        remainder: u64,
    },
    /// It is not a time call.
    NotOurs,
}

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

type Result<T = i64> = core::result::Result<T, Errno>;

/// One call in progress. Each dialect adds its methods.
struct Call<'a, C, B, U> {
    clock: &'a Clock<C>,
    board: &'a B,
    caller: &'a mut U,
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

    fn copy_in<T: bytemuck::Pod>(&mut self, address: u64) -> Result<T> {
        let mut value = T::zeroed();
        self.caller.read(address, bytemuck::bytes_of_mut(&mut value))?;
        Ok(value)
    }

    /// `Pod` types have no padding, so every byte that leaves the kernel is a field's.
    #[inline]
    fn copy_out<T: bytemuck::Pod>(&mut self, address: u64, value: &T) -> Result<()> {
        Ok(self.caller.write(address, bytemuck::bytes_of(value))?)
    }

    fn copy_out_unless_null<T: bytemuck::Pod>(&mut self, address: u64, value: &T) -> Result<()> {
        if address == 0 { Ok(()) } else { self.copy_out(address, value) }
    }

    fn require_privilege(&self) -> Result<()> {
        if self.caller.is_privileged() { Ok(()) } else { Err(Errno::Permission) }
    }

    /// Makes all of `change`, or none of it.
    fn transact<T>(&self, change: impl FnOnce(&mut Timekeeper) -> Result<T>) -> Result<T> {
        let mut keeper = self.clock.lock();
        let mut trial = keeper.clone();
        let result = change(&mut trial)?;
        *keeper = trial;
        Ok(result)
    }
}
