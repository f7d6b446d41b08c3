//! The goldfish RTC.
#![allow(unsafe_code, reason = "the caller vouches for an address")]

use super::registers::Registers;
use crate::rtc::{Chip, RtcError, Second};
use crate::{Instant, Span};

const LOW: usize = 0x00;
const HIGH: usize = 0x04;

/// The goldfish RTC, as in QEMU's RISC-V `virt` at 0x0010_1000. It counts the nanoseconds from 1970
/// to 2262.
#[derive(Debug)]
pub struct Goldfish(Registers);

impl Goldfish {
    /// The chip at a virtual address. At 0 it is absent.
    ///
    /// # Safety
    ///
    /// Its registers are mapped there, uncached, from the first use on. Nothing else reads or sets
    /// its time.
    pub const unsafe fn new(address: usize) -> Self {
        // SAFETY: the caller vouches for it.
        Self(unsafe { Registers::new(address) })
    }

    /// Gives an address that is known only at run time. Do so before the clock starts.
    ///
    /// # Safety
    ///
    /// As for [`new`](Self::new).
    pub unsafe fn set_address(&self, address: usize) {
        // SAFETY: the caller vouches for it.
        unsafe { self.0.set_address(address) }
    }
}

fn nanoseconds(time: Instant) -> Result<i64, RtcError> {
    Some(time.since_epoch().as_nanos())
        .filter(|it| (0..i64::MAX).contains(it))
        .ok_or(RtcError::Year)
}

impl Chip for Goldfish {
    fn read(&self) -> Result<Instant, RtcError> {
        // Reading the low half latches the high one.
        let (low, high) = (self.0.read(LOW)?, self.0.read(HIGH)?);
        Ok(Instant::after_epoch(Span::from_nanos(i64::from(high) << 32 | i64::from(low))))
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        let nanoseconds = nanoseconds(time)?;
        // Each half takes effect at once. A low half of zero cannot carry into the new high one.
        self.0.write(LOW, 0)?;
        self.0.write(HIGH, (nanoseconds >> 32) as u32)?;
        self.0.write(LOW, nanoseconds as u32)
    }

    fn can_hold(&self, time: Instant) -> Result<(), RtcError> {
        self.0.check_present().and(nanoseconds(time).map(drop))
    }

    fn second(&self) -> Second {
        Second::Shown
    }
}
