//! Masking this CPU's interrupts, in the form of a kernel's hooks.
//!
//! These are the instructions of `syncclock::system::Interrupts`, in two halves. That type wraps a
//! closure, so choosing between it and a hook at run time would compile all locked work twice.

pub type Enter = unsafe extern "C" fn() -> usize;
pub type Leave = unsafe extern "C" fn(usize);

/// Hooks that have both of their functions.
#[derive(Clone, Copy)]
pub struct Pair {
    pub enter: Enter,
    pub leave: Leave,
}

/// A pair whose halves hand the old mask on. Neither says `nomem`, so the compiler moves no access to
/// memory out from between them.
#[allow(unused_macros, reason = "x86 has no use for it")]
macro_rules! pair {
    ([$($mask:literal),+], [$($restore:literal),+]) => {{
        unsafe extern "C" fn enter() -> usize {
            let old;
            // SAFETY: it only masks interrupts.
            unsafe { core::arch::asm!($($mask),+, out(reg) old, options(nostack)) };
            old
        }
        unsafe extern "C" fn leave(old: usize) {
            // SAFETY: it restores the mask that `enter` found.
            unsafe { core::arch::asm!($($restore),+, in(reg) old, options(nostack)) };
        }
        Pair { enter, leave }
    }};
}

/// The default. On RISC-V it is that of machine mode.
pub const INTERRUPTS: Pair = cfg_select! {
    any(target_arch = "x86", target_arch = "x86_64") => { Pair { enter: x86::enter, leave: x86::leave } }
    any(target_arch = "riscv32", target_arch = "riscv64") => {
        pair!(["csrrci {0}, mstatus, 8", "andi {0}, {0}, 8"], ["csrs mstatus, {}"])
    }
    all(target_os = "none", target_arch = "aarch64") => {
        pair!(["mrs {}, daif", "msr daifset, #2"], ["msr daif, {}"])
    }
    all(target_os = "none", target_arch = "arm", not(target_has_atomic = "64")) => {
        pair!(["mrs {}, primask", "cpsid i"], ["msr primask, {}"])
    }
    all(target_os = "none", target_arch = "arm") => {
        pair!(["mrs {}, cpsr", "cpsid i"], ["msr cpsr_c, {}"])
    }
    _ => { NOTHING }
};

/// The default of a RISC-V kernel in supervisor mode. Other processors have only the one.
pub const SUPERVISOR: Pair = cfg_select! {
    any(target_arch = "riscv32", target_arch = "riscv64") => {
        pair!(["csrrci {0}, sstatus, 2", "andi {0}, {0}, 2"], ["csrs sstatus, {}"])
    }
    _ => { INTERRUPTS }
};

/// What cannot trap in any mode, for a clock that has not been told the kernel's.
pub const IN_ANY_MODE: Pair =
    if cfg!(any(target_arch = "x86", target_arch = "x86_64", target_arch = "arm")) {
        INTERRUPTS
    } else {
        NOTHING
    };

const NOTHING: Pair = {
    extern "C" fn enter() -> usize {
        0
    }
    extern "C" fn leave(_: usize) {}
    Pair { enter, leave }
};

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
mod x86 {
    use core::arch::asm;

    const INTERRUPT_FLAG: usize = 1 << 9;

    /// Returns whether it masked them. Outside ring 0 it does not try.
    pub extern "C" fn enter() -> usize {
        let (flags, segment): (usize, u32);
        // SAFETY: it only reads two registers.
        unsafe {
            asm!("pushf", "pop {}", "mov %cs, {:e}", out(reg) flags, out(reg) segment, options(att_syntax))
        };
        let masks = flags & INTERRUPT_FLAG != 0 && segment & 3 == 0;
        if masks {
            // SAFETY: this is ring 0.
            unsafe { asm!("cli", options(nostack)) };
        }
        masks.into()
    }

    pub unsafe extern "C" fn leave(masked: usize) {
        if masked != 0 {
            // SAFETY: it restores the flag that `enter` found.
            unsafe { asm!("sti", options(nostack)) };
        }
    }
}
