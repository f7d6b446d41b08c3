//! A rate with an end.

use crate::Span;

/// Adds `amount` to the clock, evenly from raw time `start` to `end`.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub start: Span,
    pub end: Span,
    pub amount: Span,
}

impl Term {
    pub const NONE: Self = Self { start: Span::ZERO, end: Span::ZERO, amount: Span::ZERO };

    /// What it has added by `raw`. At its end that is the amount, to the last bit.
    pub fn delivered(&self, raw: Span) -> Span {
        if raw >= self.end {
            self.amount
        } else if raw <= self.start {
            Span::ZERO
        } else {
            self.amount.scaled(raw - self.start, self.end - self.start)
        }
    }

    /// The first time after `raw` at which it starts or ends.
    pub fn next_bend(&self, raw: Span) -> Option<Span> {
        let bend = if raw < self.start { self.start } else { self.end };
        (bend > raw && self.amount != Span::ZERO).then_some(bend)
    }
}
