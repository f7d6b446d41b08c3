//! [`syncclock`] for x86_64 kernels written in C: one clock, on the PC's hardware. The header is
//! `include/syncclock.h`.
//!
//! Build it for `x86_64-unknown-none`, which uses no red zone, no SSE and no C library. On other
//! targets it builds with `std`, so that tools can check it, and is of no use.
#![cfg_attr(target_os = "none", no_std)]
#![cfg(target_arch = "x86_64")]

pub mod calls;
pub mod constants;
pub mod counters;
pub mod kernel;

use syncclock_pc::PcClock;

static CLOCK: PcClock = PcClock::new();

/// No input makes the library panic. If it does, the kernel gets an invalid-opcode exception.
#[cfg(target_os = "none")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    // SAFETY: the instruction does nothing but trap.
    unsafe { core::arch::asm!("ud2", options(noreturn, nomem, nostack)) }
}
