//! The system calls: for user space through `syncclock_syscall`, and for the kernel by name.
//! They take the clock's lock, so they are not for interrupt handlers.

use core::ffi::{c_int, c_void};
use core::ptr;

use syncclock::calls::{
    Caller, Errno, Fault, NtpTimeval, NtpTimex, Outcome, SyncClock, number, scale_of,
};
use syncclock::{Span, Timespec, Timeval};

use crate::CLOCK;

const UNDER_A_NANOSECOND: Span = Span::from_ratio(1, 1_000_000_001);

/// The process that made a system call. A copy returns whether all of the memory was its to use.
#[repr(C)]
pub struct CCaller {
    /// Handed to the two functions.
    pub context: *mut c_void,
    /// Copies from the process.
    pub copy_in: unsafe extern "C" fn(
        context: *mut c_void,
        to: *mut c_void,
        from: u64,
        length: usize,
    ) -> bool,
    /// Copies to the process.
    pub copy_out: unsafe extern "C" fn(
        context: *mut c_void,
        to: u64,
        from: *const c_void,
        length: usize,
    ) -> bool,
    /// Whether it may set the clock.
    pub privileged: bool,
}

/// What became of a system call.
#[derive(Default)]
#[repr(C)]
pub struct COutcome {
    /// Whether it was a time call. If not, the rest is zero.
    pub handled: bool,
    /// Whether to wait, before returning, until `syncclock_nanos_until(clock_id, deadline)` is 0.
    pub sleep: bool,
    /// The clock to wait on.
    pub clock_id: c_int,
    /// The time to wait for.
    pub deadline: Timespec,
    /// Where to write the time left if a signal ends the sleep; or 0.
    pub remainder: u64,
    /// What to return: a result, or a negated errno.
    pub result: i64,
}

/// A [`CCaller`] that someone has vouched for.
struct Vouched<'a>(&'a CCaller);

impl Caller for Vouched<'_> {
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), Fault> {
        let (caller, to) = (self.0, bytes.as_mut_ptr().cast());
        // SAFETY: the function has been vouched for, and `to` has room for the length.
        unsafe { (caller.copy_in)(caller.context, to, address, bytes.len()) }
            .then_some(())
            .ok_or(Fault)
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Fault> {
        let (caller, from) = (self.0, bytes.as_ptr().cast());
        // SAFETY: the function has been vouched for, and `from` holds the length.
        unsafe { (caller.copy_out)(caller.context, address, from, bytes.len()) }
            .then_some(())
            .ok_or(Fault)
    }

    fn is_privileged(&self) -> bool {
        self.0.privileged
    }
}

/// Carries out a system call, given its number and first four arguments.
///
/// # Safety
///
/// The caller's two functions must be safe to call with any address of the process.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_syscall(
    caller: &CCaller,
    number: u64,
    a: u64,
    b: u64,
    c: u64,
    d: u64,
) -> COutcome {
    let handled = COutcome { handled: true, ..COutcome::default() };
    match CLOCK.syscall(&mut Vouched(caller), number, [a, b, c, d]) {
        Outcome::Return(result) => COutcome { result, ..handled },
        Outcome::Sleep { deadline, remainder } => COutcome {
            sleep: true,
            clock_id: (0..16).find(|&id| scale_of(id) == Some(deadline.scale)).unwrap_or(0),
            // Rounded up, so that the sleep is not short.
            deadline: (deadline.at + UNDER_A_NANOSECOND).into(),
            remainder,
            ..handled
        },
        Outcome::NotOurs => COutcome::default(),
    }
}

unsafe extern "C" fn kernel_in(_: *mut c_void, to: *mut c_void, from: u64, length: usize) -> bool {
    // SAFETY: as for `kernel_out`.
    unsafe {
        kernel_out(
            ptr::null_mut(),
            address(to),
            ptr::with_exposed_provenance(from as usize),
            length,
        )
    }
}

unsafe extern "C" fn kernel_out(
    _: *mut c_void,
    to: u64,
    from: *const c_void,
    length: usize,
) -> bool {
    let to: *mut u8 = ptr::with_exposed_provenance_mut(to as usize);
    let neither_is_null = !to.is_null() && !from.is_null();
    if neither_is_null {
        // SAFETY: one side is the dispatcher's buffer, and the other a pointer that the kernel
        // vouched for, to the structure that the call takes.
        unsafe { ptr::copy(from.cast(), to, length) };
    }
    neither_is_null
}

fn address<T>(pointer: *const T) -> u64 {
    pointer.expose_provenance() as u64
}

/// Makes a call with the kernel's privilege and its pointers. Inlined, it is that call alone.
#[inline(always)]
unsafe fn call(number: u64, a: u64, b: u64, c: u64) -> i64 {
    const KERNEL: CCaller = CCaller {
        context: ptr::null_mut(),
        copy_in: kernel_in,
        copy_out: kernel_out,
        privileged: true,
    };
    match CLOCK.syscall(&mut Vouched(&KERNEL), number, [a, b, c, 0]) {
        Outcome::Return(result) => result,
        _ => -(Errno::Invalid as i64),
    }
}

/// Mills' call to read the time and its errors. Returns a `TIME_*` state.
#[unsafe(no_mangle)]
pub extern "C" fn ntp_gettime(time: Option<&mut NtpTimeval>) -> c_int {
    // SAFETY: the pointer is null or a reference.
    unsafe { call(number::NTP_GETTIME, writable(time), 0, 0) as c_int }
}

/// Mills' call to steer the clock. Returns a `TIME_*` state, or a negated errno.
#[unsafe(no_mangle)]
pub extern "C" fn ntp_adjtime(timex: Option<&mut NtpTimex>) -> c_int {
    // SAFETY: the pointer is null or a reference.
    unsafe { call(number::NTP_ADJTIME, writable(timex), 0, 0) as c_int }
}

/// Slews by `delta`, and gives what remained of the last slew.
///
/// # Safety
///
/// Each pointer is null or valid. They may be the same.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn adjtime(delta: *const Timeval, olddelta: *mut Timeval) -> c_int {
    // SAFETY: the caller vouches for the pointers.
    unsafe { call(number::ADJTIME, address(delta), address(olddelta), 0) as c_int }
}

/// Sets the clock and the RTC.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_settime(time: Option<&Timespec>) -> c_int {
    // SAFETY: the pointer is null or a reference.
    unsafe { call(number::CLOCK_SETTIME, 0, readable(time), 0) as c_int }
}

/// Reads the RTC. Returns 0, or `-EIO` if it cannot be trusted.
#[unsafe(no_mangle)]
pub extern "C" fn readtodr(time: Option<&mut Timeval>) -> c_int {
    // SAFETY: the pointer is null or a reference.
    unsafe { call(number::READTODR, writable(time), 0, 0) as c_int }
}

/// NetWare's call to read the fields named by `SYNCCLOCK_*_BIT`.
#[unsafe(no_mangle)]
pub extern "C" fn GetSyncClockFields(mask: u32, clock: Option<&mut SyncClock>) -> c_int {
    // SAFETY: the pointer is null or a reference.
    unsafe { call(number::GET_SYNC_CLOCK_FIELDS, mask.into(), writable(clock), 0) as c_int }
}

/// NetWare's call to write them.
#[unsafe(no_mangle)]
pub extern "C" fn SetSyncClockFields(mask: u32, clock: Option<&SyncClock>) -> c_int {
    // SAFETY: the pointer is null or a reference, and this call only reads.
    unsafe { call(number::SET_SYNC_CLOCK_FIELDS, mask.into(), readable(clock), 0) as c_int }
}

/// NetWare's call for three words: the seconds of UTC, their fraction, and the status flags.
///
/// # Safety
///
/// `words` is null or has room for three.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn GetClockStatus(words: *mut u32) -> c_int {
    // SAFETY: the caller vouches for the pointer.
    unsafe { call(number::GET_CLOCK_STATUS, address(words), 0, 0) as c_int }
}

/// Guardian's call to set, slew or change the rate of the clock. A `tuid` of -1 is not checked.
#[unsafe(no_mangle)]
pub extern "C" fn SYSTEMCLOCK_SET_(julian_gmt: i64, mode: c_int, tuid: i64) -> c_int {
    // SAFETY: the call takes no pointer.
    unsafe { call(number::SYSTEMCLOCK_SET, julian_gmt as u64, mode as u64, tuid as u64) as c_int }
}

/// Guardian's call for the time now (`kind` 0), at the cold load (1) or since it (3), in
/// microseconds. `tuid` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn JULIANTIMESTAMP(kind: c_int, tuid: Option<&mut u32>) -> i64 {
    // SAFETY: the pointer is null or a reference.
    unsafe { call(number::JULIANTIMESTAMP, kind as u64, writable(tuid), 0) }
}

fn readable<T>(value: Option<&T>) -> u64 {
    value.map_or(0, |value| address(value))
}

fn writable<T>(value: Option<&mut T>) -> u64 {
    value.map_or(0, |value| address(ptr::from_mut(value)))
}
