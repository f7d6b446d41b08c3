//! A rate with an end.

use crate::Span;

/// Adds `amount` to the clock, evenly from raw time `start` to `end`.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub(super) struct Term {
    pub start: Span,
    pub end: Span,
    pub amount: Span,
    /// It can be far more than a [`Rate`](crate::Rate) holds.
    per_second: Span,
}

impl Term {
    pub const NONE: Self = bytemuck::zeroed();

    pub fn set(&mut self, start: Span, length: Span, amount: Span) {
        (self.start, self.end, self.amount) = (start, start + length, amount);
        self.per_second = amount.per(length);
    }

    /// What it has added by `raw`. At its end that is the amount, to the last bit.
    #[inline]
    pub fn delivered(&self, raw: Span) -> Span {
        if raw >= self.end {
            self.amount
        } else if raw <= self.start {
            Span::ZERO
        } else {
            self.under_way(raw)
        }
    }

    /// The same, between its start and its end.
    #[inline(always)]
    pub fn under_way(&self, raw: Span) -> Span {
        raw.less(self.start).times(self.per_second)
    }
}
