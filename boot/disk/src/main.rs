//! `syncclock-disk KERNEL IMAGE [RAMDISK]` writes a disk image for the one firmware that it was built for.

use bootloader::{BootConfig, DiskImageBuilder};
use std::{env, error::Error, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    let mut paths = env::args_os().skip(1).map(PathBuf::from);
    let (kernel, image) = paths.next().zip(paths.next()).ok_or("usage: syncclock-disk KERNEL IMAGE [RAMDISK]")?;

    let mut quiet = BootConfig::default();
    quiet.serial_logging = false;
    quiet.frame_buffer_logging = false;

    let mut disk = DiskImageBuilder::new(kernel);
    disk.set_boot_config(&quiet);
    if let Some(ramdisk) = paths.next() {
        disk.set_ramdisk(ramdisk);
    }
    #[cfg(feature = "bios")]
    disk.create_bios_image(&image)?;
    #[cfg(feature = "uefi")]
    disk.create_uefi_image(&image)?;
    Ok(())
}
