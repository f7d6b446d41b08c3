//! Laying the line that readers follow through the sum.
//!
//! Each piece starts where the last one ended, and aims at the sum's exact value at its own end. So
//! the line has no gap, and no rounding error outlives a piece.

use crate::read::{Line, Origin, Piece, rise};
use crate::sum::Sum;
use crate::time::{quotient, span_with_rest};
use crate::{Frequency, Span};

/// How far the lead-in may take the line from the sum.
const STRAY: Span = Span::from_ratio(1, 4_000_000);

/// A line that is this close to the sum, 7 ps, is left so.
const SETTLED: Span = Span::from_bits(1 << 27);

/// Rejoining the sum takes over one part in 2⁵ of the usual lead.
const REJOIN_BITS: u32 = 5;

/// A line's pieces of this length have fewer than 2⁶³ cycles.
const LONGEST: u64 = 1 << 59;

/// A slope is rounded by up to 2⁻⁶⁵ s a cycle, which over this many comes to 2⁻³⁴ s.
const RENEW: u64 = 1 << 31;

/// How long the old line is kept, in cycles.
#[derive(Clone, Copy)]
pub(super) struct Lead {
    /// If the change is gentle enough.
    pub usual: u64,
    /// If the rate drops, however steeply: time for the writer to publish.
    pub least: u64,
}

/// Replaces `line` with one whose origin is at `position` on it, where it shows `monotonic`. Returns
/// the position at which it should be replaced in turn.
#[inline(always)]
pub(super) fn lay(line: &mut Line, position: u64, monotonic: Span, sum: &Sum, lead: &Lead) -> u64 {
    line.origin.monotonic = monotonic;
    let keeps_piece = leave(line, position, sum, lead);
    follow(line, sum, lead, keeps_piece)
}

/// Moves the origin, and lays two pieces along the old line. Returns whether they keep all of the
/// piece that the origin is on.
#[inline(never)]
fn leave(line: &mut Line, position: u64, sum: &Sum, lead: &Lead) -> bool {
    let [first, second] = pieces_after(line, position, lead.usual);
    let Line { origin, pieces: [one, two, ..] } = line;
    let elapsed;
    (elapsed, origin.rest) = span_with_rest(origin.period, position, origin.rest);
    origin.raw += elapsed;

    // A reader on another CPU holds the old line until this one is published. The two agree at
    // first, or that reader could run ahead of this line, and the next read go back. When the loop
    // plans its next second, nothing changes until the end of the piece, so that is kept whole.
    let (changed_from, steepest) = (sum.changed_from(), first.slope.max(second.slope));
    let keeps_piece = changed_from != Span::MAX
        && (lead.usual + 2..LONGEST).contains(&first.cycles)
        && changed_from >= origin.raw_at(first.cycles as i64 - 2);
    let cycles = match changed_from {
        Span::MAX => lead.usual,
        _ if keeps_piece => first.cycles,
        _ => lead.length(origin, sum, steepest),
    };
    let head = cycles.min(first.cycles);
    (*one, *two) = (Piece { cycles: head, ..first }, Piece { cycles: cycles - head, ..second });
    keeps_piece
}

/// The rest of the piece at `position`, and a piece as steep as any other within `window` cycles.
fn pieces_after(line: &Line, position: u64, window: u64) -> [Piece; 2] {
    let (mut found, mut start) = ([Piece { cycles: 0, slope: 0 }; 2], 0u64);
    for piece in &line.pieces {
        let end = start.saturating_add(piece.cycles);
        if start <= position {
            found[0] = Piece { cycles: end.saturating_sub(position), slope: piece.slope };
        } else if start - position >= window {
            break;
        } else if piece.cycles > 0 {
            found[1].slope = found[1].slope.max(piece.slope);
        }
        start = end;
    }
    found
}

impl Lead {
    /// For how many cycles from the origin the line keeps to `slope`: none if the sum is steeper.
    #[inline(never)]
    fn length(&self, origin: &Origin, sum: &Sum, slope: u64) -> u64 {
        let start = sum.at(origin.raw).value;
        let excess = origin.monotonic - start;
        let room = STRAY - excess.abs();
        let drift =
            sum.at(origin.raw_at(self.usual as i64)).value - start - rise(self.usual, slope);
        // A line that is ahead gives that up in the piece that rejoins, which makes it less steep.
        if drift > SETTLED && drift.to_bits() >> REJOIN_BITS >= excess.to_bits() {
            return 0;
        }
        // Halving the lead halves the drift.
        let (mut cycles, mut stray) = (self.usual, drift.abs());
        while cycles > self.least && stray > room {
            (cycles, stray) = (cycles / 2, Span::from_bits(stray.to_bits() >> 1));
        }
        cycles.max(self.least).min(self.usual)
    }
}

/// Lays a piece that rejoins the sum if need be, one to each of its bends, and one without end.
#[inline(never)]
fn follow(line: &mut Line, sum: &Sum, lead: &Lead, keeps_piece: bool) -> u64 {
    let Line { origin, pieces: [one, two, pieces @ .., last] } = line;
    let mut at = one.cycles + two.cycles;
    let mut shown = origin.monotonic + rise(one.cycles, one.slope) + rise(two.cycles, two.slope);
    let mut point = sum.at(origin.raw_at(at as i64));
    let mut rejoins = (shown - point.value).abs() > if keeps_piece { STRAY } else { SETTLED };
    // Rejoining takes as long as the lead-in, so that it has its turn however often lines are laid.
    let rejoin = at.min(lead.usual).max((lead.usual >> REJOIN_BITS) + 1);
    let steady = Frequency::from_period(origin.period).gaining(sum.rate()).period();
    *last = Piece { cycles: u64::MAX, slope: ((steady + (1 << 63)) >> 64) as u64 };

    let mut renew = RENEW;
    for (index, piece) in pieces.iter_mut().enumerate() {
        if !rejoins && point.bend == Span::MAX {
            *piece = *last;
            break;
        }
        let mut cycles = cycles_for(origin, point.bend - origin.raw_at(at as i64));
        if rejoins {
            // A line that is ahead gives that up at half the pace of raw time.
            let ahead = shown - point.value;
            cycles = cycles.min(cycles_for(origin, ahead + ahead).max(rejoin));
        }
        at += cycles;
        point = sum.at(origin.raw_at(at as i64));
        // Where corrections together would stop the clock, the excess waits. Later pieces take it
        // up, but it is made up sooner by a new line.
        let short = !piece.aim(cycles, point.value - shown);
        if short && index > 0 {
            renew = renew.min(at);
        }
        rejoins = short && point.bend == Span::MAX;
        shown += rise(cycles, piece.slope);
    }
    renew
}

/// The cycles in `span`, rounded up.
#[inline(never)]
fn cycles_for(origin: &Origin, span: Span) -> u64 {
    let frequency = Frequency::from_period(origin.period);
    let cycles = frequency.cycles_in(span).min(LONGEST);
    cycles + u64::from(frequency.span_of(cycles) < span)
}

impl Piece {
    /// Rises by `span` over `cycles` if a positive slope can, and says whether one can.
    #[inline(never)]
    fn aim(&mut self, cycles: u64, span: Span) -> bool {
        let wanted = span.to_bits().max(0) as u128 + u128::from(cycles / 2);
        let wanted = quotient(wanted, cycles.max(1).into());
        *self = Self { cycles, slope: wanted.clamp(1, u64::MAX.into()) as u64 };
        u128::from(self.slope) == wanted
    }
}
