//! ARM's generic timer.
#![allow(unsafe_code, reason = "the counter is a system register")]

use core::arch::asm;

use crate::{Counter, Frequency};

/// The virtual count of AArch64's generic timer, `CNTVCT_EL0`. Reading it at EL0 traps unless
/// `CNTKCTL_EL1` allows it.
#[derive(Clone, Copy, Debug, Default)]
pub struct GenericTimer;

impl GenericTimer {
    /// Its frequency, as firmware has left it in `CNTFRQ_EL0`.
    pub fn frequency() -> Frequency {
        let hertz: u64;
        // SAFETY: it only reads a register.
        unsafe { asm!("mrs {}, cntfrq_el0", out(reg) hertz, options(nomem, nostack)) };
        Frequency::from_hz(hertz)
    }
}

impl Counter for GenericTimer {
    /// No barrier between loads orders a system register. `dsb` completes the loads before, and each
    /// `isb` keeps what follows it from starting early.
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
}
