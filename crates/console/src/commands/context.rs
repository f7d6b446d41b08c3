//! What a command works on, and what it leaves for the terminal.

use core::fmt;

use syncclock::{Span, Timekeeper};

use crate::{Error, Machine, Tzdata};

/// Prints the state of one part of the clock.
pub type Report = fn(&mut Context<'_>, &Timekeeper);

/// What a command leaves for the terminal to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Nothing.
    Done,
    /// Wait for so much monotonic time.
    Sleep(Span),
    /// Show [`watch_line`](crate::watch_line) until a key is pressed.
    Watch,
    /// Power off with this status.
    Exit(u8),
}

/// What a command works on.
pub struct Context<'a> {
    pub(super) machine: &'a mut dyn Machine,
    pub(super) out: &'a mut dyn fmt::Write,
    pub(super) action: Action,
    /// Whether this is a file, and the time is still the one that the RTC gave at boot.
    pub(super) booting: bool,
    pub(super) in_file: bool,
}

impl<'a> Context<'a> {
    pub fn new(machine: &'a mut dyn Machine, out: &'a mut dyn fmt::Write) -> Self {
        Self { machine, out, action: Action::Done, booting: true, in_file: true }
    }

    /// Changes the clock, under its lock.
    pub(super) fn steer<T>(&mut self, change: impl FnOnce(&mut Timekeeper) -> T) -> T {
        self.machine.with_clock(change)
    }

    /// A copy of the clock, so that nothing is printed under the lock.
    pub(super) fn clock(&mut self) -> Timekeeper {
        self.steer(|clock| clock.clone())
    }

    pub(super) fn tzdata(&mut self) -> Tzdata {
        self.machine.tzdata().copied().unwrap_or_default()
    }

    pub(super) fn report(&mut self, report: Report) -> Result<(), Error> {
        let clock = self.clock();
        report(self, &clock);
        Ok(())
    }

    /// A console that cannot print is no reason to leave a file half applied.
    pub(super) fn say(&mut self, line: fmt::Arguments<'_>) {
        let _ = writeln!(self.out, "{line}");
    }
}
