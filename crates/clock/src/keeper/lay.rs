//! Laying the line that readers follow through the sum.
//!
//! Each piece starts where the last one ended, and aims at the sum's exact value at its own end. So
//! the line has no gap, and no rounding error outlives a piece.

use crate::read::{Origin, PIECES, Piece, Slot};
use crate::sum::Sum;
use crate::time::narrow_quotient;
use crate::{Frequency, Span};

/// A line that is this close to the sum, 7 ps, is left so.
const SETTLED: Span = Span::from_bits(1 << 27);

/// An error of this much, 0.2 ns, may wait until the sum's next bend.
const ROUNDING: Span = Span::from_bits(1 << 32);

/// A line's pieces of this length have fewer than 2⁶³ cycles.
const LONGEST: u64 = 1 << 59;

/// A slope is rounded by up to 2⁻⁶⁵ s a cycle, which over this many comes to 2⁻³⁴ s.
const RENEW: u64 = 1 << 31;

/// Lays `first`, then a piece of at least `rejoin` cycles back to the sum if need be, one to each
/// of the sum's bends, and one without end. Returns the position at which to lay the line again.
#[inline(always)]
pub(super) fn lay(line: &Slot, origin: &Origin, first: &Piece, rejoin: u64, sum: &Sum) -> u64 {
    let (mut at, mut shown, mut index, mut renew) = (first.end.min(LONGEST), first.base, 0, RENEW);
    if at != 0 {
        (shown, index) = (put(line, 0, 0, shown, first.slope, at), 1);
    }

    let mut raw = origin.raw_at(at as i64);
    let mut point = sum.at(raw);
    let tolerance = if point.bend == Span::MAX { SETTLED } else { ROUNDING };
    let mut rejoins = shown.less(point.value).abs() > tolerance;
    while (rejoins || point.bend != Span::MAX) && index < PIECES - 1 {
        let mut cycles = cycles_for(origin, point.bend.less(raw));
        if rejoins {
            // A line that is ahead gives that up at half the pace of raw time.
            let ahead = shown.less(point.value);
            cycles = cycles.min(cycles_for(origin, ahead + ahead).max(rejoin));
        }
        raw = origin.raw_at((at + cycles) as i64);
        point = sum.at(raw);
        let (slope, exact) = slope_for(cycles, point.value.less(shown));
        // Where corrections together would stop the clock, the excess waits. Later pieces take it
        // up, but it is made up sooner by a new line.
        if !exact && at > first.end {
            renew = renew.min(at + cycles);
        }
        rejoins = !exact && point.bend == Span::MAX;
        shown = put(line, index, at, shown, slope, at + cycles);
        (at, index) = (at + cycles, index + 1);
    }
    let steady = Frequency::from_period(origin.period).gaining(sum.rate()).period();
    put(line, index, at, shown, ((steady + (1 << 63)) >> 64) as u64, u64::MAX);
    line.set_length(index + 1);
    renew
}

/// Lays a piece that shows `time` at `start`, and returns the time at its end.
#[inline(never)]
fn put(line: &Slot, index: usize, start: u64, time: Span, slope: u64, end: u64) -> Span {
    let piece = Piece::new(start, time, slope, end);
    line.set_piece(index, &piece);
    piece.at(end)
}

/// The cycles in `span`, rounded up.
#[inline(always)]
fn cycles_for(origin: &Origin, span: Span) -> u64 {
    let frequency = Frequency::from_period(origin.period);
    let cycles = frequency.cycles_in(span).min(LONGEST);
    cycles + u64::from(frequency.span_of(cycles) < span)
}

/// The positive slope that comes nearest to rising by `span` over `cycles`, and whether it does.
#[inline(never)]
fn slope_for(cycles: u64, span: Span) -> (u64, bool) {
    let slope =
        narrow_quotient(span.to_bits().max(0) as u128 + u128::from(cycles / 2), cycles.max(1));
    (slope.max(1), slope != 0 && slope != u64::MAX)
}
