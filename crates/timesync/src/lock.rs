//! Network time's only way to the clock. Each method locks it for one short job.

use syncclock::system::{Platform, SystemClock};
use syncclock::{Instant, Leap, Timekeeper};

use crate::snapshot::{Lapse, Snapshot};

pub(crate) trait Lock {
    fn refresh(&self, snapshot: &mut Snapshot);

    /// The first leap that the clock's table lists after `utc`, and its midnight.
    fn listed_leap_after(&self, utc: Instant) -> Option<(Leap, Instant)>;

    fn change(&mut self, work: &mut dyn FnMut(&mut Timekeeper));
}

impl dyn Lock + '_ {
    /// Applies what was worked out from a snapshot; or returns `None` if that
    /// [no longer holds](Snapshot::lapse).
    #[inline(always)]
    pub fn apply<T>(
        &mut self,
        since: &Snapshot,
        mut work: impl FnMut(&mut Timekeeper, &Lapse) -> T,
    ) -> Option<T> {
        let mut result = None;
        self.change(&mut |clock| result = since.lapse(clock).as_ref().map(|it| work(clock, it)));
        result
    }
}

impl<P: Platform> Lock for &SystemClock<P> {
    fn refresh(&self, snapshot: &mut Snapshot) {
        self.lock(|clock| *snapshot = Snapshot::of(clock));
    }

    fn listed_leap_after(&self, utc: Instant) -> Option<(Leap, Instant)> {
        self.lock(|clock| Timekeeper::listed_leap_after(clock, utc))
    }

    fn change(&mut self, work: &mut dyn FnMut(&mut Timekeeper)) {
        self.lock(|clock| work(clock));
    }
}

/// A clock that the caller has locked already.
impl Lock for Timekeeper {
    fn refresh(&self, snapshot: &mut Snapshot) {
        *snapshot = Snapshot::of(self);
    }

    fn listed_leap_after(&self, utc: Instant) -> Option<(Leap, Instant)> {
        Timekeeper::listed_leap_after(self, utc)
    }

    fn change(&mut self, work: &mut dyn FnMut(&mut Timekeeper)) {
        work(self);
    }
}
