//! The names that BSD, Mills, NetWare and Guardian gave these functions.
//!
//! Each is weak, so that a kernel's own function of that name takes its place. Stable Rust cannot
//! say that, so each is a jump in assembly, in a section that the linker can drop.

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
macro_rules! jump {
    () => {
        "jmp {to}"
    };
}

#[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
macro_rules! jump {
    () => {
        "tail {to}"
    };
}

#[cfg(target_arch = "aarch64")]
macro_rules! jump {
    () => {
        "b {to}"
    };
}

// A Cortex-M0's branch reaches 2 KiB, and every low register may hold an argument.
#[cfg(target_arch = "arm")]
macro_rules! jump {
    () => {
        "push {{r0, r1}}\nldr r0, ={to}\nstr r0, [sp, #4]\npop {{r0, pc}}\n.ltorg"
    };
}

macro_rules! also_called {
    ($($name:ident = $function:path,)*) => {$(
        core::arch::global_asm!(
            concat!(".pushsection .text.", stringify!($name), ", \"ax\""),
            ".balign 4",
            concat!(".weak ", stringify!($name)),
            concat!(".type ", stringify!($name), ", %function"),
            concat!(stringify!($name), ":"),
            jump!(),
            ".popsection",
            to = sym $function,
        );
    )*};
}

also_called! {
    hardclock = crate::tick::syncclock_hardclock,
    nanotime = crate::read::syncclock_nanotime,
    microtime = crate::read::syncclock_microtime,
    nanouptime = crate::read::syncclock_nanouptime,
    adjtime = crate::steer::syncclock_adjtime,
}

#[cfg(feature = "rtc-sync")]
also_called! {
    inittodr = crate::rtc::syncclock_inittodr,
    resettodr = crate::rtc::syncclock_resettodr,
}

#[cfg(feature = "calls")]
also_called! {
    readtodr = crate::dialects::syncclock_readtodr,
    ntp_gettime = crate::dialects::syncclock_ntp_gettime,
    ntp_adjtime = crate::dialects::syncclock_ntp_adjtime,
}

#[cfg(feature = "netware")]
also_called! {
    GetSyncClockFields = crate::dialects::syncclock_get_sync_clock_fields,
    SetSyncClockFields = crate::dialects::syncclock_set_sync_clock_fields,
    GetClockStatus = crate::dialects::syncclock_get_clock_status,
}

#[cfg(feature = "guardian")]
also_called! {
    SYSTEMCLOCK_SET_ = crate::dialects::syncclock_systemclock_set,
    JULIANTIMESTAMP = crate::dialects::syncclock_juliantimestamp,
}
