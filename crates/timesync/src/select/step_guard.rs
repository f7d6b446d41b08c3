//! An unsigned advertiser may not step a clock that is synchronized, or recently was.

use syncclock::Span;

use crate::settings::Settings;
use crate::snapshot::Snapshot;
use crate::source::Source;

/// The guard lasts this long after synchronization, which an advertiser can end by disagreeing.
const GUARD_TIME: Span = Span::from_secs(900);

#[derive(Clone, Copy, Debug)]
pub(crate) struct StepGuard {
    until: Span,
    /// TIMESYNC has synchronized the clock, so the clock's error bound may be our own work.
    synchronized_by_us: bool,
}

impl StepGuard {
    pub const NONE: Self = Self { until: Span::MIN, synchronized_by_us: false };

    /// Extends the guard while the clock is synchronized, by us (`flagged`) or by something else.
    /// `established` is false for a provisional time, and for a Single that has just started or
    /// whose time is a guess.
    #[inline(never)]
    pub fn watch(&mut self, clock: &Snapshot, flagged: bool, established: bool) {
        self.synchronized_by_us |= flagged;
        let by_others =
            (!self.synchronized_by_us || clock.has_external_clock) && clock.has_interval;
        if flagged && established || by_others {
            self.until = clock.now.raw + GUARD_TIME;
        }
    }

    /// Whether this source may not step the clock.
    pub fn forbids(&self, source: &Source, settings: &Settings, raw: Span) -> bool {
        raw < self.until && is_untrusted(source, settings)
    }

    /// The guard after a restart: off.
    pub fn reset(self) -> Self {
        Self { until: Span::MIN, ..self }
    }
}

/// Whether a source is an unsigned advertiser: it is not configured, and the network has no key.
pub(crate) fn is_untrusted(source: &Source, settings: &Settings) -> bool {
    !source.report.configured && settings.key.is_none()
}
