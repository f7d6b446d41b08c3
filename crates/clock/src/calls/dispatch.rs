//! From a call to its dialect.

use super::abi::{Abi, Name, Syscall};
use super::call::{Call, Outcome, Result};
use super::host::{Board, Caller};
use super::linux::{CLOCK_MONOTONIC, CLOCK_REALTIME};
use super::width::Width;
use crate::{Clock, Counter};

/// Carries out a system call that has an x86_64 Linux number, whatever the processor. It is
/// [`Abi::decode`] and then [`Syscall::run`].
#[inline(always)]
pub fn dispatch<C: Counter>(
    clock: &Clock<C>,
    board: &impl Board,
    caller: &mut impl Caller,
    number: u64,
    args: [u64; 4],
) -> Outcome {
    match Abi::X86_64.decode(number) {
        Some(call) => call.run(clock, board, caller, args),
        None => Outcome::NotOurs,
    }
}

impl Syscall {
    /// Carries out the call. It may take the clock's lock, but never holds it while
    /// it uses the `caller` or the `board`. A call that fails leaves the clock as it was. Only the
    /// low halves of a 32-bit caller's `args` count.
    #[doc(hidden)]
    #[inline(always)]
    pub fn run<C: Counter>(
        self,
        clock: &Clock<C>,
        board: &impl Board,
        caller: &mut impl Caller,
        args: [u64; 4],
    ) -> Outcome {
        let (is_gettime, width) = (self.name == Name::ClockGettime, self.width);
        if is_gettime & (width == Width::Long64) & (args[0] == CLOCK_REALTIME as u64) {
            return returned(Call { clock, board, caller, width: Width::Long64 }.realtime(args[1]));
        }
        let wide = self.width == Width::Long64;
        let mask = if wide { u64::MAX } else { u32::MAX.into() };
        let (a, b, c, d) = (args[0] & mask, args[1] & mask, args[2] & mask, args[3] & mask);
        let mut call = Call { clock, board, caller, width: self.width };
        returned(match self.name {
            Name::Nanosleep => return call.clock_nanosleep(CLOCK_MONOTONIC, 0, a, b),
            Name::ClockNanosleep => return call.clock_nanosleep(a as i32, b as i32, c, d),
            Name::Gettimeofday => call.gettimeofday(a, b),
            Name::Settimeofday => call.settimeofday(a, b),
            Name::Time => call.time(a),
            Name::ClockGettime => call.clock_gettime(a as i32, b),
            Name::ClockSettime => call.clock_settime(a as i32, b),
            Name::ClockGetres => call.clock_getres(a as i32, b),
            Name::Adjtimex => call.clock_adjtime(CLOCK_REALTIME, a),
            Name::ClockAdjtime => call.clock_adjtime(a as i32, b),
            Name::NtpGettime => call.ntp_gettime(a),
            Name::NtpAdjtime => call.ntp_adjtime(a),
            Name::Adjtime => call.adjtime(a, b),
            #[cfg(feature = "netware")]
            Name::GetSyncClockFields => call.get_sync_clock_fields(a as u32, b),
            #[cfg(feature = "netware")]
            Name::SetSyncClockFields => call.set_sync_clock_fields(a as u32, b),
            #[cfg(feature = "netware")]
            Name::GetClockStatus => call.get_clock_status(a),
            #[cfg(feature = "guardian")]
            Name::SystemclockSet if wide => call.systemclock_set(a as i64, b as i32, c as i64),
            #[cfg(feature = "guardian")]
            Name::SystemclockSet => {
                call.systemclock_set((b << 32 | a) as i64, c as i32, (d as i32).into())
            }
            #[cfg(feature = "guardian")]
            Name::Juliantimestamp => call.juliantimestamp(a as i32, b),
            Name::Readtodr => call.readtodr(a),
            Name::SetSoftclock => call.set_softclock(a),
            #[cfg(not(all(feature = "netware", feature = "guardian")))]
            _ => return Outcome::NotOurs,
        })
    }
}

#[inline(always)]
fn returned(result: Result) -> Outcome {
    Outcome::Return(result.unwrap_or_else(|errno| -(errno as i64)))
}
