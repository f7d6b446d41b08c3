//! Laying the line that readers follow through the sum.
//!
//! Each piece starts where the last one ended, and aims at the sum's exact value at its own end. So
//! the line has no gap, and no rounding error outlives a piece.

use crate::read::{Line, Origin, Piece, rise};
use crate::sum::Sum;
use crate::time::span_with_rest;
use crate::{Frequency, Span};

/// How far the lead-in may take the line from the sum.
const STRAY: Span = Span::from_ratio(1, 4_000_000);

/// A line that is this close to the sum, 7 ps, is left so.
const SETTLED: Span = Span::from_bits(1 << 27);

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
#[inline(never)]
pub(super) fn lay(line: &mut Line, position: u64, monotonic: Span, sum: &Sum, lead: &Lead) -> u64 {
    let [first, second] = pieces_after(line, position, lead.usual);
    let Line { origin, pieces: [one, two, rest @ ..] } = line;
    let elapsed;
    (elapsed, origin.rest) = span_with_rest(origin.period, position, origin.rest);
    (origin.raw, origin.monotonic) = (origin.raw + elapsed, monotonic);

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
    let shown = monotonic + rise(one.cycles, one.slope) + rise(two.cycles, two.slope);
    // Rejoining takes as long as the lead-in, so that it has its turn however often lines are laid.
    let (rejoin, slack) = if keeps_piece { (0, STRAY) } else { (cycles, SETTLED) };
    let pen = &mut Pen { at: cycles, shown, rejoin: rejoin.max(lead.usual / 32 + 1) };
    follow(rest, origin, sum, pen, slack)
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
        let room = STRAY - (start - origin.monotonic).abs();
        let drift =
            sum.at(origin.raw_at(self.usual as i64)).value - start - rise(self.usual, slope);
        if drift > SETTLED {
            return 0;
        }
        let halvings = (0..64).find(|&n| (-drift).to_bits() >> n <= room.to_bits());
        halvings.map_or(0, |n| self.usual >> n).max(self.least.min(self.usual))
    }
}

/// The end of the pieces laid so far: its position, and the time there.
struct Pen {
    at: u64,
    shown: Span,
    /// The cycles in which to make up what the line is off the sum.
    rejoin: u64,
}

/// Lays a piece that rejoins the sum, if the pen is more than `slack` off it, one to each of its
/// bends, and one without end.
#[inline(never)]
fn follow(pieces: &mut [Piece], origin: &Origin, sum: &Sum, pen: &mut Pen, slack: Span) -> u64 {
    let (frequency, last, mut renew) =
        (Frequency::from_period(origin.period), pieces.len() - 1, RENEW);
    let mut raw = origin.raw_at(pen.at as i64);
    let mut point = sum.at(raw);
    let mut rejoins = (pen.shown - point.value).abs() > slack;
    for (index, piece) in pieces.iter_mut().enumerate() {
        if index == last || !(rejoins || point.bend != Span::MAX) {
            let slope = (frequency.gaining(sum.rate()).period() + (1 << 63)) >> 64;
            *piece = Piece { cycles: u64::MAX, slope: slope as u64 };
            break;
        }
        let mut length = point.bend - raw;
        if rejoins {
            // A line that is ahead gives that up at half the pace of raw time.
            let ahead = pen.shown - point.value;
            length = length.min((ahead + ahead).max(frequency.span_of(pen.rejoin)));
        }
        let cycles = frequency.cycles_in(length).min(LONGEST);
        let cycles = cycles + u64::from(frequency.span_of(cycles) < length);
        pen.at += cycles;
        raw = origin.raw_at(pen.at as i64);
        point = sum.at(raw);
        let wanted = (point.value - pen.shown).to_bits().max(0) as u128;
        let wanted = (wanted + u128::from(cycles / 2)) / u128::from(cycles.max(1));
        // Where corrections together would stop the clock, the excess waits. Later pieces take it
        // up, but it is made up sooner by a new line.
        let slope = wanted.clamp(1, u64::MAX.into()) as u64;
        let short = u128::from(slope) != wanted;
        if short && index > 0 {
            renew = renew.min(pen.at);
        }
        rejoins = short && point.bend == Span::MAX;
        pen.shown += rise(cycles, slope);
        *piece = Piece { cycles, slope };
    }
    renew
}
