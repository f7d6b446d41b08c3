//! The machine and its clock: the part of the kernel that the test guest shares.
//!
//! There is one processor and no heap. Interrupt handlers run with interrupts off and do not nest,
//! so data that is shared with one is locked with interrupts off.

#![no_std]
#![feature(abi_x86_interrupt)]

pub mod clock;
pub mod console;
pub mod idle;
pub mod machine;
pub mod options;
pub mod screen;
pub mod sleep;
pub mod tick;

use bootloader_api::{BootInfo, BootloaderConfig, config::Mapping};
use machine::{acpi, interrupts, pic, serial};
use screen::Ink;
use tick::Reason;

/// What we ask of the bootloader: all physical memory mapped, and the lower half left to ring 3.
pub const BOOTLOADER: BootloaderConfig = {
    let mut config = BootloaderConfig::new_default();
    config.mappings.physical_memory = Some(Mapping::FixedAddress(machine::memory::PHYSICAL_WINDOW));
    config.mappings.dynamic_range_start = Some(0xffff_c000_0000_0000);
    config.kernel_stack_size = 512 << 10;
    config
};

/// Takes over the machine, starts the clock and turns interrupts on.
pub fn start(boot: &mut BootInfo) {
    machine::init(boot);
    console::init();
    if !console::has_launcher()
        && let Some(framebuffer) = boot.framebuffer.take()
    {
        screen::open(framebuffer);
    }

    let hardware = acpi::read(boot);
    let asked = options::is_tickless(boot).then_some(Reason::Asked);
    let reason = asked.or((!pic::is_present()).then_some(Reason::No8259));
    let started = clock::start(&hardware, reason.is_some());
    let tickless = reason.or(started.own_tick.then_some(Reason::NoPit));

    interrupts::route(tickless.and(hardware.wiring));
    tick::start(tickless);
    clock::listen();
    serial::listen();
    x86_64::instructions::interrupts::enable();
}

/// The exit status after a panic, as in a Rust program.
const PANICKED: u8 = 101;

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    x86_64::instructions::interrupts::disable();
    // SAFETY: interrupts are off and we never return, so whoever holds either will not run again.
    unsafe {
        serial::seize();
        screen::seize();
    }
    console::alert(Ink::Fatal, format_args!("kernel {info}"));
    console::exit(PANICKED)
}
