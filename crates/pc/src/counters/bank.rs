//! The PIT, the TSC and the HPET, each as a 64-bit count that never falls.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU64};

use super::hpet::Hpet;
use super::kind::CounterKind;
use super::pit::Pit;
use crate::hardware::Hardware;

/// Lets the compiler drop the wide counters.
pub(super) const ONLY_PIT: bool = !cfg!(feature = "tsc");

/// The greatest count that a reader has been given.
pub(super) struct Mark {
    count: AtomicU64,
    /// The counter has misbehaved, and readers get the mark alone.
    pub failed: AtomicBool,
}

impl Mark {
    const fn new() -> Self {
        Self { count: AtomicU64::new(0), failed: AtomicBool::new(false) }
    }

    fn get(&self) -> u64 {
        self.count.load(Relaxed)
    }

    pub fn raise(&self, count: u64) -> u64 {
        self.count.fetch_max(count, Relaxed).max(count)
    }
}

/// The [`Counter`](syncclock::Counter) of a [`PcClock`](crate::PcClock).
pub struct Counters<H> {
    pub(super) hardware: H,
    pub(super) pit: Pit,
    pub(super) hpet: Hpet,
    /// Of the TSC and the HPET.
    pub(super) marks: [Mark; 2],
}

impl<H: Hardware> Counters<H> {
    pub(crate) const fn new(hardware: H) -> Self {
        Self { hardware, pit: Pit::new(), hpet: Hpet::new(), marks: [Mark::new(), Mark::new()] }
    }

    pub(crate) fn hardware(&self) -> &H {
        &self.hardware
    }

    pub(super) fn mark(&self, kind: CounterKind) -> &Mark {
        &self.marks[usize::from(kind == CounterKind::Hpet)]
    }

    /// What a wide counter really shows.
    #[inline]
    pub(super) fn peek(&self, kind: CounterKind) -> u64 {
        match kind {
            CounterKind::Hpet => self.hpet.count(&self.hardware, self.mark(kind).get()),
            _ => self.hardware.tsc(),
        }
    }

    #[inline(never)]
    fn read_slowly(&self, id: u8) -> u64 {
        match CounterKind::from_id(id) {
            Some(kind) if ONLY_PIT || kind == CounterKind::Pit => self.pit.count(&self.hardware),
            Some(kind) if self.mark(kind).failed.load(Relaxed) => self.mark(kind).get(),
            Some(kind) => self.mark(kind).raise(self.peek(kind)),
            None => 0,
        }
    }
}

impl<H: Hardware> syncclock::Counter for Counters<H> {
    #[inline]
    fn read(&self, id: u8) -> u64 {
        let mark = self.mark(CounterKind::Tsc);
        if ONLY_PIT || id != CounterKind::Tsc as u8 || mark.failed.load(Relaxed) {
            return self.read_slowly(id);
        }
        // A locked instruction would cost as much as the read. A race leaves the mark too low,
        // which matters only if the TSC slips back before the next read.
        let count = self.hardware.tsc().max(mark.get());
        mark.count.store(count, Relaxed);
        count
    }
}
