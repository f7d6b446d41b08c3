//! Builds kernels, ring-3 programs and disk images.

use crate::{Firmware, Toolchain, lock, root, run, setup, toolchain::TARGET};
use anyhow::{Context, Result};
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};
use syncclock_protocol::TICKLESS_IMAGE;

/// Builds our kernel and returns the path of its ELF file.
pub fn kernel() -> Result<PathBuf> {
    binary(&root().join("kernel"), "syncclock-kernel")
}

/// Builds the package `name` in `directory` for the bare machine, and returns the path of its ELF
/// file.
pub fn binary(directory: &Path, name: &str) -> Result<PathBuf> {
    release(
        Toolchain::find()?.cargo().current_dir(directory),
        &Path::new("guest").join(TARGET),
        name,
    )
}

/// Builds the static library for C kernels, and returns its path.
pub fn c_library() -> Result<PathBuf> {
    static_library("syncclock-capi")
}

/// Builds the workspace's package `name` as the library for C kernels is built, and returns its
/// path.
pub fn static_library(name: &str) -> Result<PathBuf> {
    let arguments = ["build", "--quiet", "--package", name, "--profile", "capi"];
    run(Toolchain::find()?.cargo().current_dir(root()).args(arguments))?;
    Ok(root().join(format!("target/guest/{TARGET}/capi/lib{}.a", name.replace('-', "_"))))
}

/// Builds the static library for C kernels, and links it with `main` and the rest of the C example
/// as `output`.
pub fn c_kernel(main: &Path, output: &Path) -> Result<()> {
    link_c_kernel(Some(main), &c_library()?, output)
}

/// Links the C example as `output`, with another `library`, and another `main` or none.
pub fn link_c_kernel(main: Option<&Path>, library: &Path, output: &Path) -> Result<()> {
    let mut make = Command::new(setup::program("make", "make")?);
    make.current_dir(root().join("examples/c")).arg("--silent");
    let paths = [("MAIN", main.unwrap_or(Path::new(""))), ("LIBRARY", library), ("OUT", output)];
    run(make.args(paths.map(|(name, path)| format!("{name}={}", path.display()))))
}

/// Builds the workspace's package `name` for the host, optimized, and returns the path of its
/// binary.
pub fn host_binary(name: &str) -> Result<PathBuf> {
    release(
        Command::new("cargo").current_dir(root()).env("CARGO_TARGET_DIR", "target"),
        Path::new(""),
        name,
    )
}

fn release(cargo: &mut Command, under_target: &Path, name: &str) -> Result<PathBuf> {
    let binary = root().join("target").join(under_target).join("release").join(name);
    cargo.args(["build", "--release", "--package", name]);
    if binary.exists() {
        cargo.arg("--quiet");
    } else {
        eprintln!("Building {name} (about a minute the first time).");
    }
    run(cargo).with_context(|| format!("cannot build {name}"))?;
    Ok(binary)
}

/// Compiles the C file `source` to the Linux program `output`. `flags` should have `-static` or
/// `-static-pie`.
pub fn c_program(source: &Path, flags: &[&str], output: &Path) -> Result<()> {
    let mut cc = Command::new(setup::program("cc", "gcc")?);
    run(cc.args(["-O2", "-Wall", "-Werror"]).arg(source).args(flags).arg("-o").arg(output))
}

/// The ramdisk that gives our kernel these options.
pub fn ramdisk(tickless: bool, tzdata: &[u8], config: Option<&[u8]>) -> Vec<u8> {
    [if tickless { TICKLESS_IMAGE } else { &[] }, tzdata, config.unwrap_or_default()].concat()
}

/// Writes a disk `image` that boots any `kernel` written for `bootloader_api` 0.11.15.
pub fn image(
    kernel: &Path,
    firmware: Firmware,
    ramdisk: Option<&[u8]>,
    image: &Path,
) -> Result<()> {
    let mut disk = Command::new(bootloader(firmware)?);
    disk.arg(kernel).arg(image);
    let file = tempfile::NamedTempFile::new()?;
    if let Some(contents @ [_, ..]) = ramdisk {
        fs::write(&file, contents)?;
        disk.arg(file.path());
    }
    run(&mut disk).with_context(|| format!("cannot write {}", image.display()))
}

/// Builds the program of `boot/disk`, which contains the bootloader, and returns its path.
///
/// It is kept with the source that it was built from. Cargo is not asked whether it is fresh, since
/// a moved checkout or a changed variable would then cost minutes.
pub fn bootloader(firmware: Firmware) -> Result<PathBuf> {
    let (package, cache, name) =
        (root().join("boot/disk"), root().join("target/bootloader"), firmware.name());
    let (program, stamp) = (cache.join(name), cache.join(format!("{name}.source")));
    let source =
        [fs::read(package.join("Cargo.lock"))?, fs::read(package.join("src/main.rs"))?].concat();

    let _lock = lock(&cache)?;
    if program.exists() && fs::read(&stamp).is_ok_and(|built_from| built_from == source) {
        return Ok(program);
    }
    let scratch = tempfile::tempdir_in(&cache)?;
    let mut cargo = Toolchain::find()?.bootloader_cargo(scratch.path())?;
    eprintln!(
        "Building the {} bootloader. This happens once, and takes about three minutes.",
        name.to_uppercase()
    );
    cargo
        .current_dir(package)
        .args(["build", "--locked", "--features", name, "--target-dir"])
        .arg(cache.join("build"));
    run(&mut cargo).context("cannot build the bootloader")?;
    fs::copy(cache.join("build/debug/syncclock-disk"), &program)?;
    fs::write(stamp, source)?;
    Ok(program)
}
