//! The options that come from the launcher or, without one, from the disk image.

use crate::machine::fw_cfg;
use bootloader_api::BootInfo;
use core::slice;
use syncclock_console::Tzdata;
use syncclock_protocol::{TICKLESS_IMAGE, file};

/// Whether to tick from the local APIC's timer even if there is a PIT.
pub fn is_tickless(boot: &BootInfo) -> bool {
    fw_cfg::read(file::TICKLESS).is_some() || ramdisk(boot).starts_with(TICKLESS_IMAGE)
}

/// The configuration file.
pub fn config_file(boot: &BootInfo) -> Option<&'static [u8]> {
    fw_cfg::read(file::CONFIG).or(Some(built_in(boot).1).filter(|file| !file.is_empty()))
}

/// The host's zones and leap table.
pub fn tzdata(boot: &BootInfo) -> Tzdata {
    fw_cfg::read(file::TZDATA).map_or_else(|| built_in(boot), Tzdata::split).0
}

fn built_in(boot: &BootInfo) -> (Tzdata, &'static [u8]) {
    Tzdata::split(ramdisk(boot).strip_prefix(TICKLESS_IMAGE).unwrap_or(ramdisk(boot)))
}

fn ramdisk(boot: &BootInfo) -> &'static [u8] {
    // SAFETY: the bootloader has mapped the ramdisk there, and nothing writes to it.
    let bytes =
        |address| unsafe { slice::from_raw_parts(address as *const u8, boot.ramdisk_len as usize) };
    boot.ramdisk_addr.into_option().map_or(&[], bytes)
}
