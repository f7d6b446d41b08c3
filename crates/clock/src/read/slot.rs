//! One copy of what the writer publishes.
//!
//! A reader may meet any mix of old and new words, and learns of that only afterwards. So nothing
//! here may panic or loop on any.

use core::mem::offset_of;

use super::deadline::{Deadline, around_leap};
use super::line::{Frame, Origin, PIECES, Piece, cycles_to_rise, rise};
use super::reading::{Reading, Scale, Stamp};
use super::scales::{PendingLeap, Scales};
use super::word::Words;
use crate::time::span_with_rest;
use crate::{Instant, Span};

/// One field of a published structure.
macro_rules! field {
    ($words:expr, $type:ty, $field:ident) => {
        $words.get(offset_of!($type, $field))
    };
}
pub(super) use field;

/// In place of a leap's step: UTC needs all of the scales.
const GRADUAL: i8 = i8::MAX;

type PieceWords = Words<{ size_of::<Piece>() / 8 }>;

#[derive(Default)]
#[repr(C)]
pub(crate) struct Slot {
    pub(super) frame: Words<{ size_of::<Frame>() / 8 }>,
    pub(super) origin: Words<{ size_of::<Origin>() / 8 }>,
    pub(super) scales: Words<{ size_of::<Scales>() / 8 }>,
    /// The step of the pending leap, or [`GRADUAL`].
    step: Words<1>,
    /// How many pieces the line has. The last is without end.
    length: Words<1>,
    pieces: [PieceWords; PIECES],
}

impl Slot {
    #[cfg(not(loom))]
    pub(super) const fn new() -> Self {
        let (frame, origin, scales) = (Words::new(), Words::new(), Words::new());
        Self {
            frame,
            origin,
            scales,
            step: Words::new(),
            length: Words::new(),
            pieces: [const { Words::new() }; PIECES],
        }
    }

    pub(super) fn id(&self) -> u8 {
        let id: u64 = field!(self.origin, Origin, id);
        id as u8
    }

    /// The frame's count and position.
    pub fn place(&self) -> (u64, i64) {
        (field!(self.frame, Frame, count), field!(self.frame, Frame, position))
    }

    #[inline(always)]
    fn line(&self) -> &[PieceWords] {
        self.pieces.get(..self.length.get::<u64>(0) as usize).unwrap_or_default()
    }

    pub fn pieces(&self) -> impl Iterator<Item = Piece> {
        self.line().iter().map(load_piece)
    }

    pub fn set_piece(&self, index: usize, piece: &Piece) {
        if let Some(words) = self.pieces.get(index) {
            store_piece(words, piece);
        }
    }

    pub fn set_length(&self, pieces: usize) {
        self.length.set(0, pieces as u64);
    }

    pub(super) fn set_scales(&self, scales: &Scales) {
        self.scales.store(scales);
        self.step.set(0, i64::from(if scales.is_abrupt() { scales.leap_step } else { GRADUAL }));
    }

    pub(super) fn copy_line_from(&self, other: &Self) {
        for (to, from) in self.pieces.iter().zip(other.line()) {
            store_piece(to, &load_piece(from));
        }
        self.set_length(other.line().len());
    }

    #[inline(never)]
    pub fn monotonic(&self, position: i64) -> Span {
        self.on_line(position)
    }

    #[inline(always)]
    fn on_line(&self, position: i64) -> Span {
        for words in &self.pieces {
            if (position as u64) < field!(words, Piece, end) {
                let rise = rise(position as u64, field!(words, Piece, slope));
                return rise.plus(field!(words, Piece, base));
            }
        }
        Span::ZERO
    }

    #[inline(never)]
    pub fn raw(&self, position: i64) -> Span {
        Span::plus(
            field!(self.origin, Origin, raw),
            self.raw_span(position, field!(self.origin, Origin, rest)),
        )
    }

    /// The raw time that `cycles` take, with a `rest` in units of 2⁻¹²⁸ s.
    #[inline(always)]
    fn raw_span(&self, cycles: i64, rest: u64) -> Span {
        span_with_rest(field!(self.origin, Origin, period), cycles as u64, rest).0
    }

    /// The time on a scale. The coarse scales read as their fine ones.
    #[inline(always)]
    pub fn time(&self, position: i64, scale: Scale) -> Span {
        if scale == Scale::Raw {
            self.raw(position)
        } else {
            self.convert(self.on_line(position), scale)
        }
    }

    /// [`Scale::of`], from only the words that the scale needs.
    #[inline(always)]
    fn convert(&self, monotonic: Span, scale: Scale) -> Span {
        match scale {
            Scale::Monotonic | Scale::CoarseMonotonic => monotonic,
            Scale::Utc | Scale::CoarseUtc => match self.pending_leap() {
                Some(leap) => leap.utc(monotonic),
                None => self.gradual_utc(monotonic),
            },
            Scale::Tai => {
                let tai_offset = Span::from_secs(field!(self.scales, Scales, tai_offset));
                monotonic.plus(field!(self.scales, Scales, utc_offset)).plus(tai_offset)
            }
            _ => monotonic.plus(field!(self.scales, Scales, suspended)),
        }
    }

    /// `None` unless the scales are [abrupt](Scales::is_abrupt).
    #[inline(always)]
    fn pending_leap(&self) -> Option<PendingLeap> {
        let step = Some(self.step.get::<i64>(0) as i8).filter(|&step| step != GRADUAL)?;
        let edge = if step == 0 { 0 } else { field!(self.scales, Scales, leap_edge) };
        Some(PendingLeap { utc_offset: field!(self.scales, Scales, utc_offset), edge, step })
    }

    /// Its scales, which take much of the caller's stack.
    #[inline(always)]
    pub fn scales(&self) -> Scales {
        self.scales.load()
    }

    /// This and the next two load all of the scales, so each has a stack frame to itself.
    #[inline(never)]
    fn gradual_utc(&self, monotonic: Span) -> Span {
        self.scales.load::<Scales>().utc(monotonic).since_epoch()
    }

    #[inline(never)]
    fn true_utc(&self, monotonic: Span) -> Instant {
        self.scales.load::<Scales>().true_utc(monotonic)
    }

    #[inline(never)]
    fn around_leap(&self, now: Span, remaining: Span) -> Span {
        around_leap(now, &self.scales.load(), remaining)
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
        let wake = self.wake_time(position, deadline);
        wake.map_or(Span::ZERO, |wake| self.time_until_monotonic(position, wake))
    }

    /// The monotonic time of a deadline, or of a leap after which it must be worked out again.
    /// `None` if it has come by `position`. The scale is not the raw one.
    #[inline(never)]
    fn wake_time(&self, position: i64, Deadline { scale, at }: Deadline) -> Option<Span> {
        let now = self.on_line(position);
        let shown = self.convert(now, scale);
        // No counter runs for so long, and it leaves room to add.
        let at = if at.floor_secs() > 1 << 62 { Span::from_secs(1 << 62) } else { at };
        let remaining = (at > shown).then(|| at.less(shown))?;
        let is_utc = matches!(scale, Scale::Utc | Scale::CoarseUtc);
        let wait = match is_utc.then(|| self.pending_leap()) {
            None => remaining,
            Some(Some(leap)) => leap.up_to_edge(now, remaining),
            Some(None) => self.around_leap(now, remaining),
        };
        Some(now.plus(wait))
    }

    #[inline(never)]
    fn time_until_monotonic(&self, position: i64, time: Span) -> Span {
        // The last piece reaches any time. Halving the others finds the first that does.
        let mut line = self.line();
        while line.len() > 1 {
            let (front, back) = line.split_at(line.len() / 2);
            let reaches = front.last().map(load_piece).is_some_and(|it| it.at(it.end) >= time);
            line = if reaches { front } else { back };
        }
        let piece = line.first().map(load_piece);
        let there = piece.map_or(0, |it| cycles_to_rise(time.less(it.base), it.slope));
        let cycles = there.min(i64::MAX as u64).saturating_sub(position as u64) as i64;
        self.wait(cycles.max(1)).max(Span::from_bits(1))
    }

    /// The raw time that `cycles` take, rounded up.
    #[inline(always)]
    fn wait(&self, cycles: i64) -> Span {
        self.raw_span(cycles.max(0), u64::MAX)
    }

    /// Whether `position` is over half of the counter's range past the frame.
    pub fn is_half_wrapped(&self, position: i64) -> bool {
        let mask: u64 = field!(self.origin, Origin, mask);
        let cycles = position.wrapping_sub(field!(self.frame, Frame, position));
        cycles > (mask / 2) as i64
    }

    /// Raw time from `position` until the writer is due.
    pub fn time_until_due(&self, position: i64) -> Span {
        self.wait(i64::saturating_sub(field!(self.origin, Origin, due), position))
    }
}

/// A field at a time, a piece stays in registers.
#[inline(always)]
fn load_piece(words: &PieceWords) -> Piece {
    let (slope, end) = (field!(words, Piece, slope), field!(words, Piece, end));
    Piece { base: field!(words, Piece, base), slope, end }
}

#[inline(always)]
fn store_piece(words: &PieceWords, piece: &Piece) {
    words.set(offset_of!(Piece, base), piece.base);
    words.set(offset_of!(Piece, slope), piece.slope);
    words.set(offset_of!(Piece, end), piece.end);
}
