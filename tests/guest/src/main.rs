//! A kernel for the tests. It has the real one's drivers and clock, and runs the job named in a
//! `fw_cfg` file.

#![no_std]
#![no_main]

mod measure;
mod second_cpu;
mod two_cpus;

use bootloader_api::BootInfo;
use core::{arch::asm, hint::black_box};
use syncclock_kernel::{BOOTLOADER, clock, console, idle, machine::fw_cfg};

bootloader_api::entry_point!(main, config = &BOOTLOADER);

fn main(boot: &'static mut BootInfo) -> ! {
    syncclock_kernel::start(boot);
    match fw_cfg::read("opt/syncclock/job").unwrap_or_default() {
        b"tick-rate" => measure::tick_rate(),
        b"ten-minutes" => measure::ten_minutes(),
        b"interrupts-off" => measure::interrupts_off(),
        b"back-to-back" => measure::back_to_back(),
        b"adjustments" => measure::adjustments(),
        b"idle-hour" => measure::idle_hour(),
        b"busy" => measure::busy(),
        b"sleeps" => measure::sleeps(),
        b"two-cpus-gentle" => two_cpus::run(false),
        b"two-cpus-steep" => two_cpus::run(true),
        b"panic" => panic!("on purpose"),
        // SAFETY: the write faults, and the handler does not return.
        b"page-fault" => unsafe { asm!("mov byte ptr [{}], 0", in(reg) 0x1234_5678_9000_u64) },
        b"stack-overflow" => recurse(0),
        b"hang" => idle::wait_for(|| None),
        // SAFETY: the reset control register ends the run.
        b"reset" => unsafe { x86_64::instructions::port::Port::new(0xcf9).write(6_u8) },
        job => panic!("no job is called {}", job.escape_ascii()),
    }
    clock::print_warnings();
    console::exit(0)
}

fn recurse(depth: u64) {
    if black_box(true) {
        recurse(depth + 1);
    }
    black_box(depth);
}
