//! What the ACPI tables say about the clocks.

use super::memory;
use acpi::{AcpiHandler, AcpiTables, HpetInfo, PhysicalMapping, fadt::Fadt};
use bootloader_api::BootInfo;

/// The clock hardware that cannot be found by probing.
#[derive(Debug, Default)]
pub struct Clocks {
    /// The physical address of the HPET's registers.
    pub hpet: Option<u64>,
    /// The CMOS register that holds the century.
    pub century_register: Option<u8>,
}

/// Reads the tables. A machine without them has neither.
pub fn clocks(boot: &BootInfo) -> Clocks {
    // SAFETY: the bootloader found the RSDP at that address.
    let open = |rsdp: u64| unsafe { AcpiTables::from_rsdp(Window, rsdp as usize) }.ok();
    boot.rsdp_addr.into_option().and_then(open).map_or_else(Clocks::default, |tables| Clocks {
        hpet: HpetInfo::new(&tables).ok().map(|hpet| hpet.base_address as u64),
        century_register: tables
            .find_table::<Fadt>()
            .ok()
            .map(|fadt| fadt.century)
            .filter(|&register| register != 0),
    })
}

#[derive(Clone)]
struct Window;

impl AcpiHandler for Window {
    unsafe fn map_physical_region<T>(
        &self,
        address: usize,
        size: usize,
    ) -> PhysicalMapping<Self, T> {
        // SAFETY: all physical memory is mapped, for ever.
        unsafe { PhysicalMapping::new(address, memory::at(address as u64), size, size, Self) }
    }

    fn unmap_physical_region<T>(_: &PhysicalMapping<Self, T>) {}
}
