//! ARM's PL031 RTC.
#![allow(unsafe_code, reason = "the caller vouches for an address")]

use super::registers::Registers;
use crate::Instant;
use crate::rtc::{Chip, RtcError};

const DATA: usize = 0x00;
const LOAD: usize = 0x08;
const CONTROL: usize = 0x0c;
const STARTED: u32 = 1;

/// ARM's PL031, as in QEMU's `virt` at 0x0901_0000. It counts the seconds from 1970 to 2106.
#[derive(Debug)]
pub struct Pl031(Registers);

impl Pl031 {
    /// The chip at a virtual address. At 0 it is absent.
    ///
    /// # Safety
    ///
    /// Its registers are mapped there, uncached, from the first use on. Nothing else sets its time.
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

    fn is_started(&self) -> Result<bool, RtcError> {
        Ok(self.0.read(CONTROL)? & STARTED != 0)
    }
}

fn seconds(time: Instant) -> Result<u32, RtcError> {
    time.unix_seconds().try_into().map_err(|_| RtcError::Year)
}

impl Chip for Pl031 {
    fn read(&self) -> Result<Instant, RtcError> {
        if !self.is_started()? {
            return Err(RtcError::Stopped);
        }
        Ok(Instant::from_unix(self.0.read(DATA)?.into()))
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        let seconds = seconds(time)?;
        // Starting it resets the count, so that comes first, and only if it must.
        if !self.is_started()? {
            self.0.write(CONTROL, STARTED)?;
        }
        self.0.write(LOAD, seconds)
    }

    fn can_hold(&self, time: Instant) -> Result<(), RtcError> {
        self.0.check_present().and(seconds(time).map(drop))
    }
}
