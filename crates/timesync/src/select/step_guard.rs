//! A synchronized clock is held against the sources that anybody could have advertised.

use syncclock::{Span, Timekeeper};

use crate::discipline::steer::has_external_clock;
use crate::settings::Settings;
use crate::source::Source;

/// Such a source can lower the flag by disagreeing, so the hold outlasts the flag by this long.
const GUARD_TIME: Span = Span::from_secs(900);

#[derive(Clone, Copy, Debug)]
pub(crate) struct StepGuard {
    until: Span,
    /// TIMESYNC has synchronized the clock, so its interval is no sign that anything else has.
    synchronized_by_us: bool,
}

impl StepGuard {
    pub const NONE: Self = Self { until: Span::MIN, synchronized_by_us: false };

    /// `flagged` says that TIMESYNC's flag is up, and `settled` that it is not merely that of a
    /// Single which has just started, or whose time is a guess.
    #[inline(never)]
    pub fn watch(&mut self, clock: &Timekeeper, flagged: bool, established: bool) {
        self.synchronized_by_us |= flagged;
        let by_others =
            (!self.synchronized_by_us || has_external_clock(clock)) && clock.interval().is_some();
        if flagged && established || by_others {
            self.until = clock.raw() + GUARD_TIME;
        }
    }

    /// Whether this source may not step the clock.
    pub fn forbids(&self, source: &Source, settings: &Settings, raw: Span) -> bool {
        raw < self.until && is_untrusted(source, settings)
    }

    /// The hold of a server that starts afresh.
    pub fn reset(self) -> Self {
        Self { until: Span::MIN, ..self }
    }
}

/// Whether neither the settings nor a key vouch for a source.
pub(crate) fn is_untrusted(source: &Source, settings: &Settings) -> bool {
    !source.report.configured && settings.key.is_none()
}
