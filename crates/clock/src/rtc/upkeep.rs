//! What is kept to hold the clock and the RTC together, and the view of both under the lock.

use super::chip::{Chip, Second, sure_face};
use super::error::RtcError;
use super::readback::Readback;
use super::scale::Scale;
use super::suspend::Baseline;
use super::sync::Sync;
use super::todr::Todr;
use super::writer::Writer;
use crate::{Events, Instant, Source, Span, State, Status, SyncFlags, Timekeeper, Trust};

/// Pulses that have not come on this many ticks, a second or two apart, need the interrupt cleared.
const MISSED_PULSES: u8 = 3;

/// What the running survey is for.
#[derive(Clone, Copy)]
pub enum Purpose {
    Pickup,
    Readback(Readback),
    /// Moving the face for a leap or a zone.
    Review,
    /// With the raw time and the step counter at its start.
    Sync(Span, u32),
    /// Timing a sleep, with the UTC of boot as it stood then.
    Sleep(Instant),
}

pub struct Upkeep {
    pub sync: Sync,
    pub writer: Writer,
    pub scale: Scale,
    pub purpose: Purpose,
    pub baseline: Option<Baseline>,
    /// Raw times: from which any tick makes a round, at which a tick is needed, and at which the
    /// RTC reaches the next change of local time.
    pub round_at: Span,
    pub wake_at: Span,
    pub change_at: Span,
    /// Seconds until the raw time is next compared with those.
    rest: u8,
    /// The clock has to be looked at, and the face reviewed.
    pub look_due: bool,
    pub review_due: bool,
    /// A hypervisor has told of a pause, which has yet to be looked into.
    pub was_paused: bool,
    /// While the RTC is the source of pulses, the seconds since the last.
    pub pulsing: Option<u8>,
    pub writes: u32,
}

impl Upkeep {
    pub const NEW: Self = Self {
        sync: Sync::OFF,
        writer: Writer::NEW,
        scale: Scale::UTC,
        purpose: Purpose::Pickup,
        baseline: None,
        round_at: Span::MAX,
        wake_at: Span::MAX,
        change_at: Span::MAX,
        rest: 0,
        look_due: false,
        review_due: false,
        was_paused: false,
        pulsing: None,
        writes: 0,
    };

    #[inline]
    pub fn heeds(&mut self, events: &Events) -> bool {
        let Events { second, zone_changed, stepped, leap, .. } = *events;
        let has_rested = second && {
            self.rest = self.rest.saturating_sub(1);
            self.rest == 0
        };
        has_rested || zone_changed || stepped.is_some() || leap.is_some()
    }

    /// Takes a tick, and says whether it has [work](Rtc::tick).
    #[inline(never)]
    pub fn tick(&mut self, chip: &impl Chip, events: &Events, raw: &impl Fn() -> Span) -> bool {
        if let Some(leap) = events.leap {
            self.scale.tell(leap);
        }
        if let Some(missed) = &mut self.pulsing {
            *missed += u8::from(events.second);
            if *missed == MISSED_PULSES {
                *missed = 0;
                chip.listen();
            }
        }
        self.review_due |= events.leap.is_some() || events.zone_changed;
        self.look_due |= events.leap.is_some() || events.zone_changed || events.stepped.is_some();
        self.look_due |= events.second && self.sync.is_on();
        let left = self.round_at.min(self.wake_at) - raw();
        self.look_due |= left <= Span::ZERO;
        let counts_seconds = self.is_busy() || self.sync.is_on() || self.pulsing.is_some();
        self.rest = if counts_seconds { 0 } else { left.floor_secs().min(200) as u8 + 1 };
        self.is_busy()
    }

    pub fn set_pulsing(&mut self, chip: &impl Chip, on: bool) {
        if core::mem::replace(&mut self.pulsing, on.then_some(0)).is_none() && on {
            chip.listen();
        }
    }

    /// Takes the RTC's interrupt, and says whether it is the source of pulses.
    pub fn hear(&mut self) -> bool {
        self.pulsing = self.pulsing.and(Some(0));
        self.pulsing.is_some()
    }

    #[inline]
    pub fn is_busy(&self) -> bool {
        self.look_due || self.writer.is_pending()
    }

    pub fn next_tick(&self, raw: Span) -> Span {
        match (self.wake_at - raw).max(Span::ZERO) {
            _ if self.look_due => Span::ZERO,
            wait if self.pulsing.is_some() => wait.min(Span::from_secs(2)),
            wait => wait,
        }
    }
}

/// An RTC and the locked clock: the kernel's controls over the two.
pub struct Rtc<'a, C> {
    pub(super) chip: &'a C,
    pub(super) keeper: &'a mut Timekeeper,
    pub(super) todr: &'a mut Todr,
    pub(super) state: &'a mut Upkeep,
}

impl<C: Chip> Rtc<'_, C> {
    /// The chip is not touched until the clock has started.
    pub(super) fn check_started(&self) -> Result<(), RtcError> {
        if self.keeper.counter().id == 0 { Err(RtcError::Absent) } else { Ok(()) }
    }

    pub(super) fn is_synchronized(&self) -> bool {
        // Trouble with the pulses makes the state an error, though a timecode may keep the time.
        let has_timecode = self.is_steered_by(Source::External);
        self.keeper.state() != State::Error
            || has_timecode && !self.keeper.status().intersects(Status::UNSYNC | Status::CLOCKERR)
            || self.keeper.sync_flags().contains(SyncFlags::NETWORK_SYNCHRONIZED)
    }

    /// Whether the time is the operator's or a confirmed one.
    pub(super) fn is_confirmed(&self) -> bool {
        self.keeper.trust() >= Trust::Confirmed
    }

    pub(super) fn is_steered_by(&self, source: Source) -> bool {
        self.keeper.owner().is_some_and(|owner| owner.source == source)
    }

    pub(super) fn begin(&mut self, purpose: Purpose) {
        self.state.purpose = purpose;
        self.begin_survey();
    }

    #[inline(never)]
    fn begin_survey(&mut self) {
        self.todr.stop_watching();
        self.todr.start_survey(self.keeper);
        if let Some(baseline) = &self.state.baseline {
            self.todr.survey.expect(baseline.lead + self.keeper.asleep(), self.keeper.raw());
        }
    }

    /// The lead to within half a second, without waiting for an edge.
    #[inline(never)]
    pub(super) fn rough_lead(&self) -> Option<Span> {
        let face = self.check_started().and_then(|()| sure_face(self.chip)).ok()?;
        Some(face.since_epoch() + self.hidden() - self.keeper.raw())
    }

    /// The fraction of a second that a read does not show, on average.
    pub(super) fn hidden(&self) -> Span {
        if self.chip.second() == Second::Shown { Span::ZERO } else { Span::from_ratio(1, 2) }
    }

    /// Whether a survey is running for a purpose that `matches`.
    pub(super) fn surveys_for(&self, matches: impl FnOnce(&Purpose) -> bool) -> bool {
        self.todr.survey.is_running() && matches(&self.state.purpose)
    }

    /// Refuses an RTC whose time has jumped, if it says that it has been without power.
    #[inline(never)]
    pub(super) fn check_power(&self, lead: Span) -> Result<(), RtcError> {
        let now = self.baseline(lead);
        let jumped =
            self.state.baseline.is_some_and(|then| then.jump_until(&now).abs() > Span::SECOND);
        if jumped && self.chip.has_lost_power() { Err(RtcError::Battery) } else { Ok(()) }
    }

    /// The present, as a baseline.
    pub(super) fn baseline(&self, lead: Span) -> Baseline {
        let asleep = self.keeper.asleep();
        Baseline { lead: lead - asleep, raw: self.keeper.raw() + asleep }
    }

    pub(super) fn slept_until(&self, now: &Baseline) -> Span {
        self.state.baseline.map_or(Span::ZERO, |baseline| baseline.jump_until(now).max(Span::ZERO))
    }

    /// UTC by an RTC with this lead.
    pub(super) fn rtc_time(&self, lead: Span) -> Instant {
        Instant::after_epoch(self.keeper.raw() + lead - self.state.scale.ahead())
    }
}
