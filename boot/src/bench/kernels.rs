//! Runs one static C program on our kernel and on Debian's Linux, in the same QEMU on virtual time.

use anyhow::{Context, Result, ensure};
use std::{
    fs::{self, File},
    io::Cursor,
    path::{Path, PathBuf},
    process::Command,
    time::Duration,
};
use syncclock_boot::{Counter, Event, Machine, build, printed_by, root, setup};

const TIME_LIMIT: Duration = Duration::from_secs(600);

/// Compiles `source`, a path from the top of the checkout, so that it can be Linux's first process.
pub fn compile(source: &str) -> Result<Vec<u8>> {
    let scratch = tempfile::tempdir()?;
    let (path, as_init) = (scratch.path().join("program"), root().join("boot/src/bench/as_init.c"));
    build::c_program(&root().join(source), &["-static", &as_init.to_string_lossy()], &path)?;
    Ok(fs::read(path)?)
}

/// What the program prints on our kernel.
pub fn on_ours(program: &[u8], is_tickless: bool) -> Result<String> {
    let machine =
        Machine::new(build::kernel()?).virtual_time().time_limit(TIME_LIMIT).counter(Counter::Tsc);
    let machine = if is_tickless { machine.tickless() } else { machine };
    let output = machine.exec(program.into(), ["program", "--in-guest"]).script("").run()?;
    ensure!(
        output.status == Some(0),
        "it failed on our kernel:\n{}{}",
        output.stdout,
        output.stderr
    );
    Ok(output.stdout)
}

/// What it prints on Linux.
pub fn on_linux(linux: &Path, program: &[u8]) -> Result<String> {
    let scratch = tempfile::tempdir()?;
    let initramfs = scratch.path().join("initramfs");
    let init = (cpio::NewcBuilder::new("init").mode(0o100_755), Cursor::new(program));
    cpio::write_cpio([init].into_iter(), File::create(&initramfs)?)?;

    let mut guest = Machine::direct(linux)
        .virtual_time()
        .time_limit(TIME_LIMIT)
        .qemu_args([Path::new("-initrd"), &initramfs])
        .qemu_args([
            "-append",
            "console=ttyS0 loglevel=0 panic=-1 mitigations=off tsc=reliable clocksource=tsc -- --in-guest",
        ])
        .start()?;
    // Linux panics when its first process exits, and resets the machine. Only then is its output
    // reported.
    match guest.event()? {
        Event::Stdout(printed) => Ok(String::from_utf8_lossy(&printed).replace('\r', "")),
        other => anyhow::bail!("Linux printed nothing: {other:?}"),
    }
}

/// Debian's current kernel for virtual machines, unpacked and not installed.
pub fn debian_linux() -> Result<PathBuf> {
    let metapackage = "linux-image-cloud-amd64";
    let depends =
        || printed_by(Command::new("apt-cache").env("LC_ALL", "C").args(["depends", metapackage]));
    let depends = depends().or_else(|_| setup::update_lists().and_then(|()| depends()));
    let depends =
        depends.with_context(|| format!("this report needs apt, and Debian's {metapackage}"))?;
    let version =
        depends.lines().find_map(|line| line.trim().strip_prefix("Depends: linux-image-"));
    let version = version.with_context(|| format!("{metapackage} names no kernel"))?;
    Ok(setup::unpacked(&format!("linux-image-{version}"))?.join(format!("boot/vmlinuz-{version}")))
}
