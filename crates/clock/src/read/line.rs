//! From a count to monotonic and raw time.
//!
//! The *line* is monotonic time as a function of the counter: straight pieces with no gap between
//! them. It holds the end of every running correction, so it stays right however late the writer
//! comes.
//!
//! A *position* is the number of cycles since the line's origin, however often the counter has
//! wrapped. It is never negative. A *slope* is the time that a cycle adds, in units of 2⁻⁶⁴ s.

use bytemuck::{Pod, Zeroable};

use crate::Span;
use crate::time::span_with_rest;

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
        let base = Span::from_bits(time.to_bits().wrapping_sub(rise(start, slope).to_bits()));
        Self { base, slope, end }
    }

    #[inline]
    pub fn at(&self, position: u64) -> Span {
        add(self.base, rise(position, self.slope))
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
    /// 64 less the counter's width.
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
}

/// Cycles from one count to another. A count in the last eighth of the range, or in the last half
/// of 64 bits, has fallen behind, and the counter is taken to stand.
#[inline]
pub(crate) fn elapsed(from: u64, to: u64, unused_bits: u64) -> i64 {
    let ahead = to.wrapping_sub(from).wrapping_shl(unused_bits as u32);
    if ahead > 7 << 61 { 0 } else { (ahead.wrapping_shr(unused_bits as u32) as i64).max(0) }
}

/// The time that `cycles` take on a slope. Callers pass fewer than 2⁶³, so it fits.
#[cfg_attr(target_pointer_width = "64", inline)]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
pub(crate) fn rise(cycles: u64, slope: u64) -> Span {
    Span::from_bits((u128::from(cycles) * u128::from(slope)) as i128)
}

/// Adds without saturating. The clock's times are far from overflow, and a torn read is thrown away.
#[inline(always)]
pub(crate) fn add(a: Span, b: Span) -> Span {
    Span::from_bits(a.to_bits().wrapping_add(b.to_bits()))
}

/// The times from which the usual read starts have the slack of the decimal forms added, so that a
/// `timespec` costs no more for it.
#[inline(always)]
pub(crate) fn with_slack(time: Span) -> Span {
    add(time, Span::DECIMAL_SLACK)
}

#[inline(always)]
pub(crate) fn without_slack(time: Span) -> Span {
    add(time, const { Span::from_bits(-Span::DECIMAL_SLACK.to_bits()) })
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
    pub padding: u64,
    /// Raw time at position 0.
    pub raw: Span,
}

impl Stretch {
    /// The frame at its first count, whose UTC is right only if the stretch is good for UTC.
    #[inline(always)]
    pub fn frame(&self) -> Frame {
        let (monotonic, utc) = (without_slack(self.monotonic), without_slack(self.utc));
        Frame { monotonic, utc, count: self.count, position: self.position }
    }
}
