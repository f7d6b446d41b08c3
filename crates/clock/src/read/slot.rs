//! One copy of what the writer publishes.
//!
//! A reader may meet any mix of old and new words, and learns of that only afterwards. So nothing
//! here may panic or loop on any.

use core::mem::offset_of;

use super::deadline::Deadline;
use super::line::{Frame, Origin, PIECES, Piece};
use super::reading::{Reading, Scale, Stamp};
use super::scales::Scales;
use super::word::Words;
use crate::time::quotient_up;
use crate::{Instant, Span};

/// One field of a published structure.
macro_rules! field {
    ($words:expr, $type:ty, $field:ident) => {
        $words.get(offset_of!($type, $field))
    };
}
pub(super) use field;

#[derive(Default)]
#[repr(C)]
pub(crate) struct Slot {
    pub(super) frame: Words<{ size_of::<Frame>() / 8 }>,
    pub(super) origin: Words<{ size_of::<Origin>() / 8 }>,
    pub(super) scales: Words<{ size_of::<Scales>() / 8 }>,
    /// Those after the one without end mean nothing.
    pieces: [Words<{ size_of::<Piece>() / 8 }>; PIECES],
}

impl Slot {
    #[cfg(not(loom))]
    pub(super) const fn new() -> Self {
        let (frame, origin, scales) = (Words::new(), Words::new(), Words::new());
        Self { frame, origin, scales, pieces: [const { Words::new() }; PIECES] }
    }

    pub(super) fn id(&self) -> u8 {
        let id: u64 = field!(self.origin, Origin, id);
        id as u8
    }

    /// The frame's count and position.
    pub fn place(&self) -> (u64, i64) {
        (field!(self.frame, Frame, count), field!(self.frame, Frame, position))
    }

    pub fn pieces(&self) -> impl Iterator<Item = Piece> {
        self.pieces.iter().map(Words::load)
    }

    pub fn set_piece(&self, index: usize, piece: &Piece) {
        if let Some(words) = self.pieces.get(index) {
            words.store(piece);
        }
    }

    pub(super) fn copy_line_from(&self, other: &Self) {
        for (words, piece) in self.pieces.iter().zip(other.pieces()) {
            words.store(&piece);
            if piece.end == u64::MAX {
                break;
            }
        }
    }

    #[inline(never)]
    pub fn monotonic(&self, position: i64) -> Span {
        let holds = |words: &&Words<4>| (position as u64) < field!(words, Piece, end);
        let piece = self.pieces.iter().find(holds);
        piece.map_or(Span::ZERO, |words| words.load::<Piece>().at(position as u64))
    }

    #[inline(never)]
    pub fn raw(&self, position: i64) -> Span {
        self.origin.load::<Origin>().raw_at(position)
    }

    /// The time on a scale. The coarse scales read as their fine ones.
    #[inline]
    pub fn time(&self, position: i64, scale: Scale) -> Span {
        match scale {
            Scale::Raw => self.raw(position),
            Scale::Monotonic => self.monotonic(position),
            _ => self.convert(self.monotonic(position), scale),
        }
    }

    /// Its scales, which take much of the caller's stack.
    #[inline(always)]
    pub fn scales(&self) -> Scales {
        self.scales.load()
    }

    /// This and the next two load all of the scales, so each has a stack frame to itself.
    #[inline(never)]
    fn convert(&self, monotonic: Span, scale: Scale) -> Span {
        scale.of(monotonic, &self.scales.load())
    }

    #[inline(never)]
    fn true_utc(&self, monotonic: Span) -> Instant {
        self.scales.load::<Scales>().true_utc(monotonic)
    }

    #[inline(never)]
    fn wake_time(&self, deadline: Deadline, monotonic: Span) -> Option<Span> {
        deadline.wake_time(monotonic, &self.scales.load())
    }

    #[inline(always)]
    pub fn reading(&self, position: i64) -> Reading {
        let (monotonic, raw) = (self.monotonic(position), self.raw(position));
        Reading { scales: self.scales.load(), monotonic, raw }
    }

    #[inline]
    pub fn stamp(&self, position: i64) -> Stamp {
        let (monotonic, raw) = (self.monotonic(position), self.raw(position));
        Stamp { utc: self.true_utc(monotonic), monotonic, raw }
    }

    /// Raw time from `position` until a deadline.
    #[inline]
    pub fn time_until(&self, position: i64, deadline: Deadline) -> Span {
        if deadline.scale == Scale::Raw {
            return (deadline.at - self.raw(position)).max(Span::ZERO);
        }
        let wake = self.wake_time(deadline, self.monotonic(position));
        wake.map_or(Span::ZERO, |wake| self.time_until_monotonic(position, wake))
    }

    #[inline(never)]
    fn time_until_monotonic(&self, position: i64, time: Span) -> Span {
        let reaches = |piece: &Piece| piece.end == u64::MAX || piece.at(piece.end) >= time;
        let there = self.pieces().find(reaches).map_or(0, |Piece { base, slope, .. }| {
            quotient_up((time - base).to_bits().max(0) as u128, slope.max(1).into())
        });
        let cycles = there.try_into().unwrap_or(i64::MAX).saturating_sub(position);
        self.origin.load::<Origin>().wait(cycles.max(1)).max(Span::from_bits(1))
    }

    /// Whether `position` is over half of the counter's range past the frame.
    pub fn is_half_wrapped(&self, position: i64) -> bool {
        let unused_bits: u64 = field!(self.origin, Origin, unused_bits);
        let cycles = position.wrapping_sub(field!(self.frame, Frame, position));
        cycles > i64::MAX.wrapping_shr(unused_bits as u32)
    }

    /// Raw time from `position` until the writer is due.
    pub fn time_until_due(&self, position: i64) -> Span {
        let origin: Origin = self.origin.load();
        origin.wait(origin.due.saturating_sub(position))
    }
}
