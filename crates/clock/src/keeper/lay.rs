//! Laying the line that readers follow through the sum.
//!
//! Each piece starts where the last one ended, and aims at the sum's exact value at its own end. So
//! the line has no gap, and no rounding error outlives a piece.

use crate::read::{Line, Piece, rise, rise_over};
use crate::sum::Sum;
use crate::time::span_with_rest;
use crate::{Frequency, Span};

/// How far the lead-in may take the line from the sum.
const STRAY: Span = Span::from_ratio(1, 4_000_000);

/// A line's pieces of this length have fewer than 2⁶³ cycles.
const LONGEST: u64 = 1 << 59;

/// How long the old line is kept, in cycles.
#[derive(Clone, Copy)]
pub(super) struct Lead {
    /// If the change is gentle enough. Rejoining the sum then takes as long again.
    pub usual: u64,
    /// If the rate drops, however steeply: time for the writer to publish.
    pub least: u64,
}

/// Replaces `line` with one whose origin is at `position` on it.
pub(super) fn lay(line: &mut Line, position: i64, sum: &Sum, frequency: Frequency, lead: Lead) {
    let [first, second] = pieces_after(line, position, lead.usual);
    let origin = &mut line.origin;
    origin.monotonic += rise_over(line.pieces.iter().copied(), position);
    let elapsed;
    (elapsed, origin.rest) = span_with_rest(origin.period, position as u64, origin.rest);
    origin.raw += elapsed;

    let Line { origin, pieces } = line;
    // How far the sum is above `shown`, which counts from the origin, after so many cycles.
    let gap =
        |cycles: u64, shown: Span| sum.at(origin.raw_at(cycles as i64)) - origin.monotonic - shown;
    let lead_in = |cycles: u64| {
        let head = cycles.min(first.cycles);
        [Piece { cycles: head, ..first }, Piece { cycles: cycles - head, ..second }]
    };

    // A reader on another CPU holds the old line until this one is published. The two agree at
    // first, or that reader could run ahead of this line, and the next read go back.
    let behind = gap(0, Span::ZERO);
    let drift = gap(lead.usual, rise(lead.usual, first.slope.max(second.slope))) - behind;
    let room = (STRAY - behind.abs()).max(Span::ZERO);
    let gentle = Span::from_bits(lead.usual.into()).scaled(room.min(drift.abs()), drift.abs());
    let mut at = match drift {
        _ if drift.abs() <= room => lead.usual,
        _ if drift < Span::ZERO => (gentle.to_bits() as u64).max(lead.least).min(lead.usual),
        _ => gentle.to_bits() as u64,
    };
    let [head, tail, rest @ ..] = pieces;
    [*head, *tail] = lead_in(at);
    let mut shown = rise(head.cycles, head.slope) + rise(tail.cycles, tail.slope);

    let steady = ((frequency.gaining(sum.rate()).period() + (1 << 63)) >> 64) as u64;
    let [rest @ .., last] = rest;
    *last = Piece { cycles: u64::MAX, slope: steady };
    let mut astray = true;
    for piece in rest {
        let raw = origin.raw_at(at as i64);
        let to_bend = sum.next_bend(raw).map(|bend| frequency.cycles_in(bend - raw));
        // A line that is ahead gives that up at half its pace.
        let to_rejoin = astray.then(|| frequency.cycles_in(-gap(at, shown) * 2).max(lead.usual));
        let cycles = match (to_bend.map(|cycles| cycles.saturating_add(1)), to_rejoin) {
            (Some(bend), Some(rejoin)) => bend.min(rejoin),
            (Some(cycles), None) | (None, Some(cycles)) => cycles,
            (None, None) => {
                *piece = *last;
                continue;
            }
        };
        let cycles = cycles.min(LONGEST);
        at += cycles;
        let wanted = gap(at, shown).to_bits().max(0) as u128;
        let wanted = (wanted + u128::from(cycles / 2)) / u128::from(cycles.max(1));
        // Where corrections together would stop the clock, the excess waits for a later piece.
        let slope = wanted.clamp(1, u64::MAX.into()) as u64;
        astray = u128::from(slope) != wanted;
        shown += rise(cycles, slope);
        *piece = Piece { cycles, slope };
    }
}

/// The rest of the piece at `position`, and a piece as steep as any other within `window` cycles.
fn pieces_after(line: &Line, position: i64, window: u64) -> [Piece; 2] {
    let (mut found, mut start) = ([Piece { cycles: 0, slope: 0 }; 2], 0u64);
    let position = position as u64;
    for piece in &line.pieces {
        let end = start.saturating_add(piece.cycles);
        if (start..end).contains(&position) {
            found[0] = Piece { cycles: end - position, slope: piece.slope };
        } else if piece.cycles > 0 && (position..position + window).contains(&start) {
            found[1].slope = found[1].slope.max(piece.slope);
        }
        start = end;
    }
    found
}
