//! When to write the clock to the RTC.
//!
//! A write that restarts the chip's second keeps the clock's fraction only at one phase. A second
//! that runs on has half a second left on average, so a write at that phase is at most that far out.

use super::chip::Second;
use crate::{Instant, Span};

/// Eleven minutes between write-backs, as in Linux.
pub const WRITE_BACK_INTERVAL: Span = Span::from_secs(660);

/// A write waits for a tick this close to the right phase. Ticks that keep step with the second
/// never come closer, so the window widens by a ten-thousandth of the wait.
const WINDOW: Span = Span::from_millis(1);
const WINDOW_GROWTH: i64 = 10_000;

/// A write that waits for the right phase.
#[derive(Clone, Copy)]
pub struct Pending {
    since: Span,
    /// After a step, the clock no longer shows the time that was meant for the RTC.
    steps: u32,
    pub is_write_back: bool,
}

/// The face to store at `now`, and how late that is for it.
pub fn aim(now: Instant, second: Second) -> (Instant, Span) {
    let update = match second {
        Second::Shown => return (now, Span::ZERO),
        Second::RunsOn => now.since_epoch() + Span::from_ratio(1, 2),
        Second::Restarts(delay) => now.since_epoch() + delay,
    };
    let second = Span::from_secs(update.round_secs());
    (Instant::after_epoch(second - Span::SECOND), update - second)
}

/// Whether a write that is this `late` keeps the clock's fraction of a second.
pub fn is_in_phase(late: Span) -> bool {
    late.abs() <= WINDOW
}

pub struct Writer {
    /// The raw time from which a write-back is due, unless they are off.
    write_back: Option<Span>,
    pending: Option<Pending>,
    doubts: bool,
}

impl Writer {
    pub const NEW: Self = Self { write_back: Some(Span::ZERO), pending: None, doubts: false };

    pub fn writes_back(&self) -> bool {
        self.write_back.is_some()
    }

    pub fn next_write_back(&self) -> Span {
        self.write_back.unwrap_or(Span::MAX)
    }

    pub fn set_write_back(&mut self, on: bool) {
        self.write_back = on.then_some(Span::ZERO);
        self.pending.take_if(|pending| pending.is_write_back && !on);
    }

    pub fn is_pending(&self) -> bool {
        self.pending.is_some()
    }

    /// Asks for a write at the right phase.
    pub fn ask(&mut self, raw: Span, steps: u32) {
        let since = self.pending.map_or(raw, |pending| pending.since);
        self.pending = Some(Pending { since, steps, is_write_back: false });
    }

    /// Takes the word that the clock is fit to be written back.
    pub fn offer(&mut self, raw: Span, steps: u32) {
        if self.pending.is_none() && self.write_back.is_some_and(|due| raw >= due) {
            self.pending = Some(Pending { since: raw, steps, is_write_back: true });
        }
    }

    /// Whether a write is waiting for the time that the clock now keeps.
    pub fn is_meant_for(&self, steps: u32) -> bool {
        self.pending.is_some_and(|pending| pending.steps == steps)
    }

    /// Takes a tick that is `late` for the right phase, and returns a write that is due.
    pub fn tick(&mut self, late: Span, raw: Span, steps: u32) -> Option<Pending> {
        self.pending.take_if(|pending| pending.steps != steps);
        self.pending.take_if(|pending| late.abs() <= WINDOW + (raw - pending.since) / WINDOW_GROWTH)
    }

    /// Takes the news that a write has been tried.
    pub fn tried(&mut self, raw: Span) {
        self.write_back = self.write_back.map(|_| raw + WRITE_BACK_INTERVAL);
        (self.pending, self.doubts) = (None, false);
    }

    /// Takes the word whether the RTC is ahead, as after a sleep, and says whether that is news.
    pub fn begins_to_doubt(&mut self, slept: bool) -> bool {
        !core::mem::replace(&mut self.doubts, slept) && slept
    }
}
