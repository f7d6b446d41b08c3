//! What is kept to hold the clock and the RTC together, and the view of both under the lock.

use syncclock::{Clock, Events, Instant, Source, Span, State, SyncFlags, Timekeeper, Trust};

use super::readback::Readback;
use super::scale::Scale;
use super::suspend::Baseline;
use super::sync::Sync;
use super::todr::Todr;
use super::writer::Writer;
use crate::counters::Counters;
use crate::hardware::Hardware;

/// What the running survey is for.
#[derive(Clone, Copy)]
pub enum Purpose {
    Pickup,
    Readback(Readback),
    /// Moving the face for a leap or a zone.
    Review,
    /// With the raw time and the step counter at its start.
    Sync(Span, u32),
}

pub struct Upkeep {
    pub(super) sync: Sync,
    pub writer: Writer,
    pub(super) scale: Scale,
    pub(super) purpose: Purpose,
    pub(super) baseline: Option<Baseline>,
    /// The time asleep that the clock had counted at the last look.
    asleep: Span,
    /// Seconds until the next round.
    pub(super) round_in: u8,
    /// The clock has to be looked at, and the face reviewed.
    pub(super) look_due: bool,
    pub(super) review_due: bool,
    /// The RTC is the source of pulses, so a write would move the reference.
    pub pulsing: bool,
    pub(super) writes: u32,
}

impl Upkeep {
    pub const NEW: Self = Self {
        sync: Sync::OFF,
        writer: Writer::NEW,
        scale: Scale::UTC,
        purpose: Purpose::Pickup,
        baseline: None,
        asleep: Span::ZERO,
        round_in: 0,
        look_due: false,
        review_due: false,
        pulsing: false,
        writes: 0,
    };

    /// Takes a tick's events.
    #[inline]
    pub fn note(&mut self, events: &Events) {
        if let Some(leap) = events.leap {
            self.scale.tell(leap);
        }
        self.round_in = self.round_in.saturating_sub(events.second.into());
        self.review_due |= events.leap.is_some() || events.zone_changed;
        self.look_due |= events.leap.is_some() || events.zone_changed || events.stepped.is_some();
        self.look_due |= events.second && self.sync.is_on();
    }

    /// Whether the next tick has [work](Rtc::tick).
    #[inline]
    pub fn is_busy(&self) -> bool {
        self.look_due || self.round_in == 0 || self.writer.is_pending()
    }
}

/// The RTC and the locked clock.
pub struct Rtc<'a, H> {
    pub(super) hardware: &'a H,
    pub(super) keeper: &'a mut Timekeeper,
    pub(super) todr: &'a mut Todr,
    pub(super) state: &'a mut Upkeep,
}

impl<'a, H: Hardware> Rtc<'a, H> {
    pub fn new(
        clock: &'a Clock<Counters<H>>,
        keeper: &'a mut Timekeeper,
        todr: &'a mut Todr,
        state: &'a mut Upkeep,
    ) -> Self {
        // These two reads differ by microseconds at most, and take less stack than a reading.
        state.asleep = clock.boot_time() - clock.monotonic();
        state.scale.look(keeper);
        Self { hardware: clock.counter().hardware(), keeper, todr, state }
    }

    pub(super) fn is_synchronized(&self) -> bool {
        self.keeper.state() != State::Error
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
        self.todr.stop_watching();
        self.todr.survey.start();
        self.state.purpose = purpose;
    }

    /// The present, as a baseline.
    pub(super) fn baseline(&self, lead: Span) -> Baseline {
        Baseline { lead: lead - self.state.asleep, raw: self.keeper.raw() }
    }

    pub(super) fn slept_until(&self, now: &Baseline) -> Span {
        self.state.baseline.map_or(Span::ZERO, |baseline| baseline.slept_until(now))
    }

    /// UTC by an RTC with this lead.
    pub(super) fn rtc_time(&self, lead: Span) -> Instant {
        Instant::after_epoch(self.keeper.raw() + lead - self.state.scale.east())
    }
}
