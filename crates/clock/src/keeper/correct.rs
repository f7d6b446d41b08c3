//! Rates, and corrections that end. An `owner` of `None` is the operator.

use super::state::Timekeeper;
use crate::sum::{Correction, MAX_CORRECTION};
use crate::{Adjustment, Error, Rate, Source, Span};

pub(super) const ADJTIME_RATE: Rate = Rate::from_ppm(500);

impl Timekeeper {
    /// Sets the tick increment, to within 25 % of the standard one.
    pub fn set_tick_increment(&mut self, increment: Span) -> Result<(), Error> {
        self.check_ticks(increment, self.adjustment())?;
        self.sum.set_tick_increment(increment);
        Ok(())
    }

    /// Whether the clock could run with this tick increment and this adjustment.
    pub(crate) fn check_ticks(&self, increment: Span, adjustment: Adjustment) -> Result<(), Error> {
        if (increment - self.sum.tick()).abs() > self.sum.tick() / 4 {
            return Err(Error::TickIncrement);
        }
        adjustment.check(increment)
    }

    /// Replaces the running adjustment with one that takes `count` ticks from now. Handing back
    /// what [`adjustment`](Self::adjustment) gave changes nothing.
    pub fn set_adjustment(&mut self, adjustment: Adjustment) -> Result<(), Error> {
        adjustment.check(self.tick_increment())?;
        self.replace_adjustment(&adjustment);
        Ok(())
    }

    /// Sets both, once they have been [checked](Self::check_ticks).
    #[cfg(feature = "netware")]
    pub(crate) fn set_ticks(&mut self, increment: Span, adjustment: &Adjustment) {
        self.sum.set_tick_increment(increment);
        self.replace_adjustment(adjustment);
    }

    fn replace_adjustment(&mut self, adjustment: &Adjustment) {
        if adjustment.count == 0 || *adjustment != self.adjustment() {
            self.note_change(adjustment.count > 0);
            self.sum.adjust(adjustment, None);
        }
    }

    /// Moves the clock by exactly `error`, evenly over `ticks` ticks from now, in place of the
    /// running adjustment.
    pub fn adjust(&mut self, error: Span, ticks: u32) -> Result<(), Error> {
        let adjustment = Adjustment::even(error, ticks)?;
        adjustment.check(self.tick_increment())?;
        self.note_change(true);
        self.sum.adjust(&adjustment, None);
        Ok(())
    }

    /// BSD's `adjtime`: slews by `correction` at 500 ppm, apart from the loop. It replaces the
    /// running slew, and returns what remained of that.
    pub fn adjtime(&mut self, correction: Span) -> Result<Span, Error> {
        Self::check_slew(correction)?;
        Ok(self.start_slew(correction, ADJTIME_RATE, Span::ZERO))
    }

    /// Linux's `adjtime` begins with the next second.
    #[cfg(feature = "dispatcher")]
    pub(crate) fn adjtime_from_next_second(&mut self, correction: Span) {
        self.start_slew(correction, ADJTIME_RATE, self.sum.until_second(self.scales.utc_offset));
    }

    pub(crate) fn check_slew(correction: Span) -> Result<(), Error> {
        if correction.abs() > MAX_CORRECTION { Err(Error::TooLarge) } else { Ok(()) }
    }

    pub(super) fn start_slew(&mut self, correction: Span, rate: Rate, delay: Span) -> Span {
        let remained = self.slew_remaining();
        self.note_change(correction != Span::ZERO);
        self.sum.slew(correction, rate, delay, None);
        remained
    }

    pub(super) fn note_change(&mut self, changed: bool) {
        if changed {
            self.last_change = Some(self.monotonic());
        }
    }

    /// Stops the corrections whose owner is `chosen`, where they have got to.
    #[inline(never)]
    pub(super) fn end_corrections(&mut self, chosen: &dyn Fn(Option<Source>) -> bool) {
        if chosen(self.sum.owner(Correction::Phase)) {
            self.discipline.drop_offset();
        }
        for correction in Correction::ALL {
            if chosen(self.sum.owner(correction)) {
                self.sum.end(correction);
            }
        }
    }
}
