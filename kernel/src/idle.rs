//! Waiting: the processor runs any task that is due, and otherwise halts until the next timer.

use crate::{clock::CLOCK, tick};
use core::mem;
use spin::{Once, mutex::SpinMutex};
use syncclock::{
    Deadline, Scale, Span,
    timer::{TimerId, Timers},
};
use x86_64::instructions::interrupts::{self, without_interrupts};

/// The timers of the one sleeper, the network and the screen. A sleeper's has no task.
pub(crate) static TIMERS: SpinMutex<Timers<Option<&Task>, 3>> = SpinMutex::new(Timers::new());

/// Work for the time in which the kernel would otherwise halt. A handler may ask for it.
#[derive(Debug, Default)]
pub struct Task {
    work: Once<fn()>,
    timer: SpinMutex<Option<TimerId>>,
}

impl Task {
    /// A task that does nothing until it is [started](Self::start).
    pub const fn new() -> Self {
        Self { work: Once::new(), timer: SpinMutex::new(None) }
    }

    /// Gives it its work, which runs with interrupts on and must not wait.
    pub fn start(&self, work: fn()) {
        self.work.call_once(|| work);
    }

    /// Has it run once, as soon as it can.
    pub fn wake(&'static self) {
        self.wake_by(CLOCK.raw());
    }

    /// Has it run once at that raw time, unless it is due sooner.
    pub fn wake_by(&'static self, at: Span) {
        without_interrupts(|| {
            let (timer, timers) = (&mut *self.timer.lock(), &mut *TIMERS.lock());
            if timer.and_then(|id| timers.deadline(id)).is_none_or(|due| at < due.at) {
                timer.map(|id| timers.cancel(id));
                let set = timers.set(Deadline { scale: Scale::Raw, at }, Some(self));
                *timer = Some(set.unwrap_or_else(|error| panic!("{error}")));
            }
        });
    }
}

/// Halts until `poll` has a result, and returns it with interrupts on.
///
/// `poll` is asked after every interrupt. It runs with interrupts off, so that none can slip in
/// before the halt.
pub fn wait_for<T>(mut poll: impl FnMut() -> Option<T>) -> T {
    let mut halted = false;
    loop {
        interrupts::disable();
        if let Some(result) = poll() {
            carry_on(halted);
            return result;
        }
        let expired = TIMERS.lock().expire(&CLOCK);
        match expired.map(|timer| timer.value.and_then(|task| task.work.get())) {
            Some(Some(work)) => {
                carry_on(mem::take(&mut halted));
                work();
            }
            Some(None) => {}
            None => {
                tick::wake_for(&TIMERS.lock());
                halted = true;
                interrupts::enable_and_hlt();
            }
        }
    }
}

fn carry_on(has_halted: bool) {
    if has_halted {
        tick::resume();
    }
    interrupts::enable();
}
