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
    use crate::masks::INTERRUPTS;

    struct InterruptsOff;
    critical_section::set_impl!(InterruptsOff);

    // SAFETY: on one privileged core, PRIMASK holds off all but an NMI and a HardFault. Those return
    // before the code that they interrupted goes on, and a section only tests and sets a lock's flag,
    // which they leave as they found it.
    unsafe impl critical_section::Impl for InterruptsOff {
        unsafe fn acquire() -> u32 {
            // SAFETY: it only masks interrupts.
            unsafe { (INTERRUPTS.enter)() as u32 }
        }

        unsafe fn release(mask: u32) {
            // SAFETY: it restores the mask that `acquire` found.
            unsafe { (INTERRUPTS.leave)(mask as usize) };
        }
    }
}
