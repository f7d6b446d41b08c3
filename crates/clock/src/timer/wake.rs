//! What timers ask of the clock.

use crate::{Clock, Counter, Deadline, Scale, Span};

/// How soon to look again at a coarse scale that only waits for a tick.
const COARSE_WAIT: Span = Span::from_ratio(1, 1000);

/// A clock that can say when it next needs a tick, as a `SystemClock` can.
pub trait Ticked {
    /// The clock's counter.
    type Counter: Counter;

    /// The clock.
    fn clock(&self) -> &Clock<Self::Counter>;

    /// Raw time until the next tick is needed.
    fn next_tick(&self) -> Span;
}

impl<C: Counter> Ticked for Clock<C> {
    type Counter = C;

    fn clock(&self) -> &Self {
        self
    }

    fn next_tick(&self) -> Span {
        C::platform_next_tick(self).unwrap_or_else(|| self.keeper_wait())
    }
}

/// The deadline that is at least `span` from now. It is monotonic, so no step or leap moves it.
pub fn after(clock: &Clock<impl Counter>, span: Span) -> Deadline {
    clock.deadline_after(Scale::Monotonic, span)
}

/// One copy of the read for all of this module.
#[inline(never)]
pub(super) fn read(clock: &Clock<impl Counter>, scale: Scale) -> Span {
    clock.read(scale)
}

/// Raw time until the deadline's own scale shows it. A coarse scale does so only at a tick.
#[inline]
pub(super) fn wait_for(clock: &Clock<impl Counter>, deadline: Deadline) -> Span {
    let is_coarse = matches!(deadline.scale, Scale::CoarseUtc | Scale::CoarseMonotonic);
    match clock.time_until(deadline) {
        Span::ZERO if is_coarse && read(clock, deadline.scale) < deadline.at => COARSE_WAIT,
        wait => wait,
    }
}
