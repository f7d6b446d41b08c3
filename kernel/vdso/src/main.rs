//! The vDSO: `clock_gettime`, `clock_getres`, `gettimeofday` and `time` for ring 3, read from the
//! clock's page.
//!
//! Ring 3 can read only the TSC. On another counter, and for any unusual argument, each makes its
//! system call.

#![no_std]
#![no_main]

use core::{arch::asm, ffi::c_void};
use syncclock::{
    Scale, TimePage, Timespec, Timeval,
    calls::number::{CLOCK_GETRES, CLOCK_GETTIME, GETTIMEOFDAY},
    system::CounterKind,
};

const CLOCK_REALTIME: i32 = 0;
const CLOCK_MONOTONIC: i32 = 1;
const CLOCK_MONOTONIC_RAW: i32 = 4;
const CLOCK_REALTIME_COARSE: i32 = 5;
const CLOCK_MONOTONIC_COARSE: i32 = 6;
const CLOCK_BOOTTIME: i32 = 7;
const CLOCK_TAI: i32 = 11;

#[unsafe(no_mangle)]
extern "C" fn __vdso_clock_gettime(clock: i32, time: &mut Timespec) -> i64 {
    // Each scale has code of its own, and the two that programs read most need no table.
    match clock {
        CLOCK_REALTIME => read::<CLOCK_REALTIME>(clock, time),
        CLOCK_MONOTONIC => read::<CLOCK_MONOTONIC>(clock, time),
        CLOCK_MONOTONIC_RAW => read_raw(clock, time),
        _ => read_other(clock, time),
    }
}

/// Apart, since it alone needs registers saved.
#[inline(never)]
extern "C" fn read_raw(clock: i32, time: &mut Timespec) -> i64 {
    read::<CLOCK_MONOTONIC_RAW>(clock, time)
}

#[inline(never)]
extern "C" fn read_other(clock: i32, time: &mut Timespec) -> i64 {
    match clock {
        CLOCK_REALTIME_COARSE => read::<CLOCK_REALTIME_COARSE>(clock, time),
        CLOCK_MONOTONIC_COARSE => read::<CLOCK_MONOTONIC_COARSE>(clock, time),
        CLOCK_BOOTTIME => read::<CLOCK_BOOTTIME>(clock, time),
        CLOCK_TAI => read::<CLOCK_TAI>(clock, time),
        _ => clock_gettime_slowly(clock, time),
    }
}

#[inline(always)]
fn read<const CLOCK: i32>(clock: i32, time: &mut Timespec) -> i64 {
    let quick = Scale::from_clock_id(CLOCK).and_then(|scale| page().try_timespec(scale, counter));
    let Some(now) = quick else { return clock_gettime_slowly(clock, time) };
    *time = now;
    0
}

#[cold]
#[inline(never)]
extern "C" fn clock_gettime_slowly(clock: i32, time: &mut Timespec) -> i64 {
    let Some(span) = Scale::from_clock_id(clock).and_then(|scale| page().read(scale, counter))
    else {
        // SAFETY: the call writes only to `time`.
        return unsafe { system_call(CLOCK_GETTIME, clock as usize, &raw mut *time as usize) };
    };
    *time = span.into();
    0
}

#[unsafe(no_mangle)]
extern "C" fn __vdso_clock_getres(clock: i32, result: Option<&mut Timespec>) -> i64 {
    match (clock, result) {
        (CLOCK_REALTIME | CLOCK_MONOTONIC, Some(result)) => *result = page().resolution(Scale::Utc),
        (_, result) => return other_resolution(clock, result),
    }
    0
}

#[inline(never)]
extern "C" fn other_resolution(clock: i32, result: Option<&mut Timespec>) -> i64 {
    let (Some(scale), Some(result)) = (Scale::from_clock_id(clock), result) else {
        // SAFETY: the kernel knows no clock that we do not, so there is nothing to write.
        return unsafe { system_call(CLOCK_GETRES, clock as usize, 0) };
    };
    *result = page().resolution(scale);
    0
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __vdso_gettimeofday(time: *mut Timeval, zone: *mut c_void) -> i64 {
    if zone.is_null()
        // SAFETY: the caller passes null or a `timeval`.
        && let Some(time) = unsafe { time.as_mut() }
        && let Some(now) = page().try_timeval(Scale::Utc, counter)
    {
        *time = now;
        return 0;
    }
    // SAFETY: the call writes only where the caller has asked.
    unsafe { system_call(GETTIMEOFDAY, time as usize, zone as usize) }
}

#[unsafe(no_mangle)]
extern "C" fn __vdso_time(copy: Option<&mut i64>) -> i64 {
    let mut time = Timespec::default();
    __vdso_clock_gettime(CLOCK_REALTIME, &mut time);
    if let Some(copy) = copy {
        *copy = time.tv_sec;
    }
    time.tv_sec
}

fn page() -> &'static TimePage {
    let page: *const TimePage;
    // SAFETY: the kernel maps the clock's page at `page_below`, for the life of the process.
    unsafe {
        asm!("lea {}, [rip + page_below]", out(reg) page,
             options(pure, nomem, nostack, preserves_flags));
        &*page
    }
}

fn counter(id: u8) -> Option<u64> {
    (id == CounterKind::Tsc as u8).then(|| {
        let (low, high): (u64, u64);
        // SAFETY: ring 3 may read the TSC. The fence keeps that from happening before the page is
        // read.
        unsafe {
            asm!("lfence", "rdtsc", out("rax") low, out("rdx") high,
                 options(nostack, preserves_flags));
        }
        high << 32 | low
    })
}

unsafe fn system_call(number: u64, first: usize, second: usize) -> i64 {
    let result;
    // SAFETY: the caller answers for what the call does.
    unsafe {
        asm!("syscall", inout("rax") number => result, in("rdi") first, in("rsi") second,
             out("rcx") _, out("r11") _, options(nostack));
    }
    result
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    // SAFETY: the kernel reports the invalid opcode and ends the process.
    unsafe { asm!("ud2", options(noreturn)) }
}
