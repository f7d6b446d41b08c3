//! A small x86_64 kernel that boots syncclock. It holds wiring only: the timekeeping is in the
//! libraries.

#![no_std]
#![no_main]

mod commands;
mod net;
mod process;
mod status;
mod terminal;

use bootloader_api::BootInfo;
use syncclock_kernel::{
    BOOTLOADER,
    clock::CLOCK,
    console::{self, Stream::Stderr},
    eprintln,
    machine::fw_cfg,
    options,
    screen::Ink,
    warn,
};
use syncclock_protocol::file;

bootloader_api::entry_point!(main, config = &BOOTLOADER);

fn main(boot: &'static mut BootInfo) -> ! {
    syncclock_kernel::start(boot);
    net::init();
    status::init();
    commands::init(options::tzdata(boot));
    if let Some(options) = fw_cfg::read(file::NETWORK) {
        commands::configure(options, &mut Stderr)
            .unwrap_or_else(|error| panic!("{}: {error}", file::NETWORK));
    }

    let configured =
        options::config_file(boot).map_or(Ok(()), |file| commands::configure(file, &mut Stderr));
    if let Err(error) = &configured {
        console::alert(
            Ink::Warning,
            format_args!("error: the configuration file was not applied: {error}"),
        );
    }
    let program_status = match fw_cfg::read(file::PROGRAM) {
        Some(program) => process::run(program),
        None => {
            greet();
            0
        }
    };
    let statuses = [program_status, terminal::run(), configured.is_err().into()];
    if let Err(error) = CLOCK.rtc(|rtc| rtc.shutdown()) {
        warn!("the RTC was not written: {error}");
    }
    console::exit(statuses.into_iter().find(|&status| status != 0).unwrap_or(0))
}

fn greet() {
    eprintln!("{}", status::banner());
    commands::watch_line(&mut Stderr);
    eprintln!("");
    if !console::is_piped() {
        eprintln!("Type `help` for the commands, `watch` for a running clock, or `exit`.");
    }
}
