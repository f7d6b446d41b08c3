//! ARM's generic timer.
#![allow(unsafe_code, reason = "the counter is a system register")]

use core::arch::asm;

use crate::{Counter, Frequency};

/// The virtual count of ARM's generic timer, `CNTVCT`. Reading it in user mode traps unless
/// `CNTKCTL` allows it.
#[derive(Clone, Copy, Debug, Default)]
pub struct GenericTimer;

impl GenericTimer {
    /// Whether the core has one. A Cortex-A5, A8 or A9 does not, and traps on any other use of it.
    /// This needs a privileged mode.
    #[cfg(target_arch = "arm")]
    #[inline]
    pub fn is_present() -> bool {
        let id_pfr1: u32;
        // SAFETY: it only reads a register.
        unsafe { asm!("mrc p15, 0, {}, c0, c1, 1", out(reg) id_pfr1, options(nomem, nostack)) };
        id_pfr1 >> 16 & 0xf != 0
    }

    /// Its frequency, as firmware has left it in `CNTFRQ`.
    #[inline]
    pub fn frequency() -> Frequency {
        let hertz: usize;
        // SAFETY: it only reads a register.
        unsafe {
            #[cfg(target_arch = "aarch64")]
            asm!("mrs {}, cntfrq_el0", out(reg) hertz, options(nomem, nostack));
            #[cfg(target_arch = "arm")]
            asm!("mrc p15, 0, {}, c14, c0, 0", out(reg) hertz, options(nomem, nostack));
        }
        Frequency::from_hz(hertz as u64)
    }
}

/// No barrier between loads orders a system register. `dsb` completes the loads before, and each
/// `isb` keeps what follows it from starting early.
impl Counter for GenericTimer {
    #[cfg(target_arch = "aarch64")]
    #[inline]
    fn read(&self, _: u8) -> u64 {
        let count;
        // SAFETY: it only waits, and reads a register.
        unsafe {
            asm!(
                "dsb ishld",
                "isb",
                "mrs {}, cntvct_el0",
                "isb",
                out(reg) count,
                options(nostack, preserves_flags),
            );
        }
        count
    }

    #[cfg(target_arch = "arm")]
    #[inline]
    fn read(&self, _: u8) -> u64 {
        let (low, high): (u32, u32);
        // SAFETY: it only waits, and reads a register.
        unsafe {
            asm!(
                "dsb ish",
                "isb",
                "mrrc p15, 1, {}, {}, c14",
                "isb",
                out(reg) low,
                out(reg) high,
                options(nostack, preserves_flags),
            );
        }
        u64::from(high) << 32 | u64::from(low)
    }
}
