//! What calls the clock's `tick`: the PIT at 18.2 Hz, or the local APIC's timer when it is needed.

use crate::{
    clock::{self, CLOCK},
    machine::{apic, interrupts, pic},
};
use core::{
    fmt,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};
use spin::Once;
use syncclock::{Span, timer::Timers};
use syncclock_pc::ApicTimer;
use x86_64::structures::idt::InterruptStackFrame;

const PIT_IRQ: u8 = 0;
const TIMER_VECTOR: u8 = 48;

/// A little more than the PIT's period. A processor that is at work ticks this often without a PIT
/// too, since a program may read the coarse clocks or steer at any time.
const PERIOD: Span = Span::from_millis(60);

/// Unset while the PIT ticks.
static TICKLESS: Once<Reason> = Once::new();
static TIMER: Once<ApicTimer> = Once::new();
static TAKEN: AtomicU64 = AtomicU64::new(0);

/// Why the PIT does not tick.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Reason {
    Asked,
    No8259,
    NoPit,
}

/// Starts the interrupts of the PIT or, if there is a reason, those of the APIC's timer.
pub(crate) fn start(tickless: Option<Reason>) {
    interrupts::install(TIMER_VECTOR, apic_interrupt);
    // SAFETY: the APIC is enabled in that mode, and the vector has a handler.
    let timer = unsafe { ApicTimer::new(apic::access(), TIMER_VECTOR, &CLOCK) };
    TIMER.call_once(|| timer.unwrap_or_else(|error| panic!("{error}")));
    match tickless {
        Some(reason) => {
            TICKLESS.call_once(|| reason);
            resume();
        }
        None => interrupts::attach_directly(PIT_IRQ, pit_interrupt),
    }
}

/// Displays what ticks, and why.
#[derive(Clone, Copy, Debug)]
pub struct Source;

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let why = match TICKLESS.get() {
            None => return f.write_str("the PIT ticks at 18.2 Hz"),
            Some(Reason::Asked) => "as --tickless asks",
            Some(Reason::No8259) => "since there is no 8259",
            Some(Reason::NoPit) => "since no PIT counts",
        };
        write!(f, "the {} timer ticks on demand, {why}", apic::mode())
    }
}

/// The interrupts so far from both timers.
pub fn taken() -> u64 {
    TAKEN.load(Relaxed)
}

/// Before a halt: sees that an interrupt comes when the clock or one of the `timers` needs it.
/// Interrupts must be off. After the halt, call [`resume`] before any long work.
pub(crate) fn wake_for<T, const N: usize>(timers: &Timers<T, N>) {
    if TICKLESS.is_completed() {
        arm(timers.next_wake(&CLOCK));
    } else if let Some(wait) = timers.next_timer(&CLOCK).filter(|&wait| wait <= PERIOD) {
        arm(wait);
    }
}

/// Without a PIT, ticks now, and once a `PERIOD` until the next halt. Interrupts must be off.
pub(crate) fn resume() {
    if TICKLESS.is_completed() {
        clock::tick();
        arm(CLOCK.next_tick().min(PERIOD));
    }
}

fn arm(wait: Span) {
    TIMER.wait().arm(wait);
}

extern "x86-interrupt" fn pit_interrupt(_: InterruptStackFrame) {
    TAKEN.fetch_add(1, Relaxed);
    clock::tick();
    pic::end_of_interrupt(PIT_IRQ);
}

/// While the PIT ticks, this only ends a halt.
extern "x86-interrupt" fn apic_interrupt(_: InterruptStackFrame) {
    TAKEN.fetch_add(1, Relaxed);
    resume();
    apic::end_of_interrupt();
}
