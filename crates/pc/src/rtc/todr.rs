//! Reading the RTC: whether to trust it, setting the clock from it, and watching for its edges.

use syncclock::{Instant, Source, Span, Timekeeper};

use super::cmos::Cmos;
use super::pickup::Pickup;
use super::survey::{Edge, Survey};
use crate::config::Config;
use crate::error::RtcError;
use crate::hardware::Hardware;

/// How far the RTC may be behind the base time.
const BASE_TIME_GRACE: Span = Span::from_secs(2 * 86_400);

/// An RTC whose second does not change in this many has stopped.
const EDGE_TIMEOUT: u32 = 3;

/// BSD's name for the time-of-day register, and for the routines around it.
pub struct Todr {
    pub cmos: Cmos,
    /// The proposal's `bad_clock`.
    pub error: Option<RtcError>,
    unreported: bool,
    pub(super) survey: Survey,
    pub(super) pickup: Option<Pickup>,
    /// How long after an edge it may be noticed: nothing with the interrupt, and a tick without.
    pub(super) blur: Span,
    ticks_per_second: u32,
}

impl Todr {
    pub const NEW: Self = Self {
        cmos: Cmos::NEW,
        error: None,
        unreported: false,
        survey: Survey::IDLE,
        pickup: None,
        blur: Span::ZERO,
        ticks_per_second: 0,
    };

    /// Sets the clock from the RTC, or if that cannot be trusted from the caller's time, the base
    /// time or the backstop.
    #[inline(never)]
    pub fn start(&mut self, hardware: &impl Hardware, keeper: &mut Timekeeper, config: &Config) {
        self.cmos = Cmos::new(config);
        self.ticks_per_second = config.pit_hz.div_ceil(config.divisor);
        if config.rtc_interrupt {
            self.cmos.enable_update_interrupt(hardware);
        } else {
            self.blur = Span::from_ratio(config.divisor, config.pit_hz);
        }
        keeper.set_backstop(config.backstop);
        self.error = self.cmos.check_battery(hardware).err();
        if self.inittodr(hardware, keeper, config.base_time, Span::ZERO).is_err()
            && config
                .time
                .is_none_or(|time| time < config.backstop || keeper.restore(time).is_err())
        {
            // A base time beyond the clock's range leaves the backstop, and that the epoch.
            let base = config.base_time.filter(|&base| base > config.backstop);
            if base.is_none_or(|base| keeper.guess(base).is_err()) {
                let _ = keeper.guess(config.backstop);
            }
        }
    }

    /// Judges the RTC afresh, and sets the clock from it. Its face is `east` ahead of UTC.
    pub fn inittodr(
        &mut self,
        hardware: &impl Hardware,
        keeper: &mut Timekeeper,
        base: Option<Instant>,
        east: Span,
    ) -> Result<(), RtcError> {
        self.stop_watching();
        // Reading the battery's flag may set it again, but the time stays lost.
        self.error = self.error.filter(|&error| error == RtcError::Battery);
        let loaded = self.readtodr(hardware, keeper, east).and_then(|time| {
            if base.is_some_and(|base| time < base - BASE_TIME_GRACE) {
                return Err(RtcError::BeforeBaseTime);
            }
            keeper.restore(time).map_err(|_| RtcError::Invalid)?;
            let now = keeper.stamp();
            self.pickup = Some(Pickup::new(time.since_epoch() + east - now.raw, &now));
            self.survey.start();
            Ok(())
        });
        self.error = loaded.err();
        loaded
    }

    pub fn readtodr(
        &self,
        hardware: &impl Hardware,
        keeper: &Timekeeper,
        east: Span,
    ) -> Result<Instant, RtcError> {
        self.error.map_or(Ok(()), Err)?;
        let time = self.cmos.read(hardware)? - east;
        if time < keeper.backstop() { Err(RtcError::BeforeBackstop) } else { Ok(time) }
    }

    pub(super) fn stop_watching(&mut self) {
        self.survey.stop();
        self.pickup = None;
    }

    pub(super) fn distrust(&mut self, error: RtcError) {
        self.unreported |= self.error.replace(error) != Some(error);
        self.stop_watching();
    }

    pub fn take_unreported(&mut self) -> Option<RtcError> {
        core::mem::take(&mut self.unreported).then_some(self.error)?
    }

    pub fn has_unreported(&self) -> bool {
        self.unreported
    }

    pub fn is_busy(&self) -> bool {
        self.survey.is_running() || self.has_unreported()
    }

    /// Whether there is nothing to do until IRQ 8.
    pub fn awaits_interrupt(&self) -> bool {
        self.blur == Span::ZERO && !self.survey.has_edge() && !self.unreported
    }

    /// Takes a tick, and says whether an edge waits to be [taken](Self::take_edge).
    #[inline(never)]
    pub fn tick(&mut self, hardware: &impl Hardware, raw: &impl Fn() -> Span) -> bool {
        if !self.survey.is_running() {
            return false;
        }
        let (ticks, seconds) = self.survey.tick(raw().floor_secs() as u32);
        if ticks / EDGE_TIMEOUT > self.ticks_per_second && seconds >= EDGE_TIMEOUT {
            self.distrust(RtcError::Stopped);
        } else if self.blur != Span::ZERO
            && self.cmos.glance(hardware).is_some_and(|second| self.survey.glance(second))
        {
            self.note_edge(hardware, raw);
        }
        self.survey.has_edge()
    }

    /// Takes IRQ 8, and says whether it marks a second of an RTC that is trusted.
    #[inline]
    pub fn interrupt(&mut self, hardware: &impl Hardware, raw: &impl Fn() -> Span) -> bool {
        let updated = self.cmos.acknowledge(hardware);
        if updated && self.survey.is_running() {
            self.note_edge(hardware, raw);
        }
        updated && self.error.is_none()
    }

    /// Raw time is read last, so that no delay makes the RTC seem ahead.
    #[inline(never)]
    fn note_edge(&mut self, hardware: &impl Hardware, raw: &impl Fn() -> Span) {
        match self.cmos.read(hardware) {
            Ok(face) => self.survey.note(face.since_epoch() - raw()),
            Err(error) => self.distrust(error),
        }
    }

    /// The survey's latest finding. A clock that has just been set from the RTC catches up by it.
    #[inline(never)]
    pub fn take_edge(&mut self, keeper: &mut Timekeeper) -> Option<Edge> {
        let edge = self.survey.take()?;
        // Pulses do not know which second it is, but the other sources know better than the RTC.
        let outranked = keeper.owner().is_some_and(|owner| owner.source != Source::Pulse);
        let blur = if edge.settled { self.blur } else { Span::ZERO };
        if let Some(pickup) = self.pickup.as_mut().filter(|_| !outranked)
            && let Some(missed) = pickup.measure(edge.lead, blur, &keeper.stamp())
        {
            // Only the end of the clock's range is refused.
            let _ = keeper.catch_up(missed);
        }
        self.pickup.take_if(|_| edge.settled);
        Some(edge)
    }
}
