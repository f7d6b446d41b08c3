//! What timers ask of the clock.

use crate::{Clock, Counter, Deadline, Frequency, Scale, Span};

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
pub(crate) fn read(clock: &Clock<impl Counter>, scale: Scale) -> Span {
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

impl<C: Counter> Clock<C> {
    /// The count that the counter will show after `wait` of raw time, as SBI's timer and compare
    /// registers take it. It wraps as the counter does, and is at most half of its range away. After
    /// a short wait it may have passed by the time that it is used.
    pub fn count_after(&self, wait: Span) -> u64 {
        let (id, frequency, mask) = self.page.running_counter();
        let whole = frequency.cycles_in(wait).min(mask / 2);
        // A wait of whole cycles has been rounded up, and `span_of` rounds down.
        let has_part = frequency.span_of(whole) + Span::from_bits(whole.min(1).into()) < wait;
        self.count(id).wrapping_add(whole + u64::from(has_part && whole < mask / 2)) & mask
    }

    /// The frequency that raw time is counted by. It means nothing before the clock starts.
    pub fn raw_frequency(&self) -> Frequency {
        self.page.running_counter().1
    }
}
