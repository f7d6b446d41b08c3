//! The host's side of booting a kernel: what `qemu-run.sh` and the QEMU tests share.
//!
//! ```no_run
//! use syncclock_boot::{Machine, build};
//!
//! let output = Machine::new(build::kernel()?).virtual_time().script("sleep 60\ntime\n").run()?;
//! print!("{}", output.stdout);
//! # anyhow::Ok(())
//! ```

pub mod build;
pub mod cluster;
mod guest;
mod machine;
mod network;
pub mod port;
mod serial;
pub mod setup;
mod toolchain;
pub mod tzdata;

pub use guest::{Guest, Output, die_with_this_thread};
pub use machine::{Counter, Firmware, Machine};
pub use network::{KeyFile, ntp_server};
pub use serial::{Event, Input};
pub use toolchain::Toolchain;

use anyhow::{Context, Result, ensure};
use std::{
    fs::{self, File},
    io,
    path::Path,
    process::{Command, Stdio},
};

/// The top of the checkout.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("boot/ is inside the checkout")
}

/// Runs a step of set-up or building. It gets neither standard input nor standard output, which are
/// the guest's.
pub fn run(command: &mut Command) -> Result<()> {
    let program = command.get_program().display().to_string();
    let status = command.stdin(Stdio::null()).stdout(io::stderr()).status();
    let status = status.with_context(|| format!("cannot run {program}"))?;
    ensure!(status.success(), "{program} failed ({status})");
    Ok(())
}

/// What a command prints, without the final newline.
pub fn printed_by(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command.output().with_context(|| format!("cannot run {program}"))?;
    ensure!(
        output.status.success(),
        "{program} failed: {}",
        String::from_utf8_lossy(&output.stderr).trim_end()
    );
    Ok(String::from_utf8(output.stdout)?.trim_end().to_owned())
}

/// Creates `directory`, and keeps other threads and processes out of it until the result is
/// dropped.
fn lock(directory: &Path) -> Result<File> {
    fs::create_dir_all(directory)
        .with_context(|| format!("cannot create {}", directory.display()))?;
    let file = File::create(directory.join("lock"))?;
    file.lock()?;
    Ok(file)
}
