//! A small x86_64 kernel that boots syncclock. It holds wiring only: the timekeeping is in the libraries.

#![no_std]
#![no_main]

mod commands;
mod terminal;

use bootloader_api::BootInfo;
use syncclock_kernel::{BOOTLOADER, console, machine};

bootloader_api::entry_point!(main, config = &BOOTLOADER);

fn main(boot: &'static mut BootInfo) -> ! {
    machine::init(boot);
    console::exit(terminal::run())
}
