//! How deep a call goes: the stack is painted before it, and searched after.

use core::arch::asm;
use core::hint::black_box;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::machine::print_line;

const PAINT: u64 = 0x5ca1_ab1e_0ddb_a115;
/// Three times the largest limit. A larger frame shows too, since Rust probes it every 4 KiB.
const PAINTED_WORDS: usize = 768;

/// Evaluates an expression as one call, and reports its depth under a name.
macro_rules! measure {
    ($name:expr, $call:expr) => {{
        static DEEPEST: core::sync::atomic::AtomicUsize = core::sync::atomic::AtomicUsize::new(0);
        $crate::paint::painted($name, &DEEPEST, || $call)
    }};
}

/// Measures each of several methods of one receiver, which is evaluated anew as part of each call.
/// `before` runs ahead of each, and `after` behind it.
macro_rules! measure_methods {
    ($type:literal, $receiver:expr, before: $before:expr, after: $after:expr;
     $($method:ident($($argument:expr),*)),+ $(,)?) => {$(
        $before;
        let name = concat!($type, "::", stringify!($method));
        _ = $crate::paint::measure!(name, $receiver.$method($($argument),*));
        $after;
    )+};
    ($type:literal, $receiver:expr; $($methods:tt)+) => {
        $crate::paint::measure_methods!($type, $receiver, before: {}, after: {}; $($methods)+)
    };
}

/// The same for methods of the locked clock. Each counts with its lock and unlock.
macro_rules! measure_locked {
    ($clock:expr, before: $before:expr, after: $after:expr;
     $($method:ident($($argument:expr),*)),+ $(,)?) => {$(
        $before;
        let name = concat!("Timekeeper::", stringify!($method));
        _ = $crate::paint::measure!(name, $clock.lock(|it| it.$method($($argument),*)));
        $after;
    )+};
    ($clock:expr; $($methods:tt)+) => {
        $crate::paint::measure_locked!($clock, before: {}, after: {}; $($methods)+)
    };
}

/// The same for the controls of the RTC.
macro_rules! measure_rtc {
    ($platform:literal, $clock:expr, before: $before:expr, after: $after:expr;
     $($method:ident($($argument:expr),*)),+ $(,)?) => {$(
        $before;
        let name = concat!("Rtc<", $platform, ">::", stringify!($method));
        _ = $crate::paint::measure!(name, $clock.rtc(|it| it.$method($($argument),*)));
        $after;
    )+};
}

pub(crate) use {measure, measure_locked, measure_methods, measure_rtc};

/// The value that `work` returns lies in this frame, and so is not counted.
#[inline(never)]
pub fn painted<T>(name: &str, deepest: &AtomicUsize, work: impl FnOnce() -> T) -> T {
    #[inline(never)]
    fn call<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    let work = black_box(work);
    let (bottom, above_lowest): (usize, usize);
    // SAFETY: the target has no red zone, so what lies below the stack pointer is free.
    unsafe {
        asm!(
            "lea {bottom}, [rsp - {bytes}]",
            "mov rdi, {bottom}",
            "rep stosq",
            bottom = out(reg) bottom,
            bytes = const 8 * PAINTED_WORDS,
            in("rax") PAINT,
            inout("rcx") PAINTED_WORDS => _,
            out("rdi") _,
        );
    }
    let result = call(work);
    black_box(&result);
    // SAFETY: it reads what was painted.
    unsafe {
        asm!(
            "repe scasq",
            in("rax") PAINT,
            inout("rcx") PAINTED_WORDS => above_lowest,
            inout("rdi") bottom => _,
        );
    }
    let bytes = 8 * (above_lowest + 1);
    if deepest.fetch_max(bytes, Relaxed) < bytes {
        print_line(format_args!("{bytes} {name}"));
    }
    result
}
