//! Corrections that are delivered at a steady rate until nothing is left.

use super::Timekeeper;
use super::netware::MAX_CORRECTION;
use crate::{Error, Rate, Span};

const ADJTIME_RATE: Rate = Rate::from_ppm(500);

#[derive(Clone, Copy)]
pub(crate) struct Slew {
    pub remaining: Span,
    /// Never negative.
    pub rate: Rate,
}

impl Slew {
    pub const NONE: Self = Self { remaining: Span::ZERO, rate: Rate::ZERO };

    /// The share that falls in `elapsed`. The shares add up to the whole, to the last bit.
    #[inline]
    pub fn take(&mut self, elapsed: Span) -> Span {
        if self.remaining == Span::ZERO {
            return Span::ZERO;
        }
        let most = elapsed * self.rate + Span::from_bits(1);
        let share = self.remaining.min(most).max(-most);
        self.remaining -= share;
        share
    }
}

impl Timekeeper {
    /// BSD's `adjtime`: slews by `correction` at 500 ppm, apart from the loop. It replaces the
    /// running slew, and returns what remained of that.
    pub fn adjtime(&mut self, correction: Span) -> Result<Span, Error> {
        if correction.abs() > MAX_CORRECTION {
            return Err(Error::TooLarge);
        }
        Ok(self.start_slew(Slew { remaining: correction, rate: ADJTIME_RATE }))
    }

    pub(crate) fn start_slew(&mut self, slew: Slew) -> Span {
        if slew.remaining != Span::ZERO {
            self.last_change = Some(self.monotonic());
        }
        core::mem::replace(&mut self.sum.slew, slew).remaining
    }

    /// Linux's `adjtime` begins with the next second.
    #[cfg(feature = "calls")]
    pub(crate) fn hold_slew_until_next_second(&mut self) {
        self.sum.slew.rate = Rate::ZERO;
    }

    #[cfg(feature = "calls")]
    pub(super) fn release_slew(&mut self) {
        if self.sum.slew.rate == Rate::ZERO {
            self.sum.slew.rate = ADJTIME_RATE;
        }
    }

    /// What remains of the running slew, whether `adjtime` or Guardian began it.
    pub fn slew_remaining(&self) -> Span {
        self.sum.slew.remaining
    }
}
