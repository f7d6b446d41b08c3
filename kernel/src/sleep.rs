//! Sleeps that end between ticks.

use crate::{clock::CLOCK, idle};
use core::ops::ControlFlow::{Break, Continue};
use syncclock::{Deadline, Scale, Span};

/// The deadline that is `span` from now, whatever is done to UTC meanwhile.
pub fn after(span: Span) -> Deadline {
    Deadline { scale: Scale::Monotonic, at: CLOCK.monotonic() + span }
}

/// Halts until `deadline`.
pub fn until(deadline: Deadline) {
    until_or(deadline, || false);
}

/// Halts until `deadline` or until `woken`, which is asked after each interrupt. Returns whether it
/// was woken.
///
/// The clock is asked again each time too, so the sleep follows steps and leaps, and a timer that
/// is fast cannot end it.
pub fn until_or(deadline: Deadline, mut woken: impl FnMut() -> bool) -> bool {
    idle::wait(|| match CLOCK.time_until(deadline) {
        _ if woken() => Break(true),
        Span::ZERO => Break(false),
        left => Continue(Some(left)),
    })
}
