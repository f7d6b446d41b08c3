//! The state of the drivers, and the work that they leave to the tick.

use syncclock::{Clock, Events, Span, Timekeeper};

use crate::counters::{Counters, Steward};
use crate::error::RtcError;
use crate::hardware::Hardware;
#[cfg(feature = "discipline")]
use crate::reference::receiver::Receiver;
use crate::rtc::todr::Todr;
#[cfg(feature = "rtc-sync")]
use crate::rtc::upkeep::{Rtc, Upkeep};

/// It is built in place, since it is large for a kernel's stack.
pub struct Drivers {
    pub steward: Steward,
    /// The nominal tick.
    pub tick: Span,
    /// The next tick has [work](Self::work), whatever its events.
    pub busy: bool,
    pub todr: Todr,
    #[cfg(feature = "rtc-sync")]
    pub upkeep: Upkeep,
    #[cfg(feature = "discipline")]
    pub receiver: Receiver,
}

impl Drivers {
    pub const NEW: Self = Self {
        steward: Steward::NEW,
        tick: Span::ZERO,
        busy: true,
        todr: Todr::NEW,
        #[cfg(feature = "rtc-sync")]
        upkeep: Upkeep::NEW,
        #[cfg(feature = "discipline")]
        receiver: Receiver::NEW,
    };

    #[cfg(feature = "rtc-sync")]
    pub fn rtc<'a, H: Hardware>(
        &'a mut self,
        clock: &'a Clock<Counters<H>>,
        keeper: &'a mut Timekeeper,
    ) -> Rtc<'a, H> {
        Rtc::new(clock, keeper, &mut self.todr, &mut self.upkeep)
    }

    /// Whether a tick with these events has [work](Self::work).
    #[inline]
    pub fn has_work(&self, events: &Events) -> bool {
        let Events { second, zone_changed, stepped, leap, .. } = *events;
        let news = second || zone_changed || stepped.is_some() || leap.is_some();
        (cfg!(feature = "rtc-sync") && news) || self.busy
    }

    /// Does what needs the chips or the clock's lock. Returns a new fault of the RTC, if there is
    /// `room` to report one.
    #[inline(never)]
    pub fn work<H: Hardware>(
        &mut self,
        clock: &Clock<Counters<H>>,
        _events: Events,
        room: bool,
    ) -> Option<RtcError> {
        #[cfg(feature = "rtc-sync")]
        {
            self.upkeep.note(&_events);
            if !self.busy && !self.upkeep.is_busy() {
                return None;
            }
        }
        let hardware = clock.counter().hardware();
        let due = self.todr.tick(hardware, &|| clock.raw());
        // An RTC that has just failed has to let go of the clock.
        #[cfg(feature = "rtc-sync")]
        let due = due || self.todr.has_unreported() || self.upkeep.is_busy();
        if due && let Some(mut keeper) = clock.try_lock() {
            self.serve_rtc(clock, &mut keeper);
        }
        // This comes second, so that the RTC's first pulse meets a clock that has its fraction.
        #[cfg(feature = "discipline")]
        if self.receiver.is_busy() {
            self.receiver.work(clock);
        }
        let fault = if room { self.todr.take_unreported() } else { None };
        self.busy = self.is_busy();
        fault
    }

    #[inline(never)]
    fn serve_rtc<H: Hardware>(&mut self, _clock: &Clock<Counters<H>>, keeper: &mut Timekeeper) {
        #[cfg(feature = "rtc-sync")]
        self.rtc(_clock, keeper).tick();
        #[cfg(not(feature = "rtc-sync"))]
        self.todr.take_edge(keeper);
    }

    /// How long the next tick may be in coming, for all that the RTC and the receiver care.
    pub fn patience(&self) -> Span {
        if self.any_busy(self.todr.is_busy() && !self.todr.awaits_interrupt()) {
            self.tick
        } else if self.todr.is_busy() {
            Span::SECOND
        } else {
            Span::MAX
        }
    }

    fn is_busy(&self) -> bool {
        self.any_busy(self.todr.is_busy())
    }

    /// Whether the RTC's chip is `busy`, or any other driver is.
    fn any_busy(&self, busy: bool) -> bool {
        #[cfg(feature = "rtc-sync")]
        let busy = busy || self.upkeep.is_busy();
        #[cfg(feature = "discipline")]
        let busy = busy || self.receiver.is_busy();
        busy
    }
}
