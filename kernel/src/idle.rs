//! Waiting: the processor does background work if any is due, and otherwise halts.

use crate::{clock::CLOCK, tick};
use core::{
    mem,
    ops::ControlFlow::{self, Break, Continue},
};
use heapless::Vec;
use spin::mutex::SpinMutex;
use syncclock::{Deadline, Scale, Span};
use x86_64::instructions::interrupts;

/// The network and the screen. Interrupt handlers do not take this lock.
static BACKGROUND: SpinMutex<Vec<Background, 2>> = SpinMutex::new(Vec::new());

/// Work for the time in which the kernel would otherwise halt.
#[derive(Clone, Copy, Debug)]
pub struct Background {
    /// The raw time at which it is next due, if ever. It is asked after every interrupt.
    pub due: fn() -> Option<Span>,
    /// Does it, with interrupts on, and without waiting.
    pub work: fn(),
}

/// Adds background work, for good.
pub fn add(background: Background) {
    BACKGROUND.lock().push(background).expect("there is a place for each kind of work");
}

/// Halts until `poll` has a result, and returns it with interrupts on.
///
/// `poll` is asked after every interrupt. It runs with interrupts off, so that none can slip in
/// before the halt.
pub fn wait_for<T>(mut poll: impl FnMut() -> Option<T>) -> T {
    wait(|| poll().map_or(Continue(None), Break))
}

/// Like [`wait_for`], but `poll` may also name the longest raw time until it is asked again.
pub(crate) fn wait<T>(mut poll: impl FnMut() -> ControlFlow<T, Option<Span>>) -> T {
    let mut halted = false;
    let go_on = |halted: &mut bool| {
        if mem::take(halted) {
            tick::resume();
        }
        interrupts::enable();
    };
    loop {
        interrupts::disable();
        let left = match poll() {
            Break(result) => {
                go_on(&mut halted);
                return result;
            }
            Continue(left) => left,
        };
        match next_work() {
            Some((Span::ZERO, work)) => {
                go_on(&mut halted);
                work();
            }
            next => {
                tick::halt(next.map(|(wait, _)| wait).into_iter().chain(left).min());
                halted = true;
            }
        }
    }
}

/// The work that is due first, and the raw time until then.
fn next_work() -> Option<(Span, fn())> {
    let due = |it: &Background| Some(((it.due)()?, it.work));
    let (at, work) = BACKGROUND.lock().iter().filter_map(due).min_by_key(|&(at, _)| at)?;
    Some((CLOCK.time_until(Deadline { scale: Scale::Raw, at }), work))
}
