//! What the kernel keeps in each of its threads.

use core::mem;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use crate::Span;
use crate::lock::Lock;

/// The timers' part of a thread: keep one in each of yours. It times the thread's stays in user
/// mode, so that crossing that border takes no lock that other CPUs want.
pub struct Thread {
    /// Its slot in the table, or 0 while it is not spawned.
    slot: AtomicU32,
    /// Only the thread's own CPU takes this, so it is tried and never waited for.
    border: Lock<Border>,
}

/// Its times are the low 64 bits of 32.32 fixed point, which are cheap to add.
struct Border {
    /// The raw time from which the present stay in user mode counts.
    since: u64,
    /// User time that the table has not been told of.
    untold: u64,
    in_user_mode: bool,
}

impl Border {
    #[inline(always)]
    fn catch_up(&mut self, now: Span, has_run: bool) {
        let now = (now.to_bits() >> 32) as u64;
        if self.in_user_mode && has_run {
            self.untold = self.untold.wrapping_add(now.wrapping_sub(self.since));
        }
        self.since = now;
    }
}

fn widened(time: u64) -> Span {
    Span::from_bits(i128::from(time) << 32)
}

impl Thread {
    /// A thread that has not been [spawned](super::ProcessTimers::spawn).
    pub const fn new() -> Self {
        let border = Border { since: 0, untold: 0, in_user_mode: false };
        Self { slot: AtomicU32::new(0), border: Lock::new(border) }
    }

    #[inline]
    pub(super) fn slot(&self) -> u32 {
        self.slot.load(Relaxed)
    }

    pub(super) fn set_slot(&self, slot: u32) {
        self.slot.store(slot, Relaxed);
    }

    /// Notes the mode that it is in from `now`, and returns its untold user time.
    #[inline(always)]
    pub(super) fn cross(&self, now: Span, to_user_mode: bool) -> Span {
        self.border.try_lock().map_or(Span::ZERO, |mut border| {
            border.catch_up(now, true);
            border.in_user_mode = to_user_mode;
            widened(border.untold)
        })
    }

    /// Hands over its untold user time. Unless it `has_run`, the time until `now` is not its own.
    pub(super) fn take_user_time(&self, now: Span, has_run: bool) -> Span {
        self.border.try_lock().map_or(Span::ZERO, |mut border| {
            border.catch_up(now, has_run);
            widened(mem::take(&mut border.untold))
        })
    }
}

impl Default for Thread {
    fn default() -> Self {
        Self::new()
    }
}

impl core::fmt::Debug for Thread {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Thread").field("slot", &self.slot).finish_non_exhaustive()
    }
}
