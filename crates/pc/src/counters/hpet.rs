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

/// The specification allows periods up to 100 ns. Nothing real is below 0.1 ns.
const FEMTOSECONDS: core::ops::RangeInclusive<u32> = 100_000..=100_000_000;

pub(super) struct Hpet {
    /// Zero without an HPET.
    address: AtomicUsize,
    wide: AtomicBool,
}

impl Hpet {
    pub const fn new() -> Self {
        Self { address: AtomicUsize::new(0), wide: AtomicBool::new(false) }
    }

    /// Starts the counter, and returns its frequency if the registers are an HPET's.
    pub fn start(&self, hardware: &impl Hardware, address: usize) -> Option<Frequency> {
        address.checked_add(COUNT_HIGH).filter(|_| cfg!(feature = "hpet"))?;
        let period = Some(hardware.read_hpet(address + PERIOD));
        let period = period.filter(|period| FEMTOSECONDS.contains(period))?;
        self.wide.store(hardware.read_hpet(address + CAPABILITIES) & IS_64_BITS != 0, Relaxed);
        self.address.store(address, Relaxed);
        let configuration = hardware.read_hpet(address + CONFIGURATION);
        hardware.write_hpet(address + CONFIGURATION, configuration | ENABLE);
        Some(Frequency::measured(10u64.pow(15), Span::from_secs(period.into())))
    }

    /// The count. A 32-bit one is widened to the value nearest to `near`.
    pub fn count(&self, hardware: &impl Hardware, near: u64) -> u64 {
        let address = self.address.load(Relaxed);
        if address == 0 || !cfg!(feature = "hpet") {
            return 0;
        }
        let read = |register| hardware.read_hpet(address + register);
        if !self.wide.load(Relaxed) {
            let ahead = read(COUNT_LOW).wrapping_sub(near as u32);
            return near
                .checked_add_signed((ahead as i32).into())
                .unwrap_or(read(COUNT_LOW).into());
        }
        // Not every chip takes a 64-bit access. If the halves straddle a carry, the moment of the
        // carry is as good a reading as any.
        let (before, low, high) = (read(COUNT_HIGH), read(COUNT_LOW), read(COUNT_HIGH));
        u64::from(high) << 32 | if before == high { low.into() } else { 0 }
    }
}
