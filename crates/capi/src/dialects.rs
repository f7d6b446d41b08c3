//! Mills', NetWare's and Guardian's calls, for the kernel itself.

use core::ffi::{c_int, c_void};
use core::ptr;

use syncclock::Timeval;
#[cfg(feature = "netware")]
use syncclock::calls::SyncClock;
use syncclock::calls::{NtpTimeval, NtpTimex, Outcome, dispatch, number};

use crate::machine::CLOCK;
use crate::syscalls::{CCaller, Vouched};
use crate::values::INVALID;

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
    match dispatch(&CLOCK, &CLOCK, &mut Vouched(&KERNEL), number, [a, b, c, 0]) {
        Outcome::Return(result) => result,
        _ => INVALID.into(),
    }
}

/// Mills' call to read the time and its errors. Returns a `SYNCCLOCK_TIME_*` state.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_ntp_gettime(time: Option<&mut NtpTimeval>) -> c_int {
    // SAFETY: the pointer is null or a reference.
    unsafe { call(number::NTP_GETTIME, writable(time), 0, 0) as c_int }
}

/// Mills' call to steer the clock. Returns a `SYNCCLOCK_TIME_*` state, or a negated errno.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_ntp_adjtime(timex: Option<&mut NtpTimex>) -> c_int {
    // SAFETY: the pointer is null or a reference.
    unsafe { call(number::NTP_ADJTIME, writable(timex), 0, 0) as c_int }
}

/// Reads the RTC. Returns 0, or `-EIO` if it cannot be trusted.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_readtodr(time: Option<&mut Timeval>) -> c_int {
    // SAFETY: the pointer is null or a reference.
    unsafe { call(number::READTODR, writable(time), 0, 0) as c_int }
}

/// NetWare's call to read the fields named by `SYNCCLOCK_*_BIT`.
///
/// Locks. Stack: 1024 bytes.
#[cfg(feature = "netware")]
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_get_sync_clock_fields(
    mask: u32,
    clock: Option<&mut SyncClock>,
) -> c_int {
    // SAFETY: the pointer is null or a reference.
    unsafe { call(number::GET_SYNC_CLOCK_FIELDS, mask.into(), writable(clock), 0) as c_int }
}

/// NetWare's call to write them.
///
/// Locks. Stack: 1024 bytes.
#[cfg(feature = "netware")]
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_set_sync_clock_fields(mask: u32, clock: Option<&SyncClock>) -> c_int {
    // SAFETY: the pointer is null or a reference, and this call only reads.
    unsafe { call(number::SET_SYNC_CLOCK_FIELDS, mask.into(), readable(clock), 0) as c_int }
}

/// NetWare's call for three words: the seconds of UTC, their fraction, and the status flags.
///
/// # Safety
///
/// `words` is null or has room for three.
///
/// Locks. Stack: 1024 bytes.
#[cfg(feature = "netware")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_get_clock_status(words: *mut u32) -> c_int {
    // SAFETY: the caller vouches for the pointer.
    unsafe { call(number::GET_CLOCK_STATUS, address(words), 0, 0) as c_int }
}

/// Guardian's call to set, slew or change the rate of the clock. A `tuid` of -1 is not checked.
///
/// Locks. Stack: 1024 bytes.
#[cfg(feature = "guardian")]
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_systemclock_set(julian_gmt: i64, mode: c_int, tuid: i64) -> c_int {
    // SAFETY: the call takes no pointer.
    unsafe { call(number::SYSTEMCLOCK_SET, julian_gmt as u64, mode as u64, tuid as u64) as c_int }
}

/// Guardian's call for the time now (`kind` 0), at the cold load (1) or since it (3), in
/// microseconds. `tuid` may be null.
///
/// Locks. Stack: 1024 bytes.
#[cfg(feature = "guardian")]
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_juliantimestamp(kind: c_int, tuid: Option<&mut u32>) -> i64 {
    // SAFETY: the pointer is null or a reference.
    unsafe { call(number::JULIANTIMESTAMP, kind as u64, writable(tuid), 0) }
}

#[cfg(feature = "netware")]
fn readable<T>(value: Option<&T>) -> u64 {
    value.map_or(0, |value| address(value))
}

fn writable<T>(value: Option<&mut T>) -> u64 {
    value.map_or(0, |value| address(ptr::from_mut(value)))
}
