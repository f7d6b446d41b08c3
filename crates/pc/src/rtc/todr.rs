//! The battery-backed clock: whether to trust it, and finding the edge of its second.

use syncclock::{Clock, Instant, Span, Stamp, Timekeeper};

use super::cmos::Cmos;
#[cfg(feature = "rtc-sync")]
use super::sync;
use crate::config::Config;
use crate::counters::Counters;
use crate::error::RtcError;
use crate::hardware::Hardware;

/// How far the RTC may be behind the base time.
const BASE_TIME_GRACE: Span = Span::from_secs(2 * 86_400);

/// An RTC whose second does not change in this long has stopped.
const EDGE_TIMEOUT: Span = Span::from_secs(3);

/// An edge that finds the clock no further behind than this confirms the one before.
const PICKUP_TOLERANCE: Span = Span::from_micros(500);

/// The clock was set to a whole second of the RTC, and is behind by the fraction.
#[derive(Clone, Copy)]
pub(super) struct Pickup {
    /// The RTC's time less raw time, as far as the clock has taken it.
    pub(super) lead: Span,
    /// The clock's [`phase`], to tell whether someone else has set it.
    phase: Span,
    edges: u8,
}

/// Where UTC's seconds fall on monotonic time. Setting the clock changes it. A step by whole
/// seconds, as for a zone, does not: the fraction is still missing after that.
fn phase(keeper: &Timekeeper) -> Span {
    let stamp = keeper.reading().stamp();
    (stamp.utc - stamp.monotonic).fraction()
}

/// BSD's name for the time-of-day register, and for the routines around it.
pub(crate) struct Todr {
    pub cmos: Cmos,
    /// The bad-clock flag.
    pub(super) error: Option<RtcError>,
    unreported: bool,
    backstop: Instant,
    /// How long after an edge it may be noticed: nothing with the interrupt, and a tick without.
    pub(super) blur: Span,
    tick: Span,
    pub(super) pickup: Option<Pickup>,
    /// While an edge is wanted: the ticks' worth of waiting, and the seconds register last seen.
    waited: Span,
    seen: Option<u8>,
    /// An edge that the clock was too busy to take.
    edge: Option<(Instant, Stamp)>,
    /// How far east of UTC the chip's face is.
    pub(super) east: Span,
    /// The step counter when the clock fell back on the backstop.
    guessed_at: Option<u32>,
    #[cfg(feature = "rtc-sync")]
    pub(super) sync: sync::Sync,
    /// The chip is meant to show local time.
    #[cfg(feature = "rtc-sync")]
    pub(super) local: bool,
}

impl Todr {
    pub fn new(hardware: &impl Hardware, config: &Config) -> Self {
        let (cmos, tick) = (Cmos::new(config), Span::from_ratio(config.divisor, config.pit_hz));
        if config.rtc_interrupt {
            cmos.enable_update_interrupt(hardware);
        }
        Self {
            cmos,
            error: None,
            unreported: false,
            backstop: config.backstop,
            blur: if config.rtc_interrupt { Span::ZERO } else { tick },
            tick,
            pickup: None,
            waited: Span::ZERO,
            seen: None,
            edge: None,
            east: Span::ZERO,
            guessed_at: None,
            #[cfg(feature = "rtc-sync")]
            sync: sync::Sync::new(config),
            #[cfg(feature = "rtc-sync")]
            local: false,
        }
    }

    /// Sets the clock from the RTC, or if that cannot be trusted from the base time or backstop.
    pub fn inittodr(
        &mut self,
        hardware: &impl Hardware,
        keeper: &mut Timekeeper,
        base: Option<Instant>,
    ) -> Result<(), RtcError> {
        self.error = self
            .cmos
            .check_battery(hardware)
            .and_then(|()| self.load(hardware, keeper, base))
            .err();
        if self.error.is_some() {
            // A base time beyond the clock's range leaves the backstop, and that the epoch.
            let guess = base.unwrap_or(self.backstop).max(self.backstop);
            let _ = keeper.set_time(guess).or_else(|_| keeper.set_time(self.backstop));
            self.guessed_at = Some(keeper.steps());
        }
        self.error.map_or(Ok(()), Err)
    }

    pub(super) fn load(
        &mut self,
        hardware: &impl Hardware,
        keeper: &mut Timekeeper,
        base: Option<Instant>,
    ) -> Result<(), RtcError> {
        #[cfg(feature = "zones")]
        self.interpret(hardware, keeper);
        let time = self.readtodr(hardware)?;
        if base.is_some_and(|base| time < base - BASE_TIME_GRACE) {
            return Err(RtcError::BeforeBaseTime);
        }
        keeper.set_time(time).map_err(|_| RtcError::Invalid)?;
        let lead = time.since_epoch() - keeper.raw();
        self.forget_edges();
        self.pickup = Some(Pickup { lead, phase: phase(keeper), edges: 0 });
        Ok(())
    }

    pub(super) fn readtodr(&self, hardware: &impl Hardware) -> Result<Instant, RtcError> {
        self.error.map_or(Ok(()), Err)?;
        let time = self.cmos.read(hardware)? - self.east;
        if time < self.backstop { Err(RtcError::BeforeBackstop) } else { Ok(time) }
    }

    /// Whether the clock still runs from a guess, which any source may overrule.
    #[cfg(feature = "rtc-sync")]
    pub fn is_guessing(&self, keeper: &Timekeeper) -> bool {
        self.guessed_at == Some(keeper.steps())
    }

    pub(super) fn wants_edge(&self) -> bool {
        #[cfg(feature = "rtc-sync")]
        if self.sync.is_measuring() {
            return true;
        }
        self.pickup.is_some()
    }

    pub(super) fn forget_edges(&mut self) {
        (self.pickup, self.edge, self.seen, self.waited) = (None, None, None, Span::ZERO);
        #[cfg(feature = "rtc-sync")]
        self.sync.abandon_measurement();
    }

    pub(super) fn distrust(&mut self, error: RtcError) {
        (self.error, self.unreported) = (Some(error), true);
        self.forget_edges();
    }

    #[inline]
    pub fn take_unreported(&mut self) -> Option<RtcError> {
        self.error.filter(|_| core::mem::take(&mut self.unreported))
    }

    #[inline]
    pub fn tick<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) {
        if self.wants_edge() {
            self.await_edge(clock);
        }
    }

    #[inline(never)]
    fn await_edge<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) {
        // Ticks are counted and not time, which would run on while interrupts are held off.
        self.waited += self.tick;
        if self.blur != Span::ZERO
            && let Some(second) = self.cmos.glance(clock.counter().hardware())
            && self.seen.replace(second).is_some_and(|seen| seen != second)
        {
            self.note_edge(clock);
        }
        self.take_edge(clock);
        if self.waited > EDGE_TIMEOUT {
            self.distrust(RtcError::Stopped);
        }
    }

    /// Takes IRQ 8, and says whether it marks a second of an RTC that is trusted, and that is not
    /// about to be moved by a write.
    pub fn interrupt<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) -> bool {
        let updated = self.cmos.acknowledge(clock.counter().hardware());
        if updated && self.wants_edge() {
            self.note_edge(clock);
            self.take_edge(clock);
        }
        #[cfg(feature = "rtc-sync")]
        if self.sync.is_writing() {
            return false;
        }
        updated && self.error.is_none()
    }

    /// The stamp comes after the read, so any delay makes the RTC seem behind, and never ahead.
    fn note_edge<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) {
        self.waited = Span::ZERO;
        match self.readtodr(clock.counter().hardware()) {
            Ok(time) => self.edge = Some((time, clock.stamp())),
            Err(error) => self.distrust(error),
        }
    }

    fn take_edge<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) {
        let Some((time, stamp)) = self.edge else { return };
        let Some(mut keeper) = clock.try_lock() else { return };
        self.edge = None;
        match self.pickup.take() {
            Some(pickup) if pickup.phase == phase(&keeper) => {
                self.pick_up(&mut keeper, pickup, time.since_epoch() - stamp.raw);
            }
            #[cfg(feature = "rtc-sync")]
            None => self.measure(&mut keeper, time, stamp),
            _ => {}
        }
    }

    /// The first edge may have been noticed late, so it takes a second one to finish.
    fn pick_up(&mut self, keeper: &mut Timekeeper, mut pickup: Pickup, lead: Span) {
        let missed = lead - pickup.lead;
        let tolerance = PICKUP_TOLERANCE + if pickup.edges == 0 { Span::ZERO } else { self.blur };
        let stepped = missed > tolerance && keeper.catch_up(missed).is_ok();
        if stepped {
            (pickup.lead, pickup.phase) = (lead, phase(keeper));
        }
        pickup.edges += 1;
        self.pickup = (pickup.edges < 2).then_some(pickup);
    }
}
