//! ACPI's power-management timer.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use syncclock::Frequency;

use crate::hardware::Hardware;

/// Where ACPI's power-management timer is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PmTimer {
    port: u16,
    is_32_bits: bool,
}

impl PmTimer {
    /// The timer at a port. It has 32 bits if the FADT's flag `TMR_VAL_EXT` is set, and otherwise 24.
    pub const fn new(port: u16, is_32_bits: bool) -> Self {
        Self { port, is_32_bits }
    }

    /// The timer that ACPI's FADT describes, from the bytes of the whole table: the port in
    /// `X_PM_TMR_BLK`, or else the one in `PM_TMR_BLK`.
    ///
    /// `PM_TMR_LEN` is ignored, since cloud-hypervisor has a timer and leaves that 0. The clock
    /// drops a timer that does not count.
    pub fn from_fadt(fadt: &[u8]) -> Option<Self> {
        const LENGTH: usize = 4;
        const PM_TMR_BLK: usize = 76;
        const FLAGS: usize = 112;
        const TMR_VAL_EXT: u32 = 1 << 8;
        const X_PM_TMR_BLK: usize = 208;
        const SYSTEM_IO: u8 = 1;

        let word =
            |table: &[u8], at: usize| Some(u32::from_le_bytes(*table.get(at..)?.first_chunk()?));
        let length = word(fadt, LENGTH).filter(|_| fadt.starts_with(b"FACP"))?;
        let fadt = fadt.get(..length as usize).unwrap_or(fadt);
        let port = |at| u16::try_from(word(fadt, at)?).ok().filter(|&port| port != 0);
        // A generic address has its space in the first byte, and 64 bits of address from the fifth.
        let is_port =
            fadt.get(X_PM_TMR_BLK) == Some(&SYSTEM_IO) && word(fadt, X_PM_TMR_BLK + 8) == Some(0);
        let port = port(X_PM_TMR_BLK + 4).filter(|_| is_port).or(port(PM_TMR_BLK))?;
        Some(Self::new(port, word(fadt, FLAGS)? & TMR_VAL_EXT != 0))
    }
}

/// The timer, for readers on any CPU.
pub(crate) struct Port(AtomicU32);

impl Port {
    const IS_32_BITS: u32 = 1 << 16;

    pub const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    /// Returns the timer's frequency, unless its port is 0, which is the FADT's word for none.
    pub fn find(&self, timer: PmTimer) -> Option<Frequency> {
        let width = if timer.is_32_bits { Self::IS_32_BITS } else { 0 };
        self.0.store(u32::from(timer.port) | width, Relaxed);
        (timer.port != 0).then_some(const { Frequency::from_hz(3_579_545) })
    }

    /// The number of its readings.
    pub fn range(&self) -> u64 {
        if self.0.load(Relaxed) & Self::IS_32_BITS != 0 { 1 << 32 } else { 1 << 24 }
    }

    pub fn read(&self, hardware: &impl Hardware) -> u64 {
        match self.0.load(Relaxed) as u16 {
            0 => 0,
            port => u64::from(hardware.inl(port)) & (self.range() - 1),
        }
    }
}
