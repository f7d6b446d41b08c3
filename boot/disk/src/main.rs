//! `syncclock-disk KERNEL IMAGE [RAMDISK]` writes a disk image for the one firmware that it was
//! built for.

use bootloader::{BootConfig, DiskImageBuilder};
use std::{env, error::Error, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    let mut paths = env::args_os().skip(1).map(PathBuf::from);
    let (kernel, image) =
        paths.next().zip(paths.next()).ok_or("usage: syncclock-disk KERNEL IMAGE [RAMDISK]")?;

    let mut quiet = BootConfig::default();
    quiet.serial_logging = false;
    quiet.frame_buffer_logging = false;

    let mut disk = DiskImageBuilder::new(kernel);
    disk.set_boot_config(&quiet);
    if let Some(ramdisk) = paths.next() {
        disk.set_ramdisk(ramdisk);
    }
    #[cfg(feature = "bios")]
    {
        disk.create_bios_image(&image)?;
        enlarge_clusters(&image)?;
    }
    #[cfg(feature = "uefi")]
    disk.create_uefi_image(&image)?;
    Ok(())
}

/// Formats the FAT partition again, with the same files. The BIOS stage makes two disk requests for
/// each cluster, of up to 16 KiB, and requests are what a boot's time goes on.
#[cfg(feature = "bios")]
fn enlarge_clusters(image: &std::path::Path) -> Result<(), Box<dyn Error>> {
    use fatfs::{FileSystem, FormatVolumeOptions, FsOptions};
    use std::{fs, io};
    const SECOND_PARTITION: usize = 0x1ce;

    let mut disk = fs::read(image)?;
    let sectors_at = |at: usize| {
        disk[at..at + 4].try_into().map(|field| 512 * u32::from_le_bytes(field) as usize)
    };
    let (start, length) = (sectors_at(SECOND_PARTITION + 8)?, sectors_at(SECOND_PARTITION + 12)?);
    let partition = &mut disk[start..start + length];

    let old = FileSystem::new(io::Cursor::new(partition.to_vec()), FsOptions::new())?;
    // Whole clusters are loaded, and a stage takes what follows it in memory for its zeroed
    // variables.
    partition.fill(0);
    fatfs::format_volume(
        io::Cursor::new(&mut *partition),
        FormatVolumeOptions::new().bytes_per_cluster(16 << 10),
    )?;
    let new = FileSystem::new(io::Cursor::new(partition), FsOptions::new())?;
    for entry in old.root_dir().iter() {
        let entry = entry?;
        io::copy(&mut entry.to_file(), &mut new.root_dir().create_file(&entry.file_name())?)?;
    }
    new.unmount()?;
    Ok(fs::write(image, disk)?)
}
