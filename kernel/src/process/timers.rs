//! All that the library's timers, CPU clocks and timed waits need from this kernel.

use super::{
    caller::{PID, Process, Result},
    descriptors::{self, Object},
    masks,
};
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use syncclock::{
    Span,
    calls::Errno,
    process::{Kernel, ProcessTimers, Slot, Task, Thread},
    system::SystemClock,
};
use syncclock_kernel::{
    clock::{CLOCK, Machine},
    idle,
    machine::memory,
    tick,
};

pub static TIMERS: ProcessTimers<Glue> = ProcessTimers::new(Glue, &mut []);
pub static THREAD: Thread = Thread::new();
static WOKEN: AtomicBool = AtomicBool::new(false);

pub struct Glue;

impl Kernel for Glue {
    type Platform = Machine;
    type Slots = &'static mut [Slot];

    fn clock(&self) -> &SystemClock<Machine> {
        &CLOCK
    }

    fn arm(&self, wait: Span) {
        tick::set_alarm(wait);
    }

    fn wake(&self, _: u32) {
        WOKEN.store(true, Relaxed);
    }

    fn signal(&self, _: u32, _: Option<u32>, number: u8) -> bool {
        self.wake(PID);
        masks::admit(number)
    }

    fn readable(&self, _: u32) {
        self.wake(PID);
    }

    fn allocate(&self, count: usize) -> Option<Self::Slots> {
        memory::allocate_array(count, Slot::EMPTY)
    }
}

impl Task for Process {
    fn thread(&self) -> &Thread {
        &THREAD
    }

    /// Any interrupt or task may have moved the clock, so the timers are run after each.
    fn block(&mut self) {
        TIMERS.switch(Some(&THREAD), None);
        idle::wait_for(|| {
            if !WOKEN.load(Relaxed) {
                TIMERS.run();
            }
            WOKEN.swap(false, Relaxed).then_some(())
        });
        TIMERS.switch(None, Some(&THREAD));
    }

    fn is_interrupted(&self) -> bool {
        pending() & !masks::blocked() & !masks::IGNORED.load(Relaxed) != 0
    }

    fn open(&mut self, file: u32, flags: u32) -> Result<i32> {
        descriptors::open(Object::Timer(file), flags)
    }

    fn file(&self, descriptor: i32) -> Result<u32> {
        match descriptors::get(descriptor)?.object {
            Object::Timer(file) => Ok(file),
            _ => Err(Errno::Invalid),
        }
    }

    fn timer_limit(&self) -> u32 {
        16_000
    }
}

/// The signals that are pending, from either source.
pub fn pending() -> u64 {
    masks::SENT.load(Relaxed) | TIMERS.pending_signals(&THREAD)
}
