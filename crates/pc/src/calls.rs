//! The system calls on a PC.

use syncclock::Instant;
use syncclock::calls::{Board, Caller, Oscillator, Outcome, dispatch};
use syncclock::rtc::Chip;

use crate::clock::PcClock;
use crate::counters::kind::CounterKind;
use crate::hardware::Hardware;

impl<H: Hardware> PcClock<H> {
    /// Carries out a system call with its first four arguments. See [`syncclock::calls`].
    #[inline(always)]
    pub fn syscall(&self, caller: &mut impl Caller, number: u64, args: [u64; 4]) -> Outcome {
        dispatch(self, self, caller, number, args)
    }
}

/// Oscillator A is the TSC, or failing that the PIT. B is the HPET.
impl<H: Hardware> Board for PcClock<H> {
    fn read_rtc(&self) -> Option<Instant> {
        self.on_rtc(|rtc| rtc.readtodr().ok())?
    }

    fn rtc_can_hold(&self, time: Instant) -> bool {
        self.locked(|drivers, _| drivers.cmos.on(self.hardware()).can_hold(time)) == Some(Ok(()))
    }

    fn write_rtc(&self) {
        // Setting the clock succeeds on a machine with no RTC.
        self.on_rtc(|rtc| rtc.resettodr().ok());
    }

    fn select_oscillator(&self, oscillator: Oscillator) -> bool {
        let kind = match oscillator {
            Oscillator::A if self.has_counter(CounterKind::Tsc) => CounterKind::Tsc,
            Oscillator::A => CounterKind::Pit,
            Oscillator::B => CounterKind::Hpet,
        };
        self.use_counter(kind).is_ok()
    }
}
