//! The machine and its clock: the part of the kernel that the test guest shares.
//!
//! There is one processor and no heap. Interrupt handlers run with interrupts off and do not nest,
//! so data that is shared with one is locked with interrupts off.

#![no_std]
#![feature(abi_x86_interrupt)]

pub mod clock;
pub mod console;
pub mod machine;
pub mod sleep;

use bootloader_api::{BootInfo, BootloaderConfig, config::Mapping};

/// What we ask of the bootloader: all physical memory mapped, and the lower half left to ring 3.
pub const BOOTLOADER: BootloaderConfig = {
    let mut config = BootloaderConfig::new_default();
    config.mappings.physical_memory = Some(Mapping::FixedAddress(machine::memory::PHYSICAL_WINDOW));
    config.mappings.dynamic_range_start = Some(0xffff_c000_0000_0000);
    config.kernel_stack_size = 512 << 10;
    config
};

/// Takes over the machine, starts the clock and turns interrupts on.
pub fn start(boot: &BootInfo) {
    machine::init(boot);
    clock::start(boot);
    sleep::calibrate();
}

/// The exit status after a panic, as in a Rust program.
const PANICKED: u8 = 101;

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    x86_64::instructions::interrupts::disable();
    // SAFETY: interrupts are off and we never return, so whoever holds the port will not run again.
    unsafe { machine::serial::seize() };
    eprintln!("kernel {info}");
    console::exit(PANICKED)
}
