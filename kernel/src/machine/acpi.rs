//! What the ACPI tables say about the clocks and their interrupts.

use super::{io_apic::Wiring, memory};
use acpi::{
    AcpiHandler, AcpiTables, HpetInfo, PhysicalMapping,
    fadt::Fadt,
    madt::{Madt, MadtEntry},
};
use bootloader_api::BootInfo;
use core::{pin::Pin, slice};
use syncclock_pc::PmTimer;

/// The hardware that cannot be found by probing.
#[derive(Debug, Default)]
pub struct Described {
    /// The physical address of the HPET's registers.
    pub hpet: Option<u64>,
    /// The power management timer.
    pub pm_timer: Option<PmTimer>,
    /// The CMOS register that holds the century.
    pub century_register: Option<u8>,
    /// The I/O APICs, if there are any.
    pub wiring: Option<Wiring>,
}

/// Reads the tables. A machine without them has none of it.
pub fn read(boot: &BootInfo) -> Described {
    // SAFETY: the bootloader found the RSDP at that address.
    let open = |rsdp: u64| unsafe { AcpiTables::from_rsdp(Window, rsdp as usize) }.ok();
    let Some(tables) = boot.rsdp_addr.into_option().and_then(open) else {
        return Described::default();
    };
    let fadt = tables.find_table::<Fadt>().ok();
    Described {
        hpet: HpetInfo::new(&tables).ok().map(|hpet| hpet.base_address as u64),
        pm_timer: fadt.as_ref().and_then(pm_timer),
        century_register: fadt.map(|fadt| fadt.century).filter(|&register| register != 0),
        wiring: tables.find_table::<Madt>().ok().and_then(|madt| wiring(madt.get())),
    }
}

fn pm_timer(fadt: &PhysicalMapping<Window, Fadt>) -> Option<PmTimer> {
    let (start, length) = (fadt.virtual_start().as_ptr().cast(), fadt.region_length());
    // SAFETY: the mapping covers the whole table, which nothing writes.
    PmTimer::from_fadt(unsafe { slice::from_raw_parts(start, length) })
}

fn wiring(madt: Pin<&Madt>) -> Option<Wiring> {
    let mut wiring = Wiring::default();
    for entry in madt.entries() {
        match entry {
            MadtEntry::IoApic(chip) => {
                wiring.add_chip(chip.io_apic_address.into(), chip.global_system_interrupt_base);
            }
            MadtEntry::InterruptSourceOverride(line) => {
                wiring.redirect(line.irq, line.global_system_interrupt, line.flags);
            }
            _ => {}
        }
    }
    wiring.has_chip().then_some(wiring)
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
