//! Comparing two CPUs' TSCs.
//!
//! One CPU reads its TSC, asks, and reads it again when the other has answered with its own. The
//! answer must lie between the two. That is just what reads of the clock need, however slow either
//! CPU is.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use syncclock::system::internal::Shared;

use crate::hardware::Hardware;

/// Many rounds, so that some are quick and show even a small offset.
const ROUNDS: u32 = 256;

/// How many looks in a row may find the TSC unmoved.
const PATIENCE: u32 = 10_000;

pub(crate) struct Exchange {
    /// The rounds left, counting the one that waits for an answer; or 0 while none waits.
    asked: AtomicU32,
    answer: Shared,
    /// The TSC's cycles in a second, which is as long as either CPU waits; or 0 without a TSC.
    pub second: Shared,
}

impl Exchange {
    pub const fn new() -> Self {
        Self { asked: AtomicU32::new(0), answer: Shared::new(), second: Shared::new() }
    }

    /// Whether the TSCs agree, or `None` if no answer comes in time.
    pub fn ask(&self, hardware: &impl Hardware) -> Option<bool> {
        let limit = self.second.get();
        let (start, mut agree) = (hardware.tsc(), None);
        for round in (1..=ROUNDS).rev() {
            let before = hardware.tsc();
            self.asked.store(round, Release);
            if !wait(hardware, start, limit, || self.asked.load(Acquire) == 0) {
                self.asked.store(0, Relaxed);
                break;
            }
            let (answer, after) = (self.answer.get(), hardware.tsc());
            let between = answer.wrapping_sub(before) <= after.wrapping_sub(before);
            agree = Some(between && agree != Some(false));
        }
        agree
    }

    /// Answers until the last round, or for a second. Returns whether it was asked.
    pub fn answer(&self, hardware: &impl Hardware) -> bool {
        let limit = self.second.get();
        let (start, mut round, mut asked) = (hardware.tsc(), 0, false);
        while round != 1 && wait(hardware, start, limit, || self.asked.load(Acquire) != 0) {
            round = self.asked.load(Acquire);
            self.answer.set(hardware.tsc());
            asked |= self.asked.compare_exchange(round, 0, AcqRel, Relaxed).is_ok();
        }
        asked
    }
}

/// Whether `done` holds before the TSC is `limit` past `start`, or is found to stand.
fn wait(hardware: &impl Hardware, start: u64, limit: u64, done: impl Fn() -> bool) -> bool {
    let (mut last, mut unmoved) = (start, 0);
    while !done() {
        let now = hardware.tsc();
        unmoved = if core::mem::replace(&mut last, now) == now { unmoved + 1 } else { 0 };
        if now.wrapping_sub(start) > limit || unmoved > PATIENCE {
            return false;
        }
        core::hint::spin_loop();
    }
    true
}
