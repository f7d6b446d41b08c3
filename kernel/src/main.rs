//! A small x86_64 kernel that boots syncclock. It holds wiring only: the timekeeping is in the
//! libraries.

#![no_std]
#![no_main]

mod commands;
mod net;
mod process;
mod terminal;

use bootloader_api::BootInfo;
use core::slice;
use syncclock_kernel::{
    BOOTLOADER,
    clock::CLOCK,
    console::{self, Stream::Stderr},
    eprintln,
    machine::fw_cfg,
};
use syncclock_protocol::file;

bootloader_api::entry_point!(main, config = &BOOTLOADER);

fn main(boot: &'static mut BootInfo) -> ! {
    syncclock_kernel::start(boot);
    net::init();
    if let Some(options) = fw_cfg::read(file::NETWORK) {
        commands::configure(options, &mut Stderr)
            .unwrap_or_else(|error| panic!("{}: {error}", file::NETWORK));
    }

    let configured =
        config_file(boot).map_or(Ok(()), |file| commands::configure(file, &mut Stderr));
    if let Err(error) = &configured {
        eprintln!("error: the configuration file was not applied: {error}");
    }
    let program_status = match fw_cfg::read(file::PROGRAM) {
        Some(program) => process::run(program),
        None => {
            greet();
            0
        }
    };
    let statuses = [program_status, terminal::run(), configured.is_err().into()];
    if let Err(error) = CLOCK.shutdown() {
        eprintln!("warning: the RTC was not written: {error}");
    }
    console::exit(statuses.into_iter().find(|&status| status != 0).unwrap_or(0))
}

/// The launcher's configuration file, or else the one built into the disk image.
fn config_file(boot: &BootInfo) -> Option<&'static [u8]> {
    // SAFETY: the bootloader has mapped the ramdisk there, and nothing writes to it.
    let ramdisk =
        |address| unsafe { slice::from_raw_parts(address as *const u8, boot.ramdisk_len as usize) };
    fw_cfg::read(file::CONFIG).or_else(|| boot.ramdisk_addr.into_option().map(ramdisk))
}

fn greet() {
    if let Some(counter) = CLOCK.counter_kind() {
        eprintln!("syncclock: the PIT ticks at 18.2 Hz, and the clock counts with the {counter}.");
    }
    commands::watch_line(&mut Stderr);
    eprintln!("");
    if !console::is_piped() {
        eprintln!("Type `help` for the commands, `watch` for a running clock, or `exit`.");
    }
}
