//! From a count to monotonic and raw time.
//!
//! The *line* is monotonic time as a function of the counter: straight pieces with no gap between
//! them. It holds the end of every running correction, so it stays right however late the writer
//! comes.
//!
//! A *position* is the number of cycles since the line's origin, however often the counter has
//! wrapped. It is never negative. A *slope* is the time that a cycle adds, in units of 2⁻⁶⁴ s.

use bytemuck::{Pod, Zeroable};

use crate::time::{narrow_quotient, span_with_rest};
use crate::{Span, Timespec, Timeval};

/// One along the last line, one to rejoin the sum, seven for its bends, and one without end.
pub(crate) const PIECES: usize = 10;

/// A part of the line. It starts where the piece before it ends.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Piece {
    /// The time that it would show at position 0. So a read multiplies once, on any piece.
    pub base: Span,
    pub slope: u64,
    /// The first position after it; `u64::MAX` for the last piece.
    pub end: u64,
}

impl Piece {
    /// The piece that shows `time` at position `start`.
    pub fn new(start: u64, time: Span, slope: u64, end: u64) -> Self {
        Self { base: time.less(rise(start, slope)), slope, end }
    }

    #[inline(always)]
    pub fn at(&self, position: u64) -> Span {
        self.base.plus(rise(position, self.slope))
    }
}

/// Where the line begins, and the counter that it runs on.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Origin {
    pub raw: Span,
    /// A cycle, and raw time below 2⁻⁶⁴ s, both in units of 2⁻¹²⁸ s.
    pub period: u128,
    pub rest: u64,
    /// The position by which the clock needs a tick.
    pub due: i64,
    /// The counter's id, or 0 while the clock stands: before it starts, and while it is suspended.
    pub id: u64,
    /// The bits that the counter has.
    pub mask: u64,
}

impl Origin {
    #[inline]
    pub fn raw_at(&self, position: i64) -> Span {
        self.raw.plus(span_with_rest(self.period, position as u64, self.rest).0)
    }
}

/// Cycles from one count to another. A count in the last eighth of the range, or in the last half
/// of 64 bits, has fallen behind, and the counter is taken to stand.
#[inline(always)]
pub(crate) fn elapsed(from: u64, to: u64, mask: u64) -> i64 {
    #[cold]
    #[inline(never)]
    fn in_last_half(ahead: u64, mask: u64) -> i64 {
        if ahead > mask - mask / 8 { 0 } else { (ahead as i64).max(0) }
    }
    let ahead = to.wrapping_sub(from) & mask;
    if ahead <= mask / 2 { ahead as i64 } else { in_last_half(ahead, mask) }
}

/// Adds cycles to a position, saturating. Neither is negative.
#[inline(always)]
pub(crate) fn advanced(position: i64, cycles: i64) -> i64 {
    let sum = position.wrapping_add(cycles);
    if sum < 0 { i64::MAX } else { sum }
}

/// The time that `cycles` take on a slope. Callers pass fewer than 2⁶³, so it fits.
#[inline(always)]
pub(crate) fn rise(cycles: u64, slope: u64) -> Span {
    Span::from_bits((u128::from(cycles) * u128::from(slope)) as i128)
}

/// The fewest cycles in which a slope rises by `span`, up to `u64::MAX`.
#[inline(always)]
pub(crate) fn cycles_to_rise(span: Span, slope: u64) -> u64 {
    match span.to_bits() {
        ..=0 => 0,
        bits => narrow_quotient(bits as u128 - 1, slope).saturating_add(1),
    }
}

/// The times from which the usual read starts have the slack of the decimal forms added, so that a
/// `timespec` costs no more for it.
#[inline(always)]
pub(crate) fn with_slack(time: Span) -> Span {
    time.plus(Span::DECIMAL_SLACK)
}

#[inline(always)]
pub(crate) fn without_slack(time: Span) -> Span {
    time.less(Span::DECIMAL_SLACK)
}

/// A time that has its slack, as a `timespec`.
#[inline(always)]
pub(crate) fn timespec(with_slack: Span) -> Timespec {
    let (tv_sec, nanos) = with_slack.truncated(1_000_000_000);
    Timespec { tv_sec, tv_nsec: nanos as i64 }
}

#[inline(always)]
pub(crate) fn timeval(with_slack: Span) -> Timeval {
    let (tv_sec, micros) = with_slack.truncated(1_000_000);
    Timeval { tv_sec, tv_usec: micros as i64 }
}

/// The clock at the latest count that the writer saw. The coarse scales read it. In the page, its
/// times are [with slack](with_slack).
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Frame {
    pub monotonic: Span,
    pub utc: Span,
    pub count: u64,
    pub position: i64,
}

/// The counts that the usual read serves: a run within one piece, up to the next event. Its times
/// are [with slack](with_slack).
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
    /// From here on it stays the same from tick to tick.
    pub slope: u64,
    /// For a vDSO's `time`: any count below this is in the second of `utc`. It is set only in the
    /// page, and may lag, or be 0.
    pub second_ends: u64,
    /// Raw time at position 0.
    pub raw: Span,
}

impl Stretch {
    /// Where UTC's second or the stretch ends, on a counter of 64 bits that is far from its wrap.
    #[cfg(any(test, feature = "vdso"))]
    #[inline(always)]
    pub fn end_of_second(&self) -> Option<u64> {
        let cycles = (!self.utc.to_bits() as u64).checked_div(self.slope)?;
        let ends = self.count.checked_add(cycles.min(self.utc_cycles.checked_sub(1)?) + 1)?;
        (ends < 1 << 63).then_some(ends)
    }

    /// The frame at its first count, whose UTC is right only if the stretch is good for UTC.
    #[inline(always)]
    pub fn frame(&self) -> Frame {
        let (monotonic, utc) = (without_slack(self.monotonic), without_slack(self.utc));
        Frame { monotonic, utc, count: self.count, position: self.position }
    }
}
