//! The processor and the PC's devices, apart from its clocks.

pub mod acpi;
pub mod apic;
pub mod display;
pub mod exceptions;
pub mod fw_cfg;
pub mod interrupts;
pub mod io_apic;
pub mod memory;
pub mod pic;
pub mod segments;
pub mod serial;
pub mod trap;

use bootloader_api::BootInfo;

/// Takes over the machine. Interrupts stay off.
pub fn init(boot: &BootInfo) {
    segments::init();
    interrupts::init();
    serial::init();
    memory::init(&boot.memory_regions);
}
