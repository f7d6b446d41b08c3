//! The system calls on a board.

use super::clock::BoardClock;
use crate::calls::Board;
use crate::rtc::Chip;
use crate::{Counter, Instant};

/// Give the clock to [`Syscall::run`](crate::calls::Syscall::run) as both its clock and its board.
impl<C: Counter, R: Chip> Board for BoardClock<C, R> {
    fn read_rtc(&self) -> Option<Instant> {
        self.with_rtc(|rtc| rtc.readtodr().ok())
    }

    fn rtc_can_hold(&self, time: Instant) -> bool {
        self.with_rtc(|rtc| rtc.can_hold(time).is_ok())
    }

    fn write_rtc(&self) {
        // Setting the clock succeeds on a board with no RTC.
        self.with_rtc(|rtc| _ = rtc.resettodr());
    }
}
