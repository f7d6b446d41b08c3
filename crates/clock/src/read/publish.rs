//! How the page is written. Only the holder of the clock's lock calls these.
//!
//! The usual tick only [moves the frame](TimePage::move_frame). Any other writer
//! [diverts](TimePage::divert) the readers before it reads the counter, writes the main copy, and
//! [sends them back](TimePage::finish).

use core::mem::offset_of;

use super::horizon::Mark;
use super::line::{Frame, Origin, Stretch, elapsed, with_slack};
use super::page::{LOCKED, TURN, TimePage};
use super::scales::Scales;
use super::slot::{Slot, field};
use super::word::atomic::Ordering::{Relaxed, Release, SeqCst};
use super::word::atomic::fence;

/// How far readers have gone since they were diverted, as positions on the old line.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    /// The counter has been here.
    pub passed: i64,
    /// If the new line comes into force, no read of the old one has been beyond this.
    pub limit: i64,
}

impl TimePage {
    #[inline(always)]
    pub(crate) fn move_frame(&self, frame: &Frame, stretch: &Stretch) {
        // Copies stay in registers, where the fences would have the originals loaded again.
        #[cfg(target_pointer_width = "64")]
        let (frame, stretch) = (&{ *frame }, &{ *stretch });
        let sequence = self.sequence.load(Relaxed);
        let spare = next_turn(sequence);
        self.turn(spare);
        self.write_frame(frame, stretch);
        self.turn(spare.wrapping_add(TURN) | sequence & 0xff);
        write_frame(&self.spare, frame);
    }

    /// Sends readers to the spare copy. If they are to `heed` the horizon, every read from now on
    /// is either counted there, or has an earlier count than the writer's next.
    #[inline]
    pub(crate) fn divert(&self, heed: bool) {
        let sequence = next_turn(self.sequence.load(Relaxed)) | if heed { LOCKED } else { 0 };
        self.horizon.open(sequence);
        self.turn(sequence);
        fence(SeqCst);
    }

    /// Tells readers the writer's count, so that a narrow counter may run on for most of its range.
    #[inline]
    pub(crate) fn note_count(&self, count: u64) {
        let mask = field!(self.spare.origin, Origin, mask);
        if mask != u64::MAX {
            let cycles = elapsed(field!(self.spare.frame, Frame, count), count, mask);
            self.horizon.set_locked_at(Mark::of(cycles));
        }
    }

    /// The copy that diverted readers use.
    pub(crate) fn old(&self) -> &Slot {
        &self.spare
    }

    /// The copy that the writer changes.
    pub(crate) fn new_copy(&self) -> &Slot {
        &self.main
    }

    /// Begins a try at [closing](Self::close), whose limit is `lead` cycles past the horizon.
    /// `None` if nobody has read.
    #[inline]
    pub(crate) fn reach(&self, lead: i64) -> Option<Reach> {
        let mark = self.horizon.get()?.mark();
        (mark > Mark::of(0)).then(|| {
            let limit = Mark::of(mark.first().saturating_add(lead)).max(self.horizon.limit());
            self.horizon.set_limit(limit);
            let frame: i64 = field!(self.spare.frame, Frame, position);
            let position = |cycles| frame.saturating_add(cycles);
            Reach { passed: position(mark.first()), limit: position(limit.last()) }
        })
    }

    /// Writes what a tick changes in the main copy.
    #[inline(always)]
    pub(crate) fn write_frame(&self, frame: &Frame, stretch: &Stretch) {
        self.stretch.store_first(offset_of!(Stretch, slope) / 8, stretch);
        write_frame(&self.main, frame);
    }

    /// Writes the rest of it, but for the line's pieces.
    #[inline]
    pub(crate) fn write_rest(&self, stretch: &Stretch, origin: &Origin, scales: Option<&Scales>) {
        self.stretch.store(stretch);
        write_slot(&self.main, origin, scales);
    }

    /// Puts the main copy in force, unless a reader has gone beyond the limit of this try.
    pub(crate) fn close(&self) -> bool {
        self.horizon.close()
    }

    /// Sends readers back to the main copy, and gives the spare its frame.
    #[inline]
    pub(crate) fn finish(&self, frame: &Frame, origin: &Origin) {
        self.turn(next_turn(self.sequence.load(Relaxed)) | origin.id as u32);
        write_frame(&self.spare, frame);
    }

    /// Gives the spare the rest too.
    #[inline]
    pub(crate) fn finish_rest(&self, origin: &Origin, scales: Option<&Scales>) {
        write_slot(&self.spare, origin, scales);
        self.spare.copy_line_from(&self.main);
    }

    /// Tells a vDSO where the second of the `stretch` ends, once that is in force. A reader of an
    /// older stretch that sees this also sees the new sequence number.
    #[cfg(any(test, feature = "vdso"))]
    #[inline(always)]
    pub(crate) fn end_second(&self, stretch: &Stretch) {
        self.stretch.set(offset_of!(Stretch, second_ends), stretch.end_of_second().unwrap_or(0));
    }

    pub(crate) fn set_resolutions(&self, nanos: [u32; 2]) {
        self.resolutions.iter().zip(nanos).for_each(|(word, nanos)| word.store(nanos, Relaxed));
    }

    #[inline(always)]
    fn turn(&self, sequence: u32) {
        self.sequence.store(sequence, Release);
        // Pairs with the fence in `still`: a reader who sees any later store also sees this one.
        fence(Release);
    }
}

#[inline(always)]
fn next_turn(sequence: u32) -> u32 {
    (sequence - sequence % TURN).wrapping_add(TURN)
}

#[inline(always)]
fn write_frame(slot: &Slot, frame: &Frame) {
    slot.frame.store(&Frame {
        monotonic: with_slack(frame.monotonic),
        utc: with_slack(frame.utc),
        ..*frame
    });
}

#[inline(never)]
fn write_slot(slot: &Slot, origin: &Origin, scales: Option<&Scales>) {
    slot.origin.store(origin);
    if let Some(scales) = scales {
        slot.set_scales(scales);
    }
}
