//! The memory that the writer and the readers share, and how it is read.
//!
//! Everything is there twice. The writer sends readers to the spare copy, changes the main one,
//! sends them back, and then brings the spare up to date. A reader therefore always finds a whole
//! copy, even in an interrupt that stopped the writer half-way, and starts again only when someone
//! else has made progress. The [horizon](super::horizon) keeps the two copies' times in order.

use core::mem::offset_of;

use super::horizon::{Horizon, Mark, Open};
use super::line::{
    Frame, Origin, Stretch, advanced, elapsed, rise, timespec, timeval, without_slack,
};
use super::reading::Scale;
use super::scales::Scales;
use super::slot::{Slot, field};
use super::word::atomic::Ordering::{Acquire, Relaxed};
use super::word::atomic::{AtomicU32, fence};
use super::word::{Loader, Shared, Words};
use crate::time::long_product_inline;
use crate::{Span, Timespec, Timeval};

/// The sequence number counts in these, so this bit is set while readers use the spare copy. The
/// low byte is the counter's id while they use the main one, and 0 otherwise: one comparison then
/// tells a vDSO that the main copy is whole and that it can read the counter.
pub(super) const TURN: u32 = 0x200;

/// This bit is set too while readers must heed the horizon.
pub(super) const LOCKED: u32 = 0x100;

/// Everything needed to turn a count into a time. It holds no pointer, and its public methods never
/// write to it, so a kernel can map it read-only into user space for a vDSO. Turn on the `vdso`
/// feature for that, so that nothing else shares its page.
///
/// The layout is private: build the vDSO with the same version of this crate as the kernel.
#[cfg_attr(loom, derive(Default))]
#[cfg_attr(feature = "vdso", repr(align(4096)))]
#[repr(C)]
pub struct TimePage {
    pub(super) sequence: AtomicU32,
    /// Nanoseconds in a cycle and in a tick.
    pub(super) resolutions: [AtomicU32; 2],
    pub(super) horizon: Horizon,
    /// It belongs to the main copy, and has no spare.
    pub(super) stretch: Words<{ size_of::<Stretch>() / 8 }>,
    pub(super) main: Slot,
    pub(super) spare: Slot,
}

impl TimePage {
    #[cfg(not(loom))]
    pub(crate) const fn new() -> Self {
        Self {
            sequence: AtomicU32::new(0),
            resolutions: [AtomicU32::new(0), AtomicU32::new(0)],
            horizon: Horizon::new(),
            stretch: Words::new(),
            main: Slot::new(),
            spare: Slot::new(),
        }
    }

    #[cfg(loom)]
    pub(crate) fn new() -> Self {
        Self::default()
    }

    /// The time on a scale, counted from that scale's zero, or `None` if a vDSO must make the
    /// system call.
    ///
    /// `counter` reads the counter with the given [id](crate::CounterSpec::id), or returns `None`
    /// if it cannot. The id is 0 before the clock starts and while it is suspended. The result is
    /// also `None` while the clock is locked, since a read may then have to write to the page.
    #[inline(always)]
    pub fn read(&self, scale: Scale, counter: impl Fn(u8) -> Option<u64>) -> Option<Span> {
        self.try_read(scale, &counter).or_else(|| self.read_slowly(scale, counter))
    }

    /// The common case of [`read`](Self::read) alone, with no loop and no call. `None` means only
    /// that `read` is needed.
    #[inline(always)]
    pub fn try_read(&self, scale: Scale, counter: impl Fn(u8) -> Option<u64>) -> Option<Span> {
        self.try_read_with_slack(scale, counter).map(without_slack)
    }

    /// [`try_read`](Self::try_read) as a `timespec`, in fewer instructions than converting takes.
    #[inline(always)]
    pub fn try_timespec(
        &self,
        scale: Scale,
        counter: impl Fn(u8) -> Option<u64>,
    ) -> Option<Timespec> {
        self.try_read_with_slack(scale, counter).map(timespec)
    }

    /// The same as a `timeval`.
    #[inline(always)]
    pub fn try_timeval(
        &self,
        scale: Scale,
        counter: impl Fn(u8) -> Option<u64>,
    ) -> Option<Timeval> {
        self.try_read_with_slack(scale, counter).map(timeval)
    }

    #[inline(always)]
    pub(crate) fn try_read_with_slack(
        &self,
        scale: Scale,
        counter: impl Fn(u8) -> Option<u64>,
    ) -> Option<Span> {
        let sequence = self.begin();
        let time = self.on_stretch(Shared, sequence, scale, counter)?;
        self.still(sequence).then_some(time)
    }

    /// The usual read's time, with slack. It is good if the `sequence` number then still holds.
    #[inline(always)]
    pub(super) fn on_stretch<L: Loader>(
        &self,
        by: L,
        sequence: u32,
        scale: Scale,
        counter: impl Fn(u8) -> Option<u64>,
    ) -> Option<Span> {
        let (stretch, main) = (self.stretch.by(by), &self.main);
        let (origin, scales) = (main.origin.by(by), main.scales.by(by));
        let id = Some(sequence as u8).filter(|&id| id != 0)?;
        let limit = match scale {
            Scale::Utc => offset_of!(Stretch, utc_cycles),
            Scale::CoarseUtc | Scale::CoarseMonotonic => {
                return Some(main.frame.by(by).get(coarse(scale)));
            }
            _ => offset_of!(Stretch, cycles),
        };
        let mut cycles = counter(id)?.wrapping_sub(field!(stretch, Stretch, count));
        if L::FOLLOWS_WRAPS {
            cycles &= origin.get::<u64>(offset_of!(Origin, mask));
        }
        if cycles >= stretch.get(limit) {
            return None;
        }
        if scale == Scale::Raw {
            let position = cycles.wrapping_add(field!(stretch, Stretch, position));
            let (period, rest) = (field!(origin, Origin, period), field!(origin, Origin, rest));
            let (bits, _) = long_product_inline(period, position, rest);
            return Some(Span::from_bits(bits as i128).plus(field!(stretch, Stretch, raw)));
        }
        let utc = matches!(scale, Scale::Utc | Scale::Tai);
        let start = if utc { offset_of!(Stretch, utc) } else { offset_of!(Stretch, monotonic) };
        let time = rise(cycles, field!(stretch, Stretch, slope)).plus(stretch.get(start));
        Some(match scale {
            Scale::BootTime => time.plus(field!(scales, Scales, suspended)),
            Scale::Tai => time.plus(Span::from_secs(field!(scales, Scales, tai_offset))),
            _ => time,
        })
    }

    #[cold]
    #[inline(never)]
    fn read_slowly(&self, scale: Scale, counter: impl Fn(u8) -> Option<u64>) -> Option<Span> {
        self.read_coarse(scale).or_else(|| {
            loop {
                let sequence = self.begin();
                let (slot, position) = self.locate(sequence, false, &counter)?;
                let time = slot.time(position, scale);
                if self.still(sequence) {
                    return Some(time);
                }
            }
        })
    }

    /// The time on a scale, if that is a coarse one.
    #[inline]
    pub(crate) fn read_coarse(&self, scale: Scale) -> Option<Span> {
        if !matches!(scale, Scale::CoarseUtc | Scale::CoarseMonotonic) {
            return None;
        }
        loop {
            let sequence = self.begin();
            let slot = if sequence & TURN == 0 { &self.main } else { &self.spare };
            let time = slot.frame.get(coarse(scale));
            if self.still(sequence) {
                return Some(without_slack(time));
            }
        }
    }

    /// What `clock_getres` gives for a scale: a cycle of the counter, or for the coarse scales a
    /// tick, to the nearest nanosecond and at least one. It is zero before the clock starts.
    #[inline]
    pub fn resolution(&self, scale: Scale) -> Timespec {
        let [cycle, tick] = &self.resolutions;
        let below_a_second = |nanos: u32| Timespec { tv_sec: 0, tv_nsec: nanos.into() };
        match scale {
            Scale::CoarseUtc | Scale::CoarseMonotonic => match tick.load(Relaxed) {
                1_000_000_000 => Timespec { tv_sec: 1, tv_nsec: 0 },
                nanos => below_a_second(nanos),
            },
            _ => below_a_second(cycle.load(Relaxed)),
        }
    }

    pub(crate) fn counter_id(&self) -> u8 {
        self.main.id()
    }

    /// Whether `microtime` is the external clock's. It may be either while that changes.
    #[inline(always)]
    pub(crate) fn follows_external(&self) -> bool {
        0u32 != field!(self.main.scales, Scales, external_valid)
    }

    /// Whether the counter has fewer than 64 bits.
    pub(crate) fn is_narrow(&self) -> bool {
        u64::MAX != field!(self.main.origin, Origin, mask)
    }

    /// The copy to use, and the counter's position on its line. While the clock is locked that may
    /// mean moving the horizon, which only a caller who `writes` can do.
    #[inline(always)]
    pub(crate) fn locate(
        &self,
        sequence: u32,
        writes: bool,
        counter: impl Fn(u8) -> Option<u64>,
    ) -> Option<(&Slot, i64)> {
        match self.open_horizon(sequence) {
            Some(open) => self.locate_within(open, sequence, writes, counter),
            None => self.locate_freely(sequence, writes, counter),
        }
    }

    /// The horizon, if a reader must heed it.
    #[inline(always)]
    pub(crate) fn open_horizon(&self, sequence: u32) -> Option<Open> {
        if sequence & LOCKED == 0 { None } else { self.horizon.get() }
    }

    /// [`locate`](Self::locate), when there is no horizon or it has closed.
    #[inline(always)]
    pub(crate) fn locate_freely(
        &self,
        sequence: u32,
        writes: bool,
        counter: impl Fn(u8) -> Option<u64>,
    ) -> Option<(&Slot, i64)> {
        let slot = if sequence & (TURN | LOCKED) == TURN { &self.spare } else { &self.main };
        let id = slot.id();
        let count = counter(id)?;
        let since_frame = |count| {
            elapsed(field!(slot.frame, Frame, count), count, field!(slot.origin, Origin, mask))
        };
        let cycles = since_frame(count);
        let position = advanced(field!(slot.frame, Frame, position), cycles);
        // A count that comes after the writer was due may be a wrong reading. The next must not be
        // behind it.
        let is_doubtful = writes && position > field!(slot.origin, Origin, due);
        if is_doubtful && since_frame(counter(id)?) < cycles {
            return None;
        }
        Some((slot, position))
    }

    #[inline(always)]
    pub(crate) fn locate_within(
        &self,
        open: Open,
        sequence: u32,
        writes: bool,
        counter: impl Fn(u8) -> Option<u64>,
    ) -> Option<(&Slot, i64)> {
        let slot = &self.spare;
        // Wraps are counted from the latest count that anybody has made known.
        let known = open.mark().max(self.horizon.locked_at()).first();
        let count = counter(slot.id())?;
        let from = u64::wrapping_add_signed(field!(slot.frame, Frame, count), known);
        let mask = field!(slot.origin, Origin, mask);
        let further = elapsed(from, count, mask);
        // A count that would be remembered may be a wrong reading too.
        if writes && elapsed(from, counter(slot.id())?, mask) < further {
            return None;
        }
        let cycles = advanced(known, further);
        let (mark, limit) = (Mark::of(cycles), self.horizon.limit());
        let may_wrap = further as u64 > mask / 2;
        let must_move = mark > open.mark() && (mark > limit || may_wrap);
        if must_move && !(writes && self.still(sequence) && self.horizon.advance(open, mark)) {
            return None;
        }
        Some((slot, advanced(field!(slot.frame, Frame, position), cycles)))
    }

    /// Only relaxed loads are sure to work on a read-only mapping, so the order comes from a fence.
    #[inline(always)]
    pub(crate) fn begin(&self) -> u32 {
        let sequence = self.sequence.load(Relaxed);
        fence(Acquire);
        sequence
    }

    #[inline(always)]
    pub(crate) fn still(&self, sequence: u32) -> bool {
        fence(Acquire);
        self.sequence.load(Relaxed) == sequence
    }
}

/// Where a frame has the time of a coarse scale.
#[inline(always)]
fn coarse(scale: Scale) -> usize {
    if scale == Scale::CoarseUtc { offset_of!(Frame, utc) } else { offset_of!(Frame, monotonic) }
}
