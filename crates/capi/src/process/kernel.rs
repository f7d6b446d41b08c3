//! What the timers of processes need from the kernel.

use core::ffi::{c_int, c_void};
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::{Acquire, Release};
use core::{ptr, slice};

use syncclock::Span;
use syncclock::process::{Kernel, ProcessTimers, Slot};
use syncclock::system::SystemClock;

use crate::machine::{CLOCK, Machine};
use crate::values::{INVALID, nanos};

/// Room for one thread, POSIX timer or timerfd. A process takes three more, and the library one.
#[repr(C, align(16))]
pub struct CProcessSlot {
    opaque: [u64; 48],
}

const _: () = assert!(size_of::<Slot>() <= size_of::<CProcessSlot>());

/// The kernel, as the timers of processes see it. None of its functions is called with them locked.
/// The first five are needed, and the rest may be null or zero. A `context` is that of the
/// `syncclock_caller` whose call is in progress.
#[repr(C)]
pub struct CKernel {
    /// Asks for a timer interrupt, which calls `syncclock_process_run`, after so many nanoseconds. It
    /// replaces this CPU's last request, and `INT64_MAX` is none. Coming early does no harm.
    /// Interrupts are off, and the caller may be the scheduler.
    pub arm: Option<unsafe extern "C" fn(nanoseconds: i64)>,
    /// Ends a thread's `block`, or its next if it is in none. This, `signal` and `readable` are
    /// called only by `syncclock_process_run` and `syncclock_process_syscall`.
    pub wake: Option<unsafe extern "C" fn(thread: u32)>,
    /// A signal is now pending for a process, or unless `thread` is 0 for that thread: wake one that
    /// can take it. Returns false if the signal is ignored and not blocked, and it is then dropped.
    pub signal: Option<unsafe extern "C" fn(process: u32, thread: u32, number: c_int) -> bool>,
    /// Blocks the calling thread until it is woken. It may return sooner.
    pub block: Option<unsafe extern "C" fn(context: *mut c_void)>,
    /// Whether the calling thread has a signal pending that ends a wait.
    pub is_interrupted: Option<unsafe extern "C" fn(context: *mut c_void) -> bool>,
    /// Gives a new timerfd a descriptor and returns that, or a negative number if none is left. The
    /// `flags` are any of Linux's `O_NONBLOCK` and `O_CLOEXEC`.
    pub open:
        Option<unsafe extern "C" fn(context: *mut c_void, file: c_int, flags: c_int) -> c_int>,
    /// Returns the timerfd of a descriptor, `-EBADF` if that is not open, or `-EINVAL` if it is
    /// something else.
    pub file: Option<unsafe extern "C" fn(context: *mut c_void, descriptor: c_int) -> c_int>,
    /// A timerfd has become readable: wake whoever polls it.
    pub readable: Option<unsafe extern "C" fn(file: c_int)>,
    /// Returns an array of `count` slots, to replace those that are full; or null.
    pub allocate: Option<unsafe extern "C" fn(count: usize) -> *mut CProcessSlot>,
    /// Takes back an array that `allocate` gave.
    pub release: Option<unsafe extern "C" fn(slots: *mut CProcessSlot)>,
    /// How many timers a process may have from `timer_create`; 0 is 32.
    pub timer_limit: u32,
}

static KERNEL: AtomicPtr<CKernel> = AtomicPtr::new(ptr::null_mut());
pub(super) static TIMERS: ProcessTimers<Installed> = ProcessTimers::new(Installed, Slots::NONE);

/// One of the kernel's fields, or `None` before the start.
pub(super) fn hook<T>(field: impl FnOnce(&CKernel) -> Option<T>) -> Option<T> {
    // SAFETY: it is null, or the caller of `syncclock_process_start` vouched for it.
    unsafe { KERNEL.load(Acquire).as_ref() }.and_then(field)
}

/// The kernel's array.
pub(super) struct Slots {
    start: *mut Slot,
    count: usize,
    is_allocated: bool,
}

// SAFETY: the array has been given to the timers, whose lock guards it.
unsafe impl Send for Slots {}

impl Slots {
    const NONE: Self = Self { start: ptr::null_mut(), count: 0, is_allocated: false };

    /// # Safety
    ///
    /// `start` is null, or an array of `count` that nothing else uses.
    unsafe fn new(start: *mut CProcessSlot, count: usize, is_allocated: bool) -> Option<Self> {
        let start = Some(start.cast::<Slot>()).filter(|it| !it.is_null() && it.is_aligned())?;
        // SAFETY: the caller vouches for the array, and the assertion above for the size.
        (0..count).for_each(|index| unsafe { start.add(index).write(Slot::EMPTY) });
        Some(Self { start, count, is_allocated })
    }
}

impl AsRef<[Slot]> for Slots {
    fn as_ref(&self) -> &[Slot] {
        // SAFETY: `new` has filled the array.
        if self.count == 0 { &[] } else { unsafe { slice::from_raw_parts(self.start, self.count) } }
    }
}

impl AsMut<[Slot]> for Slots {
    fn as_mut(&mut self) -> &mut [Slot] {
        match self.count {
            0 => &mut [],
            // SAFETY: as in `as_ref`.
            count => unsafe { slice::from_raw_parts_mut(self.start, count) },
        }
    }
}

impl Drop for Slots {
    fn drop(&mut self) {
        if let Some(release) = hook(|it| it.release).filter(|_| self.is_allocated) {
            // SAFETY: the function has been vouched for, and the array is `allocate`'s.
            unsafe { release(self.start.cast()) }
        }
    }
}

/// The [`CKernel`] that the timers were started with.
pub(super) struct Installed;

impl Kernel for Installed {
    type Platform = Machine;
    type Slots = Slots;

    fn clock(&self) -> &SystemClock<Machine> {
        &CLOCK
    }

    fn arm(&self, wait: Span) {
        // SAFETY: the caller of `syncclock_process_start` vouched for each of these functions.
        hook(|it| it.arm.map(|arm| unsafe { arm(nanos(wait)) }));
    }

    fn wake(&self, thread: u32) {
        // SAFETY: as in `arm`.
        hook(|it| it.wake.map(|wake| unsafe { wake(thread) }));
    }

    fn signal(&self, process: u32, thread: Option<u32>, number: u8) -> bool {
        // SAFETY: as in `arm`.
        hook(|it| it.signal)
            .is_some_and(|signal| unsafe { signal(process, thread.unwrap_or(0), number.into()) })
    }

    fn readable(&self, file: u32) {
        // SAFETY: as in `arm`.
        hook(|it| it.readable.map(|readable| unsafe { readable(file as c_int) }));
    }

    fn allocate(&self, count: usize) -> Option<Slots> {
        // SAFETY: as in `arm`, and what it returns is ours.
        hook(|it| it.allocate)
            .and_then(|allocate| unsafe { Slots::new(allocate(count), count, true) })
    }
}

/// Starts the timers of processes, in an array of `count` slots. That may be null if the kernel can
/// `allocate`. Returns 0, or `-EINVAL` for a missing function, missing memory or a second start.
///
/// # Safety
///
/// The `kernel` never changes or moves, and its functions are safe to call. Nothing else uses the
/// `slots`, and no other call overlaps this one.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_process_start(
    kernel: Option<&'static CKernel>,
    slots: *mut CProcessSlot,
    count: usize,
) -> c_int {
    let Some(
        kernel @ CKernel {
            arm: Some(_),
            wake: Some(_),
            signal: Some(_),
            block: Some(_),
            is_interrupted: Some(_),
            ..
        },
    ) = kernel.filter(|_| KERNEL.load(Acquire).is_null())
    else {
        return INVALID;
    };
    // SAFETY: the caller vouches for the array.
    let has_slots =
        unsafe { Slots::new(slots, count, false) }.is_some_and(|it| TIMERS.grow(it).is_ok());
    if !has_slots && kernel.allocate.is_none() {
        return INVALID;
    }
    KERNEL.store(ptr::from_ref(kernel).cast_mut(), Release);
    0
}

/// Fires the timers of processes that are due, and asks for the next interrupt. Call it in each
/// timer interrupt, after `syncclock_hardclock`, and after the kernel itself has set or steered the
/// clock.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_process_run() {
    TIMERS.run();
}
