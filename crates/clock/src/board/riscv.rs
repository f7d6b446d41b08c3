//! RISC-V's `time` register.
#![allow(unsafe_code, reason = "the counter is a system register")]

use core::arch::asm;

use crate::Counter;

/// RISC-V's `time` register. Its frequency is the device tree's `timebase-frequency`: 10 MHz in
/// QEMU's `virt`. Reading it traps in supervisor mode without `mcounteren.TM`, which SBI firmware
/// sets, and in user mode without `scounteren.TM` too. Some cores lack it even in machine mode:
/// use [`Mtime`](super::Mtime) there.
#[derive(Clone, Copy, Debug, Default)]
pub struct RiscvTime;

/// To a fence, reading a control register is device input. The two keep it after the loads before
/// it, and before those that follow.
impl Counter for RiscvTime {
    #[cfg(target_arch = "riscv64")]
    #[inline]
    fn read(&self, _: u8) -> u64 {
        let count;
        // SAFETY: it only waits, and reads a register.
        unsafe { asm!("fence r, i", "rdtime {}", "fence i, r", out(reg) count, options(nostack)) };
        count
    }

    #[cfg(target_arch = "riscv32")]
    fn read(&self, _: u8) -> u64 {
        let (before, low, after): (u32, u32, u32);
        // SAFETY: it only waits, and reads registers.
        unsafe {
            asm!(
                "fence r, i",
                "rdtimeh {}",
                "rdtime {}",
                "rdtimeh {}",
                "fence i, r",
                out(reg) before,
                out(reg) low,
                out(reg) after,
                options(nostack),
            );
        }
        // If the high half has changed, the low one was zero at some moment of this call.
        u64::from(after) << 32 | if before == after { low.into() } else { 0 }
    }
}
