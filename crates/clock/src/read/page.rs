//! The memory that the writer and the readers share.
//!
//! Everything is there twice. The writer sends readers to the spare copy, changes the main one,
//! sends them back, and then brings the spare up to date. A reader therefore always finds a whole
//! copy, even in an interrupt that stopped the writer half-way, and starts again only when the
//! writer has made progress.

use core::mem::offset_of;

use super::deadline::Deadline;
use super::line::{Frame, Line, Origin, Piece, Stretch, cycles_to_rise, rise, rise_over};
use super::reading::{Reading, Scale, Stamp};
use super::scales::Scales;
use super::word::Words;
use super::word::atomic::Ordering::{Acquire, Relaxed, Release};
use super::word::atomic::{AtomicU32, fence};
use crate::time::span_with_rest;
use crate::{Instant, Span, Timespec};

/// The sequence number counts in these, so this bit is set while readers use the spare copy. The
/// byte below is the counter's id while they use the main one, and 0 otherwise: one comparison
/// then tells a vDSO that the main copy is whole and that it can read the counter.
const TURN: u32 = 0x100;

/// As a count of words to store.
const ALL: usize = usize::MAX;

/// One field of a published structure.
macro_rules! field {
    ($words:expr, $type:ty, $field:ident) => {
        $words.get(offset_of!($type, $field))
    };
}

#[derive(Default)]
#[repr(C)]
struct Slot {
    frame: Words<{ size_of::<Frame>() / 8 }>,
    origin: Words<{ size_of::<Origin>() / 8 }>,
    scales: Words<{ size_of::<Scales>() / 8 }>,
    pieces: Words<{ (size_of::<Line>() - size_of::<Origin>()) / 8 }>,
}

impl Slot {
    #[cfg(not(loom))]
    const fn new() -> Self {
        let (frame, origin, scales) = (Words::new(), Words::new(), Words::new());
        Self { frame, origin, scales, pieces: Words::new() }
    }

    fn id(&self) -> u8 {
        let id: u64 = field!(self.origin, Origin, id);
        id as u8
    }

    fn pieces(&self) -> impl Iterator<Item = Piece> {
        let pairs = self.pieces.chunks_exact(2);
        pairs.map(|pair| Piece { cycles: pair[0].load(), slope: pair[1].load() })
    }

    /// The line's origin, and the position of `count`.
    #[inline(always)]
    fn locate(&self, count: u64) -> (Origin, i64) {
        let origin: Origin = self.origin.load();
        let position: i64 = field!(self.frame, Frame, position);
        (origin, position.saturating_add(origin.elapsed(field!(self.frame, Frame, count), count)))
    }

    /// Monotonic and raw time.
    #[inline(never)]
    fn times(&self, count: u64) -> (Span, Span) {
        let (origin, position) = self.locate(count);
        (origin.monotonic + rise_over(self.pieces(), position), origin.raw_at(position))
    }

    /// A monotonic time on another scale. Like `times`, it has a stack frame to itself.
    #[inline(never)]
    fn convert(&self, monotonic: Span, scale: Scale) -> Span {
        scale.of(monotonic, &self.scales.load())
    }

    #[inline(never)]
    fn wake_time(&self, deadline: Deadline, monotonic: Span) -> Option<Span> {
        deadline.wake_time(monotonic, &self.scales.load())
    }

    /// Raw time from `count` until a later monotonic time.
    #[inline(never)]
    fn wait(&self, count: u64, monotonic: Span) -> Span {
        let (origin, position) = self.locate(count);
        let there = cycles_to_rise(self.pieces(), monotonic - origin.monotonic);
        origin.wait(there.saturating_sub(position).max(1)).max(Span::from_bits(1))
    }

    #[inline(never)]
    fn true_utc(&self, monotonic: Span) -> Instant {
        self.scales.load::<Scales>().true_utc(monotonic)
    }

    #[inline(always)]
    fn read(&self, count: u64) -> Reading {
        let (monotonic, raw) = self.times(count);
        Reading { scales: self.scales.load(), monotonic, raw }
    }

    #[inline(always)]
    fn write(&self, frame: &Frame, line: Option<&Line>, scales: Option<&Scales>) {
        self.frame.store(frame, ALL);
        if let Some(line) = line {
            self.origin.store(&line.origin, ALL);
            self.pieces.store(&line.pieces, ALL);
        }
        if let Some(scales) = scales {
            self.scales.store(scales, ALL);
        }
    }
}

/// Everything needed to turn a count into a time. It holds no pointer, and readers never write
/// to it, so a kernel can map it read-only into user space for a vDSO. Turn on the `vdso`
/// feature for that, so that nothing else shares its page.
///
/// The layout is private: build the vDSO with the same version of this crate as the kernel.
#[cfg_attr(loom, derive(Default))]
#[cfg_attr(feature = "vdso", repr(align(4096)))]
#[repr(C)]
pub struct TimePage {
    sequence: AtomicU32,
    /// Nanoseconds in a cycle and in a tick.
    resolutions: [AtomicU32; 2],
    /// It belongs to the main copy, and has no spare.
    stretch: Words<{ size_of::<Stretch>() / 8 }>,
    /// The main copy and the spare.
    slots: [Slot; 2],
}

impl TimePage {
    #[cfg(not(loom))]
    pub(crate) const fn new() -> Self {
        Self {
            sequence: AtomicU32::new(0),
            resolutions: [AtomicU32::new(0), AtomicU32::new(0)],
            stretch: Words::new(),
            slots: [Slot::new(), Slot::new()],
        }
    }

    #[cfg(loom)]
    pub(crate) fn new() -> Self {
        Self::default()
    }

    /// The time on a scale, counted from that scale's zero.
    ///
    /// `counter` reads the counter with the given [id](crate::CounterSpec::id), which is 0 before
    /// the clock starts. If it cannot, it returns `None` and so does this: a vDSO then makes the
    /// system call.
    #[inline(always)]
    pub fn read(&self, scale: Scale, counter: impl Fn(u8) -> Option<u64>) -> Option<Span> {
        self.try_read(scale, &counter).or_else(|| self.read_slowly(scale, counter))
    }

    /// The common case of [`read`](Self::read) alone, with no loop and no call. `None` means only
    /// that `read` is needed.
    #[inline(always)]
    pub fn try_read(&self, scale: Scale, counter: impl Fn(u8) -> Option<u64>) -> Option<Span> {
        let (sequence, stretch, main) = (self.begin(), &self.stretch, &self.slots[0]);
        let id = Some(sequence as u8).filter(|&id| id != 0)?;
        let limit = match scale {
            Scale::Utc => offset_of!(Stretch, utc_cycles),
            Scale::CoarseUtc | Scale::CoarseMonotonic => {
                let utc = scale == Scale::CoarseUtc;
                let field = if utc { offset_of!(Frame, utc) } else { offset_of!(Frame, monotonic) };
                let time = main.frame.get(field);
                return self.still(sequence).then_some(time);
            }
            _ => offset_of!(Stretch, cycles),
        };
        let cycles = counter(id)?.wrapping_sub(field!(stretch, Stretch, count));
        if cycles >= stretch.get(limit) {
            return None;
        }
        let time = if scale == Scale::Raw {
            let position = cycles.wrapping_add(field!(stretch, Stretch, position));
            let (period, rest) =
                (field!(main.origin, Origin, period), field!(main.origin, Origin, rest));
            add(field!(main.origin, Origin, raw), span_with_rest(period, position, rest).0)
        } else {
            let utc = matches!(scale, Scale::Utc | Scale::Tai);
            let start = if utc { offset_of!(Stretch, utc) } else { offset_of!(Stretch, monotonic) };
            let offset = match scale {
                Scale::BootTime => field!(main.scales, Scales, suspended),
                Scale::Tai => Span::from_secs(field!(main.scales, Scales, tai_offset)),
                _ => Span::ZERO,
            };
            add(add(stretch.get(start), rise(cycles, field!(stretch, Stretch, slope))), offset)
        };
        self.still(sequence).then_some(time)
    }

    #[cold]
    #[inline(never)]
    fn read_slowly(&self, scale: Scale, counter: impl Fn(u8) -> Option<u64>) -> Option<Span> {
        self.whole(|slot| match scale {
            Scale::CoarseUtc => Some(field!(slot.frame, Frame, utc)),
            Scale::CoarseMonotonic => Some(field!(slot.frame, Frame, monotonic)),
            _ => {
                let (monotonic, raw) = slot.times(counter(slot.id())?);
                Some(if scale == Scale::Raw { raw } else { slot.convert(monotonic, scale) })
            }
        })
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

    pub(crate) fn reading(&self, counter: impl Fn(u8) -> u64) -> Reading {
        self.whole(|slot| slot.read(counter(slot.id())))
    }

    pub(crate) fn stamp(&self, counter: impl Fn(u8) -> u64) -> Stamp {
        self.whole(|slot| {
            let (monotonic, raw) = slot.times(counter(slot.id()));
            Stamp { utc: slot.true_utc(monotonic), monotonic, raw }
        })
    }

    /// Raw time until a deadline.
    pub(crate) fn time_until(&self, deadline: Deadline, counter: impl Fn(u8) -> u64) -> Span {
        self.whole(|slot| {
            let count = counter(slot.id());
            let (monotonic, raw) = slot.times(count);
            if deadline.scale == Scale::Raw {
                return (deadline.at - raw).max(Span::ZERO);
            }
            slot.wake_time(deadline, monotonic).map_or(Span::ZERO, |wake| slot.wait(count, wake))
        })
    }

    /// Raw time until the writer is due.
    pub(crate) fn next_hardclock(&self, counter: impl Fn(u8) -> u64) -> Span {
        self.whole(|slot| {
            let (origin, position) = slot.locate(counter(slot.id()));
            origin.wait(origin.due.saturating_sub(position))
        })
    }

    /// Runs `read` until its copy has stayed whole. Until then it may meet any mix of old and new
    /// words, so it must not panic or loop on any.
    #[inline(always)]
    fn whole<T>(&self, mut read: impl FnMut(&Slot) -> T) -> T {
        loop {
            let sequence = self.begin();
            let value = read(&self.slots[usize::from(sequence & TURN != 0)]);
            if self.still(sequence) {
                return value;
            }
        }
    }

    /// Only relaxed loads are sure to work on a read-only mapping, so the order comes from a fence.
    #[inline(always)]
    fn begin(&self) -> u32 {
        let sequence = self.sequence.load(Relaxed);
        fence(Acquire);
        sequence
    }

    #[inline(always)]
    fn still(&self, sequence: u32) -> bool {
        fence(Acquire);
        self.sequence.load(Relaxed) == sequence
    }

    /// Only the holder of the clock's lock calls this. The line and the scales may be left out
    /// while they have not changed.
    #[inline(always)]
    pub(crate) fn publish(
        &self,
        frame: &Frame,
        stretch: &Stretch,
        line: Option<&Line>,
        scales: Option<&Scales>,
    ) {
        let sequence = self.sequence.load(Relaxed);
        let id = line.map_or(sequence % TURN, |line| line.origin.id as u32);
        let spare = (sequence - sequence % TURN).wrapping_add(TURN);
        self.turn(spare);
        self.stretch
            .store(stretch, if line.is_some() { ALL } else { offset_of!(Stretch, slope) / 8 });
        self.slots[0].write(frame, line, scales);
        self.turn(spare.wrapping_add(TURN) | id);
        self.slots[1].write(frame, line, scales);
    }

    #[inline(always)]
    fn turn(&self, sequence: u32) {
        self.sequence.store(sequence, Release);
        // Pairs with the fence in `still`: a reader who sees any later store also sees this one.
        fence(Release);
    }

    pub(crate) fn set_resolutions(&self, nanos: [u32; 2]) {
        self.resolutions.iter().zip(nanos).for_each(|(word, nanos)| word.store(nanos, Relaxed));
    }
}

/// The clock's times are far from overflow, and a torn read is thrown away.
#[inline(always)]
fn add(a: Span, b: Span) -> Span {
    Span::from_bits(a.to_bits().wrapping_add(b.to_bits()))
}
