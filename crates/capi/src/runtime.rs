//! What Rust needs of a bare machine.

use core::arch::asm;

/// No input makes the library panic. If it does, the kernel gets an invalid-opcode exception.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    // SAFETY: the instruction does nothing but trap.
    unsafe {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        asm!("ud2", options(noreturn, nomem, nostack));
        #[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
        asm!("unimp", options(noreturn, nomem, nostack));
        #[cfg(any(target_arch = "aarch64", target_arch = "arm"))]
        asm!("udf #0", options(noreturn, nomem, nostack));
    }
}

/// A Cortex-M0 has no compare-and-swap, so it takes the clock's lock with interrupts off.
#[cfg(all(target_arch = "arm", not(target_has_atomic = "8")))]
mod one_core {
    use core::arch::asm;

    struct InterruptsOff;
    critical_section::set_impl!(InterruptsOff);

    // SAFETY: the header asks for one core in privileged mode, and for no lock in an NMI.
    unsafe impl critical_section::Impl for InterruptsOff {
        unsafe fn acquire() -> u32 {
            let mask;
            // SAFETY: it only masks interrupts.
            unsafe { asm!("mrs {}, primask", "cpsid i", out(reg) mask, options(nostack)) };
            mask
        }

        unsafe fn release(mask: u32) {
            // SAFETY: it restores the mask that `acquire` found.
            unsafe { asm!("msr primask, {}", in(reg) mask, options(nostack)) };
        }
    }
}
