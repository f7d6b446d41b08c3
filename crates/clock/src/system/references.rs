//! Where a platform's pulses and timecodes come from. A platform without a port pays for neither.

use crate::timecode::{Input, Port, Receiver};
use crate::{Clock, Counter, Events, Span, Stamp, Timekeeper};

/// Where the pulse per second comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PpsSource {
    /// Nowhere.
    #[default]
    None,
    /// The receiver's port: on a PC, the rising edge of its DCD.
    Dcd,
    /// The RTC's interrupt. While it is the source, the clock is not written back to the RTC.
    Rtc,
}

/// What the outside references have delivered. The counters wrap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReferenceReport {
    /// Where pulses are taken from.
    pub pps_source: PpsSource,
    /// Whether the receiver's port is there, and so could be the source.
    pub has_dcd: bool,
    /// Whether the RTC could be.
    pub has_rtc_pulse: bool,
    /// Pulses taken.
    pub pulses: u32,
    /// RMC and ZDA sentences that gave a time.
    pub timecodes: u32,
    /// Lines that were malformed, too long, or failed their checksum.
    pub bad_lines: u32,
    /// The receiver's [delay](super::SystemClock::set_timecode_delay).
    pub delay: Span,
    /// How far out that may be.
    pub accuracy: Span,
}

/// A receiver's [`Port`], or `()`.
pub trait Wiring {
    /// The clock's state for it.
    type Room: Room;

    /// The port.
    fn port(&self) -> &impl Port;
}

impl<P: Port> Wiring for P {
    type Room = References;

    fn port(&self) -> &impl Port {
        self
    }
}

impl Wiring for () {
    type Room = ();

    fn port(&self) -> &impl Port {
        struct Absent;

        impl Port for Absent {
            fn poll(&self) -> Option<Input> {
                None
            }
        }

        &Absent
    }
}

/// The clock's state for a port.
pub struct References {
    pub(super) has_port: bool,
    pub(super) source: PpsSource,
    pub(super) receiver: Receiver,
}

/// The clock's state for pulses and timecodes, or `()`.
pub trait Room {
    /// The state before `init`.
    const NEW: Self;

    fn get(&mut self) -> Option<&mut References>;

    /// Sets the port up, at boot or after a sleep.
    fn start(&mut self, wiring: &impl Wiring, keeper: &Timekeeper) {
        let Some(references) = self.get() else { return };
        references.has_port = wiring.port().open();
        if references.has_port {
            references.receiver.start(keeper);
        }
    }

    /// Whether a tick with these events matters to it.
    #[inline]
    fn heeds(&mut self, events: &Events) -> bool {
        self.get().is_some_and(|it| it.receiver.heeds(events))
    }

    /// Takes a tick, and says whether it wants the next.
    #[inline]
    fn tick(&mut self, wiring: &impl Wiring, clock: &Clock<impl Counter>) -> bool {
        self.get().is_some_and(|References { receiver, .. }| {
            receiver.tick(wiring.port(), clock);
            receiver.is_busy()
        })
    }

    fn next_tick(&mut self, clock: &Clock<impl Counter>) -> Span {
        self.get().map_or(Span::MAX, |it| it.receiver.next_tick(clock))
    }

    fn takes_rtc_pulses(&mut self) -> bool {
        self.get().is_some_and(|it| it.source == PpsSource::Rtc)
    }

    fn rtc_pulse(&mut self, pulse: &Stamp) {
        if let Some(references) = self.get() {
            references.receiver.other_pulse(pulse);
        }
    }
}

impl Room for References {
    const NEW: Self = Self { has_port: false, source: PpsSource::None, receiver: Receiver::NEW };

    fn get(&mut self) -> Option<&mut References> {
        Some(self)
    }
}

impl Room for () {
    const NEW: Self = ();

    fn get(&mut self) -> Option<&mut References> {
        None
    }
}
