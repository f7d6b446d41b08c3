//! The system calls on a platform.

use super::clock::SystemClock;
use super::platform::Platform;
#[cfg(feature = "rtc-sync")]
use crate::Instant;
use crate::calls::{Board, Caller, Oscillator, Outcome, Syscall};
use crate::counters::CounterKind::{Hpet, Pit, PmTimer, Tsc};

impl<P: Platform> SystemClock<P> {
    /// Carries out a system call with its first four arguments. `call` is what
    /// [`Abi::decode`](crate::calls::Abi::decode) gave, or for numbers of your own a [`Syscall`].
    ///
    /// The `caller`'s memory is never touched with the clock locked or interrupts masked, so a copy
    /// may fault, sleep and use the clock. A call that fails leaves the clock as it was. Only the low
    /// halves of a 32-bit caller's `args` count.
    #[inline(always)]
    pub fn syscall(
        &self,
        caller: &mut impl Caller,
        call: impl Into<Option<Syscall>>,
        args: [u64; 4],
    ) -> Outcome {
        call.into().map_or(Outcome::NotOurs, |call| call.run(self, self, caller, args))
    }
}

#[doc(hidden)]
impl<P: Platform> Board for SystemClock<P> {
    #[cfg(feature = "rtc-sync")]
    fn read_rtc(&self) -> Option<Instant> {
        self.rtc(|rtc| rtc.readtodr().ok())
    }

    #[cfg(feature = "rtc-sync")]
    fn rtc_can_hold(&self, time: Instant) -> bool {
        self.rtc(|rtc| rtc.can_hold(time).is_ok())
    }

    #[cfg(feature = "rtc-sync")]
    fn write_rtc(&self) {
        // Setting the clock succeeds on a machine with no RTC.
        self.rtc(|rtc| _ = rtc.resettodr());
    }

    /// On a PC, A is the TSC or failing that the PIT, and B the HPET. A board's are its best two.
    fn select_oscillator(&self, oscillator: Oscillator) -> bool {
        let is_pc = self.counter_reports().all(|it| it.kind as u8 <= PmTimer as u8);
        let mut sound = self.counter_reports().filter(|it| it.fault.is_none()).map(|it| it.kind);
        let kind = match (oscillator, is_pc) {
            (Oscillator::A, true) => sound.find(|kind| matches!(kind, Tsc | Pit)),
            (Oscillator::B, true) => Some(Hpet),
            (Oscillator::A, false) => sound.next(),
            (Oscillator::B, false) => sound.nth(1),
        };
        kind.is_some_and(|kind| self.use_counter(kind).is_ok())
    }
}
