//! A device's 32-bit registers in memory.
#![allow(unsafe_code, reason = "registers are reached by their address")]

use core::ptr::with_exposed_provenance_mut;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::{Acquire, Release};

use crate::rtc::RtcError;

/// The address of the first, or 0 for a device that is absent.
#[derive(Debug)]
pub struct Registers(AtomicUsize);

impl Registers {
    /// # Safety
    ///
    /// Unless `address` is 0, every register that is used stays mapped from there.
    pub const unsafe fn new(address: usize) -> Self {
        Self(AtomicUsize::new(address))
    }

    /// # Safety
    ///
    /// As for [`new`](Self::new).
    pub unsafe fn set_address(&self, address: usize) {
        self.0.store(address, Release);
    }

    pub fn check_present(&self) -> Result<(), RtcError> {
        self.at(0).map(drop)
    }

    fn at(&self, offset: usize) -> Result<*mut u32, RtcError> {
        match self.0.load(Acquire) {
            0 => Err(RtcError::Absent),
            address => Ok(with_exposed_provenance_mut(address.wrapping_add(offset))),
        }
    }

    pub fn read(&self, offset: usize) -> Result<u32, RtcError> {
        // SAFETY: whoever gave the address has vouched for it.
        self.at(offset)
            .map(|register| u32::from_le(unsafe { in_order(|| register.read_volatile()) }))
    }

    pub fn write(&self, offset: usize, value: u32) -> Result<(), RtcError> {
        // SAFETY: as in `read`.
        self.at(offset)
            .map(|register| unsafe { in_order(|| register.write_volatile(value.to_le())) })
    }
}

/// RISC-V may reorder accesses to different registers of one device, and a lock does not order them.
#[inline(always)]
fn in_order<T>(access: impl FnOnce() -> T) -> T {
    let fence = || {
        #[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
        // SAFETY: it only waits.
        unsafe {
            core::arch::asm!("fence iorw, iorw", options(nostack, preserves_flags));
        }
    };
    fence();
    let result = access();
    fence();
    result
}
