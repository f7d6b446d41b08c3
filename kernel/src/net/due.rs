//! When the network next has work to do.

use core::sync::atomic::{AtomicI64, Ordering::Relaxed};
use syncclock::Span;

const NEVER: i64 = i64::MAX;

/// In microseconds of raw time.
static DUE: AtomicI64 = AtomicI64::new(NEVER);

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

/// The raw time at which work is due, if any is.
pub fn next() -> Option<Span> {
    Some(DUE.load(Relaxed)).filter(|&due| due != NEVER).map(Span::from_micros)
}
