//! What a process's timers need from the kernel around them.

use super::table::Slot;
use super::thread::Thread;
use crate::Span;
use crate::calls::{Caller, Errno};
use crate::system::{Platform, SystemClock};

/// The kernel, as [`ProcessTimers`](super::ProcessTimers) sees it from any thread or interrupt.
///
/// None of these is called with the timers locked. Only `run` and `syscall` call
/// [`wake`](Self::wake), [`signal`](Self::signal) and [`readable`](Self::readable), so those may take
/// the scheduler's locks.
pub trait Kernel {
    /// The machine that the clock runs on.
    type Platform: Platform;
    /// The memory of the timers: an array of [`Slot`], or with a heap a `Vec`.
    type Slots: AsRef<[Slot]> + AsMut<[Slot]>;

    /// The clock.
    fn clock(&self) -> &SystemClock<Self::Platform>;

    /// Asks for a timer interrupt, which calls [`run`](super::ProcessTimers::run), after `wait` of
    /// raw time. It replaces this CPU's last request, and [`Span::MAX`] is none. Coming early does no
    /// harm. Interrupts are off, and the caller may be the scheduler.
    fn arm(&self, wait: Span);

    /// Ends a thread's [`block`](Task::block), or its next if it is in none.
    fn wake(&self, thread: u32);

    /// A signal is now [pending](super::ProcessTimers::pending_signals) for a process, or for one
    /// `thread` of it: wake a thread that can take it. Returns `false` if the signal is ignored and
    /// not blocked, and it is then dropped.
    fn signal(&self, process: u32, thread: Option<u32>, number: u8) -> bool;

    /// A timerfd has become readable: wake whoever polls it.
    fn readable(&self, _file: u32) {}

    /// Memory for at least `count` slots, to replace those that are full. Only calls that make a
    /// thread or a timer ask. Without any, such a call fails.
    fn allocate(&self, _count: usize) -> Option<Self::Slots> {
        None
    }
}

/// The thread that made a system call.
pub trait Task: Caller {
    /// What it was [spawned](super::ProcessTimers::spawn) with.
    fn thread(&self) -> &Thread;

    /// Blocks it until it is [woken](Kernel::wake). It may return sooner.
    fn block(&mut self);

    /// Whether a signal is pending that ends a wait.
    fn is_interrupted(&self) -> bool;

    /// Gives a new timerfd a descriptor. The `flags` are any of `O_NONBLOCK` and `O_CLOEXEC`.
    fn open(&mut self, _file: u32, _flags: u32) -> Result<i32, Errno> {
        Err(Errno::NotImplemented)
    }

    /// The timerfd of a descriptor: [`Errno::BadDescriptor`] if that is not open, and
    /// [`Errno::Invalid`] if it is something else.
    fn file(&self, _descriptor: i32) -> Result<u32, Errno> {
        Err(Errno::BadDescriptor)
    }

    /// How many timers its process may have from `timer_create`. The default is POSIX's least.
    fn timer_limit(&self) -> u32 {
        32
    }
}
