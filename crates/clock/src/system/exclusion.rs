//! Keeping other code on this CPU out while the clock is locked.
#![allow(unsafe_code, reason = "the interrupt mask is a system register")]

/// How a kernel keeps other code on the same CPU from running for a moment.
///
/// The clock's locks spin. A task that was preempted while it held one would leave a task of higher
/// priority spinning for ever, so the clock runs all locked work inside one of these. They nest, and
/// only keep the clock from hanging: its memory safety rests on the locks alone.
///
/// ```
/// struct Scheduler;
///
/// impl syncclock::system::Exclusion for Scheduler {
///     fn without_preemption<T>(work: impl FnOnce() -> T) -> T {
///         preempt_disable();
///         let result = work();
///         preempt_enable();
///         result
///     }
/// }
/// # fn preempt_disable() {}
/// # fn preempt_enable() {}
/// ```
pub trait Exclusion {
    /// Runs `work` with interrupts, and so other tasks, kept out. The clock calls this in interrupt
    /// handlers too, and around all that reaches a device. The default is that of [`Interrupts`].
    #[inline(always)]
    fn without_interrupts<T>(work: impl FnOnce() -> T) -> T {
        masked(work)
    }

    /// Runs `work` with other tasks kept out. Interrupts may stay on. The clock calls this in threads,
    /// around steering, system calls and network time. The default keeps interrupts out too.
    #[inline(always)]
    fn without_preemption<T>(work: impl FnOnce() -> T) -> T {
        Self::without_interrupts(work)
    }
}

/// The default [`Exclusion`]: it masks this CPU's interrupts, and then restores the mask.
///
/// | Processor | Masks |
/// | --- | --- |
/// | x86 | The interrupt flag, in ring 0; nothing in another ring |
/// | ARM | IRQs, or on a Cortex-M all that `PRIMASK` does. On AArch64 it needs EL1 or above |
/// | 64-bit RISC-V | Supervisor interrupts. A kernel in machine mode uses `MachineMode` |
/// | 32-bit RISC-V | Machine interrupts. A kernel in supervisor mode uses `SupervisorMode` |
/// | One without compare-and-swap | What your `critical-section` does |
/// | Any other, and a program under an operating system | Nothing |
#[derive(Clone, Copy, Debug, Default)]
pub struct Interrupts;

impl Exclusion for Interrupts {}

/// Runs `work` between two blocks of assembly, which hand the old mask on. Neither
/// says `nomem`, so the compiler moves no access to memory out from between them.
#[allow(unused_macros, reason = "some processors have no use for it")]
macro_rules! between {
    ($work:ident, [$($mask:literal),+], [$($restore:literal),+]) => {{
        let old: usize;
        // SAFETY: it only masks interrupts.
        unsafe { core::arch::asm!($($mask),+, out(reg) old) };
        let result = $work();
        // SAFETY: it restores the mask that it found, and calls nest.
        unsafe { core::arch::asm!($($restore),+, in(reg) old) };
        result
    }};
}

/// Outside ring 0, `popf` leaves the interrupt flag alone, where `cli` would fault.
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
#[inline(always)]
fn masked<T>(work: impl FnOnce() -> T) -> T {
    between!(
        work,
        ["pushf; pop {0}; btr {0}, 9; jnc 2f", "push {0}; popf; bts {0}, 9", "2:"],
        ["bt {0}, 9; jnc 2f", "push {0}; popf", "2:"]
    )
}

#[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
#[inline(always)]
#[allow(unreachable_code, reason = "the first that applies returns")]
fn masked<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(not(target_has_atomic = "8"))]
    return critical_section::with(|_| work());
    #[cfg(all(target_os = "none", target_arch = "aarch64"))]
    return between!(work, ["mrs {}, daif", "msr daifset, #2"], ["msr daif, {}"]);
    // Of ARM's 32-bit processors with compare-and-swap, only a Cortex-M lacks it for 64 bits.
    #[cfg(all(
        target_os = "none",
        target_arch = "arm",
        target_has_atomic = "8",
        not(target_has_atomic = "64")
    ))]
    return between!(work, ["mrs {}, primask", "cpsid i"], ["msr primask, {}"]);
    #[cfg(all(target_os = "none", target_arch = "arm", target_has_atomic = "64"))]
    return between!(work, ["mrs {}, cpsr", "cpsid i"], ["msr cpsr_c, {}"]);
    #[cfg(all(target_os = "none", target_arch = "riscv32"))]
    return MachineMode::without_interrupts(work);
    #[cfg(all(target_os = "none", target_arch = "riscv64"))]
    return SupervisorMode::without_interrupts(work);
    work()
}

/// The [`Exclusion`] of a RISC-V kernel in machine mode.
#[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
#[derive(Clone, Copy, Debug, Default)]
pub struct MachineMode;

#[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
impl Exclusion for MachineMode {
    #[inline(always)]
    fn without_interrupts<T>(work: impl FnOnce() -> T) -> T {
        between!(work, ["csrrci {0}, mstatus, 8", "andi {0}, {0}, 8"], ["csrs mstatus, {}"])
    }
}

/// The [`Exclusion`] of a RISC-V kernel in supervisor mode.
#[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
#[derive(Clone, Copy, Debug, Default)]
pub struct SupervisorMode;

#[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
impl Exclusion for SupervisorMode {
    #[inline(always)]
    fn without_interrupts<T>(work: impl FnOnce() -> T) -> T {
        between!(work, ["csrrci {0}, sstatus, 2", "andi {0}, {0}, 2"], ["csrs sstatus, {}"])
    }
}
