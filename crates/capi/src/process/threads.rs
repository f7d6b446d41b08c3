//! The life of a thread, its CPU time and its signals.

use core::ffi::c_int;
use core::ptr;

use syncclock::Span;
use syncclock::calls::Errno;
use syncclock::process::{CpuTimes, Thread};

use super::kernel::TIMERS;

/// The timers' part of a thread: keep one in each of yours. It starts as all zeros. The functions
/// from `syncclock_thread_spawn` to `syncclock_take_signal` do nothing for a null one.
#[repr(C, align(16))]
pub struct CThread {
    opaque: core::cell::UnsafeCell<[u64; 6]>,
}

const _: () = assert!(size_of::<Thread>() <= size_of::<CThread>());

impl CThread {
    pub(super) fn get(&self) -> &Thread {
        // SAFETY: it has the room and the alignment, and all zeros are a new thread.
        unsafe { &*ptr::from_ref(self).cast() }
    }
}

/// CPU time in nanoseconds, by the mode that it was spent in.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct CCpuTimes {
    /// In user mode.
    pub user: i64,
    /// In the kernel.
    pub system: i64,
}

/// What a timer's signal has in its `siginfo_t`, besides its number.
#[repr(C)]
pub struct CSignal {
    /// `si_code`: `SI_TIMER`, or for an itimer `SI_KERNEL`, and then the rest is zero.
    pub code: c_int,
    /// `si_timerid`.
    pub timer: c_int,
    /// `si_overrun`.
    pub overrun: c_int,
    /// `si_value`.
    pub value: u64,
}

/// Begins a thread, which has the number `id`, and is not yet running. The first with a `process`
/// number begins that process, with no timers and no CPU time, as `fork` does. Returns 0, `-EAGAIN`
/// if the slots have run out, or `-EINVAL` if the thread or its number is in use.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_thread_spawn(thread: Option<&CThread>, process: u32, id: u32) -> c_int {
    let spawned = thread.map_or(Err(Errno::Invalid), |it| TIMERS.spawn(it.get(), process, id));
    spawned.map_or_else(|errno| -(errno as c_int), |()| 0)
}

/// Does what `execve` does: deletes the process's POSIX timers, and their pending signals.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_thread_exec(thread: Option<&CThread>) {
    thread.inspect(|it| TIMERS.exec(it.get()));
}

/// Ends a thread. The last one ends its process with all its timers, and returns true. Then `times`,
/// unless it is null, gets those of the process and its children.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_thread_exit(
    thread: Option<&CThread>,
    times: Option<&mut CCpuTimes>,
) -> bool {
    let ended = thread.and_then(|it| TIMERS.exit(it.get()));
    if let Some((times, CpuTimes { user, system })) = times.zip(ended) {
        *times = CCpuTimes { user: user.as_nanos(), system: system.as_nanos() };
    }
    ended.is_some()
}

/// Adds the times of a child that has been waited for to its parent's `RUSAGE_CHILDREN`.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_thread_reap(parent: Option<&CThread>, child: CCpuTimes) {
    let [user, system] = [child.user, child.system].map(Span::from_nanos);
    parent.inspect(|it| TIMERS.reap(it.get(), CpuTimes { user, system }));
}

/// Call it at each context switch. Null is the idle loop, or a thread of the kernel's own.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_thread_switch(from: Option<&CThread>, to: Option<&CThread>) {
    TIMERS.switch(from.map(CThread::get), to.map(CThread::get));
}

/// Call it when the running thread leaves user mode, for a system call or for an interrupt.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_enter_kernel(thread: Option<&CThread>) {
    thread.inspect(|it| TIMERS.enter_kernel(it.get()));
}

/// Call it when the running thread goes to user mode.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_leave_kernel(thread: Option<&CThread>) {
    thread.inspect(|it| TIMERS.leave_kernel(it.get()));
}

/// The signals that timers have pending for a thread or its process. Bit 0 is signal 1.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_pending_signals(thread: Option<&CThread>) -> u64 {
    thread.map_or(0, |it| TIMERS.pending_signals(it.get()))
}

/// Takes the oldest of those with that `number`, to deliver it or to drop it, and returns whether
/// there was one. This arms its timer's next period. `signal` may be null.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_take_signal(
    thread: Option<&CThread>,
    number: c_int,
    signal: Option<&mut CSignal>,
) -> bool {
    let taken =
        u8::try_from(number).ok().and_then(|number| TIMERS.take_signal(thread?.get(), number));
    if let Some((signal, it)) = signal.zip(taken) {
        *signal = CSignal { code: it.code, timer: it.timer, overrun: it.overrun, value: it.value };
    }
    taken.is_some()
}
