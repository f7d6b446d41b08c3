//! The system calls of a process's timers, and the kernel's own waits.

use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;

use syncclock::calls::{Caller, Errno, Fault};
use syncclock::process::{Call, Name, Task, Thread, Timeout};
use syncclock::{Deadline, Scale, Span, Timespec};

use super::kernel::{TIMERS, hook};
use super::threads::CThread;
use crate::machine::CLOCK;
use crate::syscalls::{CCall, CCaller, Vouched, abi_of, rounded_up};
use crate::values::{INVALID, clock_id};

/// The timeout of a `futex`, `poll`, `ppoll`, `select`, `pselect6` or `rt_sigtimedwait`.
#[repr(C, align(16))]
pub struct CTimeout {
    opaque: [u64; 8],
    /// Whether the wait has a timeout.
    pub is_set: bool,
    /// If so, its clock.
    pub clock_id: c_int,
    /// And the time on that clock at which it ends.
    pub deadline: Timespec,
}

const _: () = assert!(size_of::<Timeout>() <= size_of::<[u64; 8]>());

/// A thread in a system call. The functions of both parts have been vouched for.
struct Calling<'a>(Vouched<'a>, &'a CThread);

impl Calling<'_> {
    fn context(&self) -> *mut c_void {
        self.0.0.context
    }
}

impl Caller for Calling<'_> {
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), Fault> {
        self.0.read(address, bytes)
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Fault> {
        self.0.write(address, bytes)
    }

    fn is_privileged(&self) -> bool {
        self.0.is_privileged()
    }
}

impl Task for Calling<'_> {
    fn thread(&self) -> &Thread {
        self.1.get()
    }

    fn block(&mut self) {
        // SAFETY: the caller of `syncclock_process_start` vouched for each of these functions.
        hook(|it| it.block.map(|block| unsafe { block(self.context()) }));
    }

    fn is_interrupted(&self) -> bool {
        // SAFETY: as in `block`.
        hook(|it| it.is_interrupted).is_some_and(|ask| unsafe { ask(self.context()) })
    }

    fn open(&mut self, file: u32, flags: u32) -> Result<i32, Errno> {
        let open = hook(|it| it.open).ok_or(Errno::NotImplemented)?;
        // SAFETY: as in `block`.
        let descriptor = unsafe { open(self.context(), file as c_int, flags as c_int) };
        if descriptor < 0 { Err(Errno::TooManyFiles) } else { Ok(descriptor) }
    }

    fn file(&self, descriptor: i32) -> Result<u32, Errno> {
        // SAFETY: as in `block`.
        match hook(|it| it.file).map(|file| unsafe { file(self.context(), descriptor) }) {
            Some(file @ 0..) => Ok(file as u32),
            Some(INVALID) => Err(Errno::Invalid),
            _ => Err(Errno::BadDescriptor),
        }
    }

    fn timer_limit(&self) -> u32 {
        hook(|it| Some(it.timer_limit).filter(|&limit| limit != 0)).unwrap_or(32)
    }
}

fn call_of(call: CCall) -> Option<Call> {
    Some(Call { name: Name::of(call.name.into())?, width: call.width()? })
}

fn negated(errno: Errno) -> c_int {
    -(errno as c_int)
}

/// As `syncclock_decode`, for the calls of `syncclock_process_syscall` and `syncclock_timeout_read`.
///
/// No lock. Stack: 256 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_process_decode(abi: c_int, number: u64) -> CCall {
    CCall::new(
        abi_of(abi)
            .and_then(|abi| Call::decode(abi, number))
            .map(|it| (it.name.number(), it.width)),
    )
}

/// Carries out a call of the `thread`, given its first four `arguments`: one of a process's timers or
/// CPU clocks, a whole sleep, or any that `syncclock_run` takes. Sets `result`, which may be a negated
/// errno, and returns true; or returns false if the call is the kernel's, as the waits are.
///
/// # Safety
///
/// As for `syncclock_syscall`, and no pointer is null.
///
/// Locks. Stack: 2048 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_process_syscall(
    caller: &CCaller,
    thread: &CThread,
    call: CCall,
    arguments: *const u64,
    result: &mut MaybeUninit<i64>,
) -> bool {
    // SAFETY: the caller vouches for the arguments.
    let arguments = unsafe { arguments.cast::<[u64; 4]>().read() };
    let returned = TIMERS.syscall(&mut Calling(Vouched(caller), thread), call_of(call), arguments);
    returned.map(|returned| result.write(returned)).is_some()
}

/// The `read` of a timerfd: writes its count of expiries to the process's `buffer`. If it has none,
/// and `may_block`, it waits for one. Returns 8 or a negated errno.
///
/// # Safety
///
/// As for `syncclock_process_syscall`.
///
/// Locks. Stack: 2048 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_timerfd_read(
    caller: &CCaller,
    thread: &CThread,
    file: c_int,
    buffer: u64,
    length: u64,
    may_block: bool,
) -> c_int {
    let mut task = Calling(Vouched(caller), thread);
    TIMERS
        .read_file(&mut task, file as u32, (buffer, length), may_block)
        .map_or_else(negated, |it| it as c_int)
}

/// Whether a timerfd's `read` would not block.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timerfd_is_readable(file: c_int) -> bool {
    TIMERS.is_readable(file as u32)
}

/// Ends a timerfd. Call it when its last descriptor is closed.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timerfd_close(file: c_int) {
    TIMERS.close_file(file as u32);
}

/// Finds the timeout among a wait's six `arguments`, and checks it as Linux does. Fills in `timeout`
/// and returns 0, or returns a negated errno.
///
/// # Safety
///
/// As for `syncclock_process_syscall`.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_timeout_read(
    caller: &CCaller,
    call: CCall,
    arguments: *const u64,
    timeout: &mut MaybeUninit<CTimeout>,
) -> c_int {
    // SAFETY: the caller vouches for the arguments.
    let arguments = unsafe { arguments.cast::<[u64; 6]>().read() };
    let call = call_of(call).ok_or(Errno::Invalid);
    let found = call.and_then(|call| Timeout::new(&CLOCK, &mut Vouched(caller), call, arguments));
    found.map_or_else(negated, |found| {
        let end = found.deadline().map(|it| (clock_id(it.scale), rounded_up(it.at)));
        let (clock_id, deadline) = end.unwrap_or_default();
        let timeout =
            timeout.write(CTimeout { opaque: [0; 8], is_set: end.is_some(), clock_id, deadline });
        // SAFETY: `opaque` has the room and the alignment.
        unsafe { timeout.opaque.as_mut_ptr().cast::<Timeout>().write(found) };
        0
    })
}

/// Writes the time that is left over the process's timeout, if the call is one that does. Call it
/// however the wait has ended.
///
/// # Safety
///
/// As for `syncclock_syscall`, and `syncclock_timeout_read` has filled in the `timeout`.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_timeout_write_back(caller: &CCaller, timeout: *const CTimeout) {
    // SAFETY: the caller vouches that it begins with a `Timeout`.
    unsafe { &*timeout.cast::<Timeout>() }.write_back(&CLOCK, &mut Vouched(caller));
}

/// Blocks the `thread` until `ready(argument)` is true. That is asked first, and again after each
/// `block`. Either it or `timeout` may be null, and only the named fields of that count. Returns 0,
/// `-ETIMEDOUT`, `-EINTR`, or `-EINVAL` for a bad deadline.
///
/// # Safety
///
/// `ready` is safe to call with the `argument`. The `caller` and the `thread` are not null.
///
/// Locks. Stack: 2048 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_wait(
    caller: &CCaller,
    thread: &CThread,
    timeout: Option<&CTimeout>,
    ready: Option<unsafe extern "C" fn(argument: *mut c_void) -> bool>,
    argument: *mut c_void,
) -> c_int {
    let deadline = |it: &CTimeout| {
        Some(Deadline {
            scale: Scale::from_clock_id(it.clock_id)?,
            at: Span::try_from(it.deadline).ok()?,
        })
    };
    let deadline = match timeout.filter(|it| it.is_set).map(deadline) {
        Some(None) => return INVALID,
        deadline => deadline.flatten(),
    };
    // SAFETY: the caller vouches for the function.
    let is_ready =
        |_: &mut Calling<'_>| ready.is_some_and(|ready| unsafe { ready(argument) }).then_some(());
    TIMERS
        .wait(&mut Calling(Vouched(caller), thread), deadline, is_ready)
        .map_or_else(negated, |()| 0)
}
