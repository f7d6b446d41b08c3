//! Sleeps that end between ticks. They follow steps and leaps, as the timer queue does.

use crate::{
    clock::CLOCK,
    idle::{TIMERS, wait_for},
};
use syncclock::{Deadline, Span, timer};
use x86_64::instructions::interrupts::without_interrupts;

/// The deadline that is `span` from now, whatever is done to UTC meanwhile.
pub fn after(span: Span) -> Deadline {
    timer::after(&CLOCK, span)
}

/// Halts until `deadline`.
pub fn until(deadline: Deadline) {
    until_or(deadline, || false);
}

/// Halts until `deadline` or until `woken`, which is asked after each interrupt. Returns whether it
/// was woken.
pub fn until_or(deadline: Deadline, mut woken: impl FnMut() -> bool) -> bool {
    let set = without_interrupts(|| TIMERS.lock().set(deadline, None));
    let timer = set.unwrap_or_else(|error| panic!("{error}"));
    wait_for(|| {
        let (woken, timers) = (woken(), &mut *TIMERS.lock());
        if woken {
            timers.cancel(timer);
        }
        timers.deadline(timer).is_none().then_some(woken)
    })
}
