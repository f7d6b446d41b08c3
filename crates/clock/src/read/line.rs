//! From a count to monotonic and raw time.
//!
//! A *position* is the number of cycles since the line's origin, however often the counter has
//! wrapped. It is never negative. A *slope* is the time that a cycle adds, in units of 2⁻⁶⁴ s.

use bytemuck::{Pod, Zeroable};

use crate::Span;
use crate::time::{quotient_up, span_with_rest};

/// Monotonic time as a function of the counter: straight pieces with no gap between them. It holds
/// the end of every running correction, so it stays right however late the writer comes.
#[derive(Clone, Copy, Zeroable)]
pub(crate) struct Line {
    pub origin: Origin,
    /// Two to leave the last line, one to rejoin the sum, seven for its bends, and one without end.
    /// Those after that one mean nothing.
    pub pieces: [Piece; 11],
}

impl Line {
    pub fn at(&self, position: i64) -> Span {
        self.origin.monotonic + rise_over(self.pieces.iter().copied(), position)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Piece {
    pub cycles: u64,
    pub slope: u64,
}

/// Where the line begins, and the counter that it runs on.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Origin {
    pub monotonic: Span,
    pub raw: Span,
    /// A cycle, and raw time below 2⁻⁶⁴ s, both in units of 2⁻¹²⁸ s.
    pub period: u128,
    pub rest: u64,
    /// The position by which the clock needs `hardclock`.
    pub due: i64,
    /// The counter's id, and 64 less its width.
    pub id: u64,
    pub unused_bits: u64,
}

impl Origin {
    #[inline]
    pub fn raw_at(&self, position: i64) -> Span {
        self.raw + span_with_rest(self.period, position as u64, self.rest).0
    }

    /// The raw time that `cycles` take, rounded up.
    pub fn wait(&self, cycles: i64) -> Span {
        span_with_rest(self.period, cycles.max(0) as u64, u64::MAX).0
    }

    /// Cycles from one count to another, the short way round the counter. A counter that has
    /// fallen behind counts as standing.
    #[inline]
    pub fn elapsed(&self, from: u64, to: u64) -> i64 {
        let unused_bits = self.unused_bits as u32;
        (to.wrapping_sub(from).wrapping_shl(unused_bits) as i64).wrapping_shr(unused_bits).max(0)
    }
}

/// The time that `cycles` take on a slope. Callers pass fewer than 2⁶³, so it fits.
#[cfg_attr(target_pointer_width = "64", inline)]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
pub(crate) fn rise(cycles: u64, slope: u64) -> Span {
    Span::from_bits((u128::from(cycles) * u128::from(slope)) as i128)
}

/// What the pieces add up to `position`.
pub(super) fn rise_over(pieces: impl Iterator<Item = Piece>, position: i64) -> Span {
    let (mut total, mut left) = (Span::ZERO, position as u64);
    for Piece { cycles, slope } in pieces {
        total += rise(cycles.min(left), slope);
        let Some(more) = left.checked_sub(cycles) else { break };
        left = more;
    }
    total
}

/// The first position at which the pieces have added `span`: the inverse of [`rise_over`].
pub(super) fn cycles_to_rise(pieces: impl Iterator<Item = Piece>, mut span: Span) -> i64 {
    let mut position = 0u64;
    for Piece { cycles, slope } in pieces {
        let needed = quotient_up(span.to_bits().max(0) as u128, slope.max(1).into());
        position = position.saturating_add(needed.min(cycles.into()) as u64);
        if needed <= cycles.into() {
            break;
        }
        span -= rise(cycles, slope);
    }
    position.try_into().unwrap_or(i64::MAX)
}

/// The clock at the latest count that the writer saw. The coarse scales read it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Frame {
    pub monotonic: Span,
    pub utc: Span,
    pub count: u64,
    pub position: i64,
}

/// A run of counts within one piece, on which a read takes one multiplication.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Stretch {
    /// The times and the position at its first count. `utc` takes no account of a pending leap.
    pub monotonic: Span,
    pub utc: Span,
    pub position: i64,
    pub count: u64,
    pub cycles: u64,
    /// How many of those UTC follows: none while a leap is held or smeared.
    pub utc_cycles: u64,
    /// It and the padding stay the same from tick to tick.
    pub slope: u64,
    pub padding: u64,
}
