//! The state of the drivers, and the work that they leave to the tick.

use syncclock::rtc::{Policy, RtcError};
use syncclock::{Clock, Events, Span, Timekeeper};

use crate::counters::{Counters, Steward};
use crate::hardware::Hardware;
#[cfg(feature = "discipline")]
use crate::reference::wiring::References;
use crate::rtc::cmos::Cmos;

/// It is built in place, since it is large for a kernel's stack.
pub struct Drivers {
    pub steward: Steward,
    /// The next tick has [work](Self::work), whatever its events.
    pub busy: bool,
    pub cmos: Cmos,
    pub rtc: Policy,
    #[cfg(feature = "discipline")]
    pub references: References,
}

impl Drivers {
    pub const fn new() -> Self {
        Self {
            steward: Steward::NEW,
            busy: true,
            cmos: Cmos::unknown(),
            rtc: Policy::NEW,
            #[cfg(feature = "discipline")]
            references: References::NEW,
        }
    }

    /// Whether a tick with these events has [work](Self::work).
    #[inline]
    pub fn has_work(&mut self, events: &Events) -> bool {
        let heeded = self.rtc.heeds(events);
        #[cfg(feature = "discipline")]
        let heeded = self.references.receiver.heeds(events) || heeded;
        heeded || self.busy
    }

    /// Does what needs the chips or the clock's lock. Returns a new fault of the RTC, if there is
    /// `room` to report one.
    #[inline(never)]
    pub fn work<H: Hardware>(
        &mut self,
        clock: &Clock<Counters<H>>,
        events: Events,
        room: bool,
    ) -> Option<RtcError> {
        let hardware = clock.counter().hardware();
        self.rtc.tick(&self.cmos.on(hardware), clock, &events);
        let fault = if room { self.rtc.take_fault() } else { None };
        self.busy = self.rtc.is_busy();
        // This comes second, so that the RTC's first pulse meets a clock that has its fraction.
        #[cfg(feature = "discipline")]
        {
            let references = &mut self.references;
            references.receiver.tick(&references.port(hardware), clock);
            self.busy |= references.receiver.is_busy();
        }
        fault
    }

    /// How long the next tick may be in coming, for all that the RTC and the receiver care. That
    /// tick then has work.
    pub fn next_tick<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) -> Span {
        self.busy = true;
        let wait = self.rtc.next_tick(&self.cmos.on(clock.counter().hardware()), clock);
        #[cfg(feature = "discipline")]
        let wait = wait.min(self.references.receiver.next_tick(clock));
        wait
    }

    /// Sets the RTC and the timecode port up again after a sleep.
    #[inline(never)]
    pub fn resume(&mut self, hardware: &impl Hardware, _keeper: &Timekeeper) {
        self.rtc.resume(&self.cmos.on(hardware));
        #[cfg(feature = "discipline")]
        self.references.start(hardware, _keeper);
    }
}
