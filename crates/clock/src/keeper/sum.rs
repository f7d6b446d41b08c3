//! The one sum. Every way to steer the clock is a term of what a tick adds.

use super::{Adjustment, Slew, Timekeeper};
use crate::{Rate, Span};

#[derive(Clone)]
pub(crate) struct Sum {
    /// Monotonic time at the last tick, exactly.
    pub total: Span,
    pub ticks: u64,
    /// `stdTickIncrement`: the true length of a tick.
    pub tick: Span,
    /// `tickIncrement`.
    tick_increment: Span,
    /// The loop's frequency and Guardian's rate, together.
    frequency: Rate,
    /// What each tick adds on account of those two, and by how much that beats `tick`.
    base: Span,
    pub skew: Rate,
    pub adjustment: Adjustment,
    /// The loop's phase term for this second.
    pub phase: Slew,
    /// `adjtime`, or Guardian's slew.
    pub slew: Slew,
    /// What the terms wanted to take away beyond what the ticks added. Later ticks give it up.
    deferred: Span,
    /// Since the line was laid, the sum has done something other than rise at one base rate.
    pub disturbed: bool,
}

impl Sum {
    pub const fn new(tick: Span) -> Self {
        Self {
            total: Span::ZERO,
            ticks: 0,
            tick,
            tick_increment: tick,
            frequency: Rate::ZERO,
            base: tick,
            skew: Rate::ZERO,
            adjustment: Adjustment::NONE,
            phase: Slew::NONE,
            slew: Slew::NONE,
            deferred: Span::ZERO,
            disturbed: false,
        }
    }

    /// Adds `ticks` ticks, at least one, in closed form.
    #[inline]
    pub fn add_ticks(&mut self, ticks: i64) {
        self.ticks = self.ticks.wrapping_add(ticks as u64);
        let base = times(self.base, ticks);
        let slews = self.phase.remaining.to_bits() | self.slew.remaining.to_bits();
        if self.adjustment.count == 0 && slews | self.deferred.to_bits() == 0 {
            self.total += base;
        } else {
            self.add_corrected(base, ticks);
        }
    }

    #[inline(never)]
    fn add_corrected(&mut self, base: Span, ticks: i64) {
        let elapsed = times(self.tick, ticks);
        let slews = self.phase.take(elapsed) + self.slew.take(elapsed);
        let wanted = base + self.adjustment.take(ticks) + slews + self.deferred;
        let sum = wanted.max(Span::from_bits(1));
        self.deferred = wanted - sum;
        self.total += sum;
        self.disturbed = true;
    }

    pub fn tick_increment(&self) -> Span {
        self.tick_increment
    }

    pub fn set_tick_increment(&mut self, increment: Span) {
        self.tick_increment = increment;
        self.set_frequency(self.frequency);
    }

    pub fn set_frequency(&mut self, frequency: Rate) {
        self.frequency = frequency;
        self.base = self.tick_increment + self.tick * frequency;
        self.skew = (self.base - self.tick) / self.tick;
        self.disturbed = true;
    }

    /// Drops every correction that has not been added yet. Rates stay.
    pub fn cancel(&mut self) {
        self.adjustment = Adjustment::NONE;
        self.phase = Slew::NONE;
        self.slew = Slew::NONE;
        self.deferred = Span::ZERO;
        self.disturbed = true;
    }
}

/// `span * ticks`, without the 128-bit multiplication when one tick has passed.
#[inline]
pub(super) fn times(span: Span, ticks: i64) -> Span {
    #[cold]
    #[inline(never)]
    fn many(span: Span, ticks: i64) -> Span {
        span * ticks
    }
    if ticks == 1 { span } else { many(span, ticks) }
}

impl Timekeeper {
    /// Ticks since the clock started, whether or not their interrupts came.
    pub fn ticks(&self) -> u64 {
        self.sum.ticks
    }

    /// By how much the clock runs faster than its counter, leaving aside corrections that end.
    pub fn rate(&self) -> Rate {
        self.sum.skew
    }

    /// All that was asked of the clock's phase and that reads have not shown yet.
    pub fn pending(&self) -> Span {
        let sum = &self.sum;
        let terms = sum.adjustment.total() + sum.phase.remaining + sum.slew.remaining;
        #[cfg(feature = "discipline")]
        let terms = terms + self.offset();
        terms + sum.deferred + self.carry()
    }
}
