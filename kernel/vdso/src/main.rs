//! The vDSO: `clock_gettime`, `clock_getres`, `gettimeofday` and `time` for ring 3, read from the
//! clock's page.
//!
//! Ring 3 can read only the TSC. On another counter, and for any unusual argument, each makes its
//! system call.

#![no_std]
#![no_main]

use core::{arch::asm, ffi::c_void};
use syncclock::{
    MappedPage, Scale, TimePage, Timespec, Timeval,
    calls::number::{CLOCK_GETRES, CLOCK_GETTIME, GETTIMEOFDAY},
    system::CounterKind,
};

const CLOCK_REALTIME: usize = 0;
const CLOCK_MONOTONIC: usize = 1;
const CLOCK_MONOTONIC_RAW: usize = 4;
const CLOCK_REALTIME_COARSE: usize = 5;
const CLOCK_MONOTONIC_COARSE: usize = 6;
const CLOCK_BOOTTIME: usize = 7;
const CLOCK_TAI: usize = 11;

/// `clock` is an `int`. Its whole register indexes a table with one instruction less, and any dirt in
/// the high half only leads the slow way.
#[unsafe(no_mangle)]
extern "C" fn __vdso_clock_gettime(clock: usize, time: &mut Timespec) -> i64 {
    // Each scale has code of its own.
    let is_read = match clock {
        CLOCK_REALTIME => mapped().timespec(Scale::Utc, counter, time),
        CLOCK_MONOTONIC => mapped().timespec(Scale::Monotonic, counter, time),
        CLOCK_MONOTONIC_RAW => mapped().timespec(Scale::Raw, counter, time),
        CLOCK_REALTIME_COARSE => mapped().timespec(Scale::CoarseUtc, counter, time),
        CLOCK_MONOTONIC_COARSE => mapped().timespec(Scale::CoarseMonotonic, counter, time),
        CLOCK_BOOTTIME => mapped().timespec(Scale::BootTime, counter, time),
        CLOCK_TAI => mapped().timespec(Scale::Tai, counter, time),
        _ => false,
    };
    if is_read { 0 } else { clock_gettime_slowly(clock as i32, time) }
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
    if !matches!(clock as usize, CLOCK_REALTIME | CLOCK_MONOTONIC) {
        return other_resolution(clock, result);
    }
    if let Some(result) = result {
        *result = page().resolution(Scale::Utc);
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
        && mapped().timeval(counter, time)
    {
        return 0;
    }
    // SAFETY: the call writes only where the caller has asked.
    unsafe { system_call(GETTIMEOFDAY, time as usize, zone as usize) }
}

#[unsafe(no_mangle)]
extern "C" fn __vdso_time(copy: Option<&mut i64>) -> i64 {
    let Some(seconds) = mapped().seconds(counter) else { return time_slowly(copy) };
    copy.map_or(seconds, |copy| store(copy, seconds))
}

#[cold]
#[inline(never)]
extern "C" fn time_slowly(copy: Option<&mut i64>) -> i64 {
    let mut time = Timespec::default();
    __vdso_clock_gettime(CLOCK_REALTIME, &mut time);
    copy.map_or(time.tv_sec, |copy| store(copy, time.tv_sec))
}

fn store(copy: &mut i64, seconds: i64) -> i64 {
    *copy = seconds;
    seconds
}

fn mapped() -> MappedPage<'static> {
    // SAFETY: the clock is the kernel's.
    unsafe { MappedPage::new(page()) }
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
        let count;
        // SAFETY: ring 3 may read the TSC. The fence keeps that from happening before the page is
        // read.
        unsafe {
            asm!("lfence", "rdtsc", "shl rdx, 32", "or rax, rdx", out("rax") count, out("rdx") _,
                 options(nostack));
        }
        count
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
