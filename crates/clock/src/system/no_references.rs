//! What stands in for pulses and timecodes without the `timecodes` feature.

use crate::{Clock, Counter, Events, Span, Stamp, Timekeeper};

/// A receiver's port. There is none.
pub trait Wiring {
    /// The clock's state for it.
    type Room: Room;
}

impl Wiring for () {
    type Room = ();
}

/// The clock's state for pulses and timecodes.
pub trait Room {
    /// The state before `init`.
    const NEW: Self;

    fn start(&mut self, _: &impl Wiring, _: &Timekeeper) {}

    fn heeds(&mut self, _: &Events) -> bool {
        false
    }

    fn tick(&mut self, _: &impl Wiring, _: &Clock<impl Counter>) -> bool {
        false
    }

    fn next_tick(&mut self, _: &Clock<impl Counter>) -> Span {
        Span::MAX
    }

    fn takes_rtc_pulses(&mut self) -> bool {
        false
    }

    fn rtc_pulse(&mut self, _: &Stamp) {}
}

impl Room for () {
    const NEW: Self = ();
}
