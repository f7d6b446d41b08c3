//! Leap warnings. NTP warns of a leap at the end of the month, and the clock takes one at the end
//! of the day, so the clock is told only on the month's last day.

use syncclock::{DateTime, Instant, Leap, Span, Status};

use crate::lock::Lock;
use crate::snapshot::Snapshot;
use crate::source::{Condition, Source};

const DAY: Span = Span::from_secs(86_400);

/// Within this of a leap, two timestamps can read the same and mean different times.
const MARGIN: Span = Span::from_secs(3);

fn end_of_day(time: Instant) -> Instant {
    Instant::from_unix(time.unix_seconds().div_euclid(86_400) * 86_400) + DAY
}

/// Whether `midnight` ends June or December, as that of every leap so far has.
#[inline(never)]
fn ends_half_year(midnight: Instant) -> bool {
    DateTime::from_instant(midnight).is_ok_and(|it| matches!(it.date(), (_, 1 | 7, 1)))
}

/// The midnight for which we announced a leap to the clock. We never withdraw the operator's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ArmedLeap(Option<Instant>);

impl ArmedLeap {
    pub const NONE: Self = Self(None);

    /// Arms the clock if most of the weight of the sources warns of a leap tonight. A plain server
    /// may go on warning long after a leap, so its word counts only in the usual months.
    #[inline(never)]
    pub fn vote(&mut self, sources: &[Source], lock: &mut dyn Lock, clock: &Snapshot) {
        let midnight = end_of_day(clock.now.utc);
        let weight = |wanted: &dyn Fn(&Source) -> bool| -> u32 {
            let voters =
                sources.iter().filter(|s| s.report.condition != Condition::Outvoted && wanted(s));
            voters.filter_map(Source::recent).map(|s| u32::from(s.server_type().weight())).sum()
        };
        let usual = ends_half_year(midnight);
        let warns = |source: &Source, leap| {
            source.warning.is_of(leap, midnight)
                && (usual || source.recent().is_some_and(|it| !it.is_plain()))
        };
        let has_majority = |&leap: &Leap| 2 * weight(&|s| warns(s, leap)) > weight(&|_| true);
        match [Leap::Insert, Leap::Delete].into_iter().find(has_majority) {
            Some(leap) => {
                lock.apply(clock, |clock, _| {
                    clock.announce_leap(Some(leap));
                    self.0 = Some(midnight);
                });
            }
            None => self.withdraw(lock),
        }
    }

    /// Withdraws the announcement once the leap is over, or the clock is set to another day.
    pub fn expire(&mut self, lock: &mut dyn Lock, now: Instant) {
        if self.0.is_some_and(|midnight| !(midnight - DAY..midnight + MARGIN).contains(&now)) {
            self.withdraw(lock);
        }
    }

    pub fn withdraw(&mut self, lock: &mut dyn Lock) {
        if self.0.take().is_some() {
            lock.change(&mut |clock| clock.announce_leap(None));
        }
    }
}

/// How long polls must wait, if the clock is about to leap or has just done so.
pub(crate) fn blackout(clock: &Snapshot) -> Option<Span> {
    let now = clock.now.utc;
    let left = end_of_day(now - MARGIN) + MARGIN - now;
    (clock.status.intersects(Status::INS | Status::DEL) && left <= MARGIN * 2).then_some(left)
}
