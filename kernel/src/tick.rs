//! What calls the clock's `tick`: the PIT at 18.2 Hz, or the local APIC's timer when it is needed.

use crate::{
    clock::{self, CLOCK},
    machine::{apic, interrupts, pic, trap::Registers},
    trap,
};
use core::{
    fmt,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};
use spin::{Once, mutex::SpinMutex};
use syncclock::{Span, timer::Timers};
use syncclock_pc::ApicTimer;
use x86_64::structures::idt::InterruptStackFrame;

const PIT_IRQ: u8 = 0;
const TIMER_VECTOR: u8 = 48;

/// A little more than the PIT's period. A processor that is at work ticks this often without a PIT
/// too, since a program may read the coarse clocks or steer at any time.
const PERIOD: Span = Span::from_millis(60);

/// Long enough for a process to be woken.
const WAKING: Span = Span::from_micros(10);

/// Unset while the PIT ticks.
static TICKLESS: Once<Reason> = Once::new();
static TIMER: Once<ApicTimer> = Once::new();
static TAKEN: AtomicU64 = AtomicU64::new(0);
static TIMES: SpinMutex<Times> =
    SpinMutex::new(Times { tick: Span::ZERO, alarm: Span::MAX, armed: Span::MAX });

/// Called last in each interrupt of the APIC's timer, which cancels any [alarm](set_alarm).
pub static ON_ALARM: Once<fn(&mut Registers)> = Once::new();

/// What the APIC's timer serves, as raw times. [`Span::MAX`] is none.
struct Times {
    /// Without a PIT, when the clock is next to tick.
    tick: Span,
    alarm: Span,
    /// The interrupt that has been asked for.
    armed: Span,
}

impl Times {
    fn arm(&mut self, now: Span, at: Span) {
        self.armed = at;
        TIMER.wait().arm(at - now);
    }

    /// Ticks the clock, and returns the time after that.
    fn tick(&mut self) -> Span {
        clock::tick();
        let (wait, now) = (CLOCK.next_tick().min(PERIOD), CLOCK.raw());
        self.tick = now + wait;
        now
    }

    fn arm_by(&mut self, now: Span, at: Span) {
        if at < self.armed {
            self.arm(now, at);
        }
    }
}

/// Why the PIT does not tick.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Reason {
    Asked,
    No8259,
    NoPit,
}

/// Starts the interrupts of the PIT or, if there is a reason, those of the APIC's timer.
pub(crate) fn start(tickless: Option<Reason>) {
    // SAFETY: the entry is a trap.
    unsafe { interrupts::install_entry(TIMER_VECTOR, apic_entry) };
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
    let timer = || timers.next_timer(&CLOCK).unwrap_or(Span::MAX);
    if TICKLESS.is_completed() {
        let times = &mut *TIMES.lock();
        // A tick that would be due on waking for the alarm comes now instead, and holds up nobody.
        if (times.tick..CLOCK.raw() + PERIOD).contains(&(times.alarm + WAKING)) {
            times.tick();
        }
        let (tick, timer, now) = (CLOCK.next_tick(), timer(), CLOCK.raw());
        times.tick = times.tick.min(now + tick);
        times.arm(now, times.alarm.min(now + tick.min(timer)));
    } else if let Some(timer) = Some(timer()).filter(|&it| it <= PERIOD) {
        let now = CLOCK.raw();
        TIMES.lock().arm_by(now, now + timer);
    }
}

/// Without a PIT, ticks if that is due, and once a `PERIOD` until the next halt. Interrupts must be
/// off.
pub(crate) fn resume() {
    if TICKLESS.is_completed() {
        let (now, times) = (CLOCK.raw(), &mut *TIMES.lock());
        let now = if now < times.tick { now } else { times.tick() };
        times.arm_by(now, times.tick);
    }
}

/// Sees that the APIC's timer interrupts after `wait`, whatever else it is asked for. Outside a halt
/// it does so within a `PERIOD`, since a tick may move the clock. Interrupts must be off.
pub fn set_alarm(wait: Span) {
    let times = &mut *TIMES.lock();
    times.alarm = wait;
    if wait != Span::MAX {
        let now = CLOCK.raw();
        times.alarm = now + wait;
        times.arm_by(now, now + wait.min(PERIOD));
    }
}

extern "x86-interrupt" fn pit_interrupt(_: InterruptStackFrame) {
    TAKEN.fetch_add(1, Relaxed);
    clock::tick();
    pic::end_of_interrupt(PIT_IRQ);
}

#[unsafe(naked)]
unsafe extern "C" fn apic_entry() {
    trap!(apic_interrupt)
}

/// While the PIT ticks, this only ends a halt or sounds the alarm.
extern "C" fn apic_interrupt(registers: &mut Registers) {
    TAKEN.fetch_add(1, Relaxed);
    let mut times = TIMES.lock();
    (times.alarm, times.armed) = (Span::MAX, Span::MAX);
    drop(times);
    resume();
    apic::end_of_interrupt();
    if let Some(on_alarm) = ON_ALARM.get() {
        on_alarm(registers);
    }
}
