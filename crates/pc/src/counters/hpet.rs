//! The HPET's main counter. Its comparators are left to the kernel.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicUsize};

use syncclock::{Frequency, Span};

use crate::hardware::Hardware;

const CAPABILITIES: usize = 0x00;
const PERIOD: usize = 0x04;
const CONFIGURATION: usize = 0x10;
const COUNT_LOW: usize = 0xf0;
const COUNT_HIGH: usize = 0xf4;
const IS_64_BITS: u32 = 1 << 13;
const ENABLE: u32 = 1;
/// Gives IRQ 0 and IRQ 8 to the first two comparators, and so takes them from the PIT and the RTC.
const LEGACY_ROUTING: u32 = 2;

/// The specification allows periods up to 100 ns. Nothing real is below 0.1 ns.
const FEMTOSECONDS: core::ops::RangeInclusive<u32> = 100_000..=100_000_000;

pub(crate) struct Hpet {
    /// Zero without an HPET.
    address: AtomicUsize,
    wide: AtomicBool,
}

impl Hpet {
    pub const fn new() -> Self {
        Self { address: AtomicUsize::new(0), wide: AtomicBool::new(false) }
    }

    /// Returns the counter's frequency, if the registers are an HPET's.
    pub fn find(&self, hardware: &impl Hardware, address: usize) -> Option<Frequency> {
        address.checked_add(COUNT_HIGH).filter(|_| cfg!(feature = "hpet") && address != 0)?;
        let period = Some(hardware.read_hpet(address + PERIOD));
        let period = period.filter(|period| FEMTOSECONDS.contains(period))?;
        self.wide.store(hardware.read_hpet(address + CAPABILITIES) & IS_64_BITS != 0, Relaxed);
        self.address.store(address, Relaxed);
        Some(Frequency::measured(10u64.pow(15), Span::from_secs(period.into())))
    }

    fn address(&self) -> Option<usize> {
        Some(self.address.load(Relaxed)).filter(|&address| cfg!(feature = "hpet") && address != 0)
    }

    /// Starts the counter. The routing is left alone for a kernel that may be ticking from it.
    pub fn start(&self, hardware: &impl Hardware, keep_routing: bool) {
        let Some(address) = self.address() else { return };
        let cleared = if keep_routing { 0 } else { LEGACY_ROUTING };
        let configuration = hardware.read_hpet(address + CONFIGURATION);
        hardware.write_hpet(address + CONFIGURATION, configuration & !cleared | ENABLE);
    }

    /// The number of its readings, or 0 for 2⁶⁴.
    pub fn range(&self) -> u64 {
        if self.wide.load(Relaxed) { 0 } else { 1 << 32 }
    }

    pub fn read(&self, hardware: &impl Hardware) -> u64 {
        let Some(address) = self.address() else { return 0 };
        let read = |register| hardware.read_hpet(address + register);
        if !self.wide.load(Relaxed) {
            return read(COUNT_LOW).into();
        }
        // Not every chip takes a 64-bit access. If the halves straddle a carry, the moment of the
        // carry is as good a reading as any.
        let (before, low, high) = (read(COUNT_HIGH), read(COUNT_LOW), read(COUNT_HIGH));
        u64::from(high) << 32 | if before == high { low.into() } else { 0 }
    }
}
