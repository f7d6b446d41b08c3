//! When the network next has work to do.

use core::sync::atomic::{AtomicI64, Ordering::Relaxed};
use syncclock::Span;
use syncclock_kernel::clock::CLOCK;

/// In microseconds of raw time.
static DUE: AtomicI64 = AtomicI64::new(i64::MAX);

/// Asks for work at once. A handler may call it.
pub fn now() {
    DUE.store(0, Relaxed);
}

/// Asks for work at that raw time, in place of what was asked before.
pub fn at(raw: Span) {
    DUE.store(raw.as_micros(), Relaxed);
}

/// Asks for work at that raw time, unless it is due sooner.
pub fn by(raw: Span) {
    DUE.fetch_min(raw.as_micros(), Relaxed);
}

pub fn has_come() -> bool {
    CLOCK.raw().as_micros() >= DUE.load(Relaxed)
}
