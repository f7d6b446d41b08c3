//! The memory that the writer and the readers share.
//!
//! There are two slots. The writer fills the one that the sequence number does not name, and then
//! increments the number. A reader therefore always finds a whole slot, even in an interrupt that
//! stopped the writer half-way, and starts again only when the writer has made progress.

use core::mem::offset_of;

use bytemuck::Pod;

use super::word::Word;
use super::word::atomic::Ordering::{Acquire, Relaxed, Release};
use super::word::atomic::{AtomicU32, fence};
use super::{Frame, Reading, Scale, Scales, rise};
use crate::Span;

const FRAME_WORDS: usize = size_of::<Frame>() / 8;
const SCALES_WORDS: usize = size_of::<Scales>() / 8;

#[derive(Default)]
#[repr(C)]
struct Slot {
    frame: [Word; FRAME_WORDS],
    scales: [Word; SCALES_WORDS],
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
    slots: [Slot; 2],
    sequence: AtomicU32,
}

impl TimePage {
    #[cfg(not(loom))]
    pub(crate) const fn new() -> Self {
        const fn slot() -> Slot {
            Slot { frame: [const { Word::new() }; _], scales: [const { Word::new() }; _] }
        }
        Self { slots: [slot(), slot()], sequence: AtomicU32::new(0) }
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
    #[inline]
    pub fn read(&self, scale: Scale, counter: impl Fn(u8) -> Option<u64>) -> Option<Span> {
        self.try_read(scale, &counter).or_else(|| self.read_slowly(scale, counter))
    }

    /// The common case of [`read`](Self::read) alone: one multiplication, with no loop and no
    /// call. `None` means only that `read` is needed.
    #[inline(always)]
    pub fn try_read(&self, scale: Scale, counter: impl Fn(u8) -> Option<u64>) -> Option<Span> {
        let (sequence, slot) = self.begin();
        let word = |offset: usize| slot.frame[offset / 8].load();
        let span = |offset| bytemuck::cast::<_, Span>([word(offset), word(offset + 8)]);
        let on_ramp = |origin| {
            let count = counter(word(offset_of!(Frame, counter)) as u8)?;
            let x = count.wrapping_sub(word(offset_of!(Frame, line.knee)));
            if x >= word(offset_of!(Frame, plain_cycles)) {
                return None;
            }
            let rise = rise(x, word(offset_of!(Frame, line.ramp)));
            Some(Span::from_bits(span(origin).to_bits().wrapping_add(rise.to_bits())))
        };
        let time = match scale {
            Scale::Utc => on_ramp(offset_of!(Frame, utc_at_knee))?,
            Scale::Monotonic => on_ramp(offset_of!(Frame, line.at_knee))?,
            Scale::CoarseUtc => span(offset_of!(Frame, utc)),
            Scale::CoarseMonotonic => span(offset_of!(Frame, monotonic)),
            _ => return None,
        };
        self.still(sequence).then_some(time)
    }

    #[cold]
    #[inline(never)]
    fn read_slowly(&self, scale: Scale, counter: impl Fn(u8) -> Option<u64>) -> Option<Span> {
        let (frame, scales, count) = self.snapshot(counter);
        Some(match scale {
            Scale::CoarseUtc => frame.utc,
            Scale::CoarseMonotonic => frame.monotonic,
            _ => Reading::new(&frame, scales, count?).get(scale),
        })
    }

    /// A whole slot, and a count taken while that slot was the current one.
    #[inline]
    pub(crate) fn snapshot<T>(&self, counter: impl Fn(u8) -> T) -> (Frame, Scales, T) {
        loop {
            let (sequence, slot) = self.begin();
            let count = counter(slot.frame[offset_of!(Frame, counter) / 8].load() as u8);
            let (frame, scales) = (load(&slot.frame), load(&slot.scales));
            if self.still(sequence) {
                return (frame, scales, count);
            }
        }
    }

    #[inline(always)]
    fn begin(&self) -> (u32, &Slot) {
        let sequence = self.sequence.load(Acquire);
        (sequence, &self.slots[sequence as usize & 1])
    }

    #[inline(always)]
    fn still(&self, sequence: u32) -> bool {
        fence(Acquire);
        self.sequence.load(Relaxed) == sequence
    }

    /// Only the holder of the clock's lock calls this. `scales` may be left out once both slots
    /// hold them.
    #[inline]
    pub(crate) fn publish(&self, frame: &Frame, scales: Option<&Scales>) {
        let sequence = self.sequence.load(Relaxed).wrapping_add(1);
        let slot = &self.slots[sequence as usize & 1];
        // Pairs with the fence in `still`: a reader who sees any of these stores also sees the
        // increment that took this slot out of use.
        fence(Release);
        store(&slot.frame, frame);
        if let Some(scales) = scales {
            store(&slot.scales, scales);
        }
        self.sequence.store(sequence, Release);
    }
}

#[inline]
fn load<T: Pod, const N: usize>(words: &[Word; N]) -> T {
    bytemuck::cast::<[u64; N], T>(core::array::from_fn(|i| words[i].load()))
}

#[inline]
fn store<T: Pod, const N: usize>(words: &[Word; N], value: &T) {
    for (word, &bits) in words.iter().zip(bytemuck::cast_ref::<T, [u64; N]>(value)) {
        word.store(bits);
    }
}
