//! The vDSO: `clock_gettime`, `gettimeofday` and `time` for ring 3, read from the clock's page.
//!
//! Ring 3 can read only the TSC. On another counter, and for any unusual argument, each makes its
//! system call.

#![no_std]
#![no_main]

use core::{arch::asm, ffi::c_void};
use syncclock::{
    Scale, TimePage, Timespec, Timeval,
    calls::{
        number::{CLOCK_GETTIME, GETTIMEOFDAY},
        scale_of,
    },
};
use syncclock_pc::CounterKind;

const CLOCK_REALTIME: i32 = 0;

#[unsafe(no_mangle)]
extern "C" fn __vdso_clock_gettime(clock: i32, time: &mut Timespec) -> i64 {
    // One arm for each, so that each is compiled for its own scale.
    let quick = match scale_of(clock) {
        Some(Scale::Utc) => page().try_read(Scale::Utc, counter),
        Some(Scale::Monotonic) => page().try_read(Scale::Monotonic, counter),
        Some(Scale::CoarseUtc) => page().try_read(Scale::CoarseUtc, counter),
        _ => None,
    };
    let Some(span) = quick else { return clock_gettime_slowly(clock, time) };
    *time = span.into();
    0
}

#[cold]
#[inline(never)]
extern "C" fn clock_gettime_slowly(clock: i32, time: &mut Timespec) -> i64 {
    let Some(span) = scale_of(clock).and_then(|scale| page().read(scale, counter)) else {
        // SAFETY: the call writes only to `time`.
        return unsafe { system_call(CLOCK_GETTIME, clock as usize, &raw mut *time as usize) };
    };
    *time = span.into();
    0
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __vdso_gettimeofday(time: *mut Timeval, zone: *mut c_void) -> i64 {
    if zone.is_null()
        // SAFETY: the caller passes null or a `timeval`.
        && let Some(time) = unsafe { time.as_mut() }
        && let Some(span) = page().read(Scale::Utc, counter)
    {
        *time = span.into();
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
