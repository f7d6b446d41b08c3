//! How far readers have followed the old line while the clock is locked.
//!
//! A new line may be slower than the old one. If a reader had gone further along the old line than
//! the writer knew, the next read would go back. So while the clock is locked, a reader first moves
//! the *horizon* up to its own count. The writer lays a line that keeps to the old one up to the
//! horizon, and puts it in force by *closing* the horizon, which fails if that has moved on.
//!
//! Each try of the writer's has a *limit*, up to which its line keeps to the old one. Readers below
//! the limit write nothing, and the limit runs further ahead with each try. So readers cannot
//! starve the writer.

use super::word::atomic::AtomicU32;
use super::word::atomic::Ordering::{Acquire, Relaxed};

/// Cycles since the spare copy's frame, as a floating-point number of 24 bits, so that it fits a
/// word on any processor. It is exact below 2¹⁹, and above that rounds down by up to 4 ppm.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Mark(u32);

impl Mark {
    const MANTISSA_BITS: u32 = 18;

    pub fn of(cycles: i64) -> Self {
        let shift = (63 - Self::MANTISSA_BITS).saturating_sub(cycles.leading_zeros());
        Self((shift << Self::MANTISSA_BITS) + (cycles >> shift) as u32)
    }

    /// The fewest cycles that have this mark.
    pub fn first(self) -> i64 {
        let shift = (self.0 >> Self::MANTISSA_BITS).saturating_sub(1);
        i64::from(self.0 - (shift << Self::MANTISSA_BITS)).wrapping_shl(shift)
    }

    /// The most.
    pub fn last(self) -> i64 {
        Self(self.0 + 1).first().wrapping_sub(1)
    }
}

/// The horizon's word, while it is open. Until a reader moves it, it is the page's sequence number,
/// whose low byte is 0. Then it is a mark, above a byte of `MOVED` and seven bits of that number.
/// So a reader who was held up cannot move the horizon of a later lock by mistake.
#[derive(Clone, Copy)]
pub(crate) struct Open(u32);

const CLOSED: u32 = 1;
const MOVED: u32 = 0x80;

impl Open {
    pub(super) fn mark(self) -> Mark {
        Mark(if self.0 & MOVED == 0 { 0 } else { self.0 >> 8 })
    }

    fn moved_to(self, Mark(mark): Mark) -> u32 {
        let tag = if self.0 & MOVED == 0 { self.0 >> 10 } else { self.0 };
        mark << 8 | MOVED | tag & 0x7f
    }
}

#[derive(Default)]
#[repr(C)]
pub(super) struct Horizon {
    word: AtomicU32,
    limit: AtomicU32,
    /// The writer's own count on a narrow counter, from which readers count the wraps.
    locked_at: AtomicU32,
    #[cfg(not(target_has_atomic = "32"))]
    intent: AtomicU32,
}

impl Horizon {
    #[cfg(not(loom))]
    pub const fn new() -> Self {
        Self {
            word: AtomicU32::new(0),
            limit: AtomicU32::new(0),
            locked_at: AtomicU32::new(0),
            #[cfg(not(target_has_atomic = "32"))]
            intent: AtomicU32::new(0),
        }
    }

    /// Starts afresh, before the page takes this `sequence` number.
    #[inline]
    pub fn open(&self, sequence: u32) {
        self.word.store(sequence, Relaxed);
        self.limit.store(0, Relaxed);
        self.locked_at.store(0, Relaxed);
    }

    /// `None` once it is closed. The main copy is whole then.
    #[inline]
    pub fn get(&self) -> Option<Open> {
        // A vDSO has only relaxed loads, and the fence makes this one acquire.
        let word = self.word.load(Relaxed);
        super::word::atomic::fence(Acquire);
        (word != CLOSED).then_some(Open(word))
    }

    pub fn limit(&self) -> Mark {
        Mark(self.limit.load(Relaxed))
    }

    pub fn set_limit(&self, Mark(limit): Mark) {
        self.limit.store(limit, Relaxed);
    }

    pub fn locked_at(&self) -> Mark {
        Mark(self.locked_at.load(Relaxed))
    }

    pub fn set_locked_at(&self, Mark(mark): Mark) {
        self.locked_at.store(mark, Relaxed);
    }
}

#[cfg(target_has_atomic = "32")]
impl Horizon {
    /// Moves the horizon on, unless it has changed since it was `open`.
    pub fn advance(&self, open: Open, to: Mark) -> bool {
        self.word.compare_exchange(open.0, open.moved_to(to), Relaxed, Relaxed).is_ok()
    }

    /// Closes it, unless it is beyond the limit.
    pub fn close(&self) -> bool {
        use super::word::atomic::Ordering::Release;
        loop {
            let open = Open(self.word.load(Relaxed));
            if open.mark() > self.limit() {
                return false;
            }
            if self.word.compare_exchange(open.0, CLOSED, Release, Relaxed).is_ok() {
                return true;
            }
        }
    }
}

/// Without compare-and-swap, a critical section keeps out all but an NMI. So each caller first
/// states its `intent`, and an NMI that comes in between leaves an outcome that suits both.
#[cfg(not(target_has_atomic = "32"))]
impl Horizon {
    pub fn advance(&self, open: Open, to: Mark) -> bool {
        use super::word::atomic::Ordering::SeqCst;
        critical_section::with(|_| {
            let interrupts_closing = self.intent.load(SeqCst) == CLOSED;
            if interrupts_closing && self.close_within_limit() {
                return false;
            }
            let mut word = open.moved_to(to);
            self.intent.store(word, SeqCst);
            let unchanged = self.word.load(SeqCst) == open.0;
            // An NMI's count is later than ours, so its word is the one to leave.
            while unchanged && self.word.load(SeqCst) != self.intent.load(SeqCst) {
                word = self.intent.load(SeqCst);
                self.word.store(word, SeqCst);
            }
            unchanged
        })
    }

    pub fn close(&self) -> bool {
        use super::word::atomic::Ordering::SeqCst;
        critical_section::with(|_| {
            self.intent.store(CLOSED, SeqCst);
            let closed = self.close_within_limit();
            self.intent.store(0, SeqCst);
            closed
        })
    }

    fn close_within_limit(&self) -> bool {
        use super::word::atomic::Ordering::SeqCst;
        let closes = Open(self.word.load(SeqCst)).mark() <= self.limit();
        if closes {
            self.word.store(CLOSED, SeqCst);
        }
        closes
    }
}

#[test]
fn a_mark_brackets_its_cycles_and_keeps_their_order() {
    let powers = (0..63).flat_map(|bit| [(1 << bit) - 1, 1 << bit, (1 << bit) + (1 << bit) / 3]);
    let mut last = Mark(0);
    for cycles in powers.chain([i64::MAX]) {
        let mark = Mark::of(cycles);
        assert!((mark.first()..=mark.last()).contains(&cycles), "{cycles}");
        assert!(mark.last() - mark.first() <= cycles >> 18, "{cycles}");
        assert!(mark >= last && mark.0 < 1 << 24, "{cycles}");
        last = mark;
    }
}
