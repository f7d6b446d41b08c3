//! The `mtime` register of a RISC-V CLINT.
#![allow(unsafe_code, reason = "the register is reached by its address")]

use super::registers::Registers;
use crate::Counter;

/// The `mtime` register of a CLINT or an ACLINT, for a core that has no `time`, or may not read it.
/// It is 0xbff8 bytes into a CLINT: at `0x0200_bff8` in QEMU's `virt`. Its frequency is the device
/// tree's `timebase-frequency`.
#[derive(Debug)]
pub struct Mtime(Registers);

impl Mtime {
    /// At 0 it stands, until [`set_address`](Self::set_address).
    ///
    /// # Safety
    ///
    /// Unless `address` is 0, the register stays mapped there, uncached.
    pub const unsafe fn new(address: usize) -> Self {
        // SAFETY: the caller makes the same promise.
        Self(unsafe { Registers::new(address) })
    }

    /// Gives it an address that is found at boot. Call this before `init`.
    ///
    /// # Safety
    ///
    /// As for [`new`](Self::new).
    pub unsafe fn set_address(&self, address: usize) {
        // SAFETY: the caller makes the same promise.
        unsafe { self.0.set_address(address) };
    }
}

impl Counter for Mtime {
    /// Some buses take only 32 bits at a time, even on a 64-bit core.
    fn read(&self, _: u8) -> u64 {
        let half = |offset| self.0.read(offset).unwrap_or(0);
        let (before, low, after) = (half(4), half(0), half(4));
        // If the high half has changed, the low one was zero at some moment of this call.
        u64::from(after) << 32 | if before == after { low.into() } else { 0 }
    }
}
