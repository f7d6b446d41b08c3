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
    /// The timer at the FADT's `PM_TMR_BLK`. It has 32 bits if the flag `TMR_VAL_EXT` is set, and
    /// otherwise 24.
    pub const fn new(port: u16, is_32_bits: bool) -> Self {
        Self { port, is_32_bits }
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
