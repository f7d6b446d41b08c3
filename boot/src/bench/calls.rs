//! Runs `cost.c` on our kernel and on Debian's Linux, in the same QEMU on virtual time.

use super::printed::costs;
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

enum Target {
    TimesLinux(f64),
    Instructions(u32),
}

fn target(name: &str) -> Option<Target> {
    Some(match name {
        "time" => return None,
        "clock_gettime" | "clock_gettime, monotonic" => Target::TimesLinux(0.7),
        "clock_gettime, system call" => Target::TimesLinux(0.4),
        "adjtimex, read only" => Target::TimesLinux(0.12),
        _ if name.starts_with("timer interrupt") => Target::Instructions(300),
        _ => Target::TimesLinux(0.85),
    })
}

pub fn report() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let path = scratch.path().join("cost");
    build::c_program(&root().join("boot/src/bench/cost.c"), &["-static"], &path)?;
    let (program, linux) = (fs::read(path)?, debian_linux()?);

    eprintln!("Counting instructions on both kernels (about a minute).");
    let (ours, theirs) = (on_our_kernel(&program)?, on_linux(&linux, &program, scratch.path())?);

    println!(
        "Instructions on virtual time, which are not cycles. Linux is {}.",
        linux.file_name().unwrap_or_default().display()
    );
    println!("{:<33}{:>7}{:>7}{:>7}  Target", "", "Linux", "Ours", "Ratio");
    for (name, our_cost) in costs(&ours) {
        let linux_cost = costs(&theirs).find(|cost| cost.0 == name);
        let (_, linux_cost) =
            linux_cost.with_context(|| format!("Linux gave no figure for {name}:\n{theirs}"))?;
        let ratio = f64::from(our_cost) / f64::from(linux_cost);
        let verdict = |met: bool| if met { "met" } else { "MISSED" };
        let target = match target(name) {
            Some(Target::TimesLinux(most)) => {
                format!("  at most {most} x: {}", verdict(ratio <= most))
            }
            Some(Target::Instructions(most)) => {
                format!("  at most {most}: {}", verdict(our_cost <= most))
            }
            None => String::new(),
        };
        println!("{name:<33}{linux_cost:>7}{our_cost:>7}{ratio:>7.2}{target}");
    }
    Ok(())
}

fn on_our_kernel(program: &[u8]) -> Result<String> {
    let machine =
        Machine::new(build::kernel()?).virtual_time().time_limit(TIME_LIMIT).counter(Counter::Tsc);
    let output = machine.exec(program.into(), ["cost", "--in-guest"]).script("").run()?;
    ensure!(output.status == Some(0), "the benchmark failed on our kernel:\n{}", output.stderr);
    Ok(output.stdout)
}

fn on_linux(linux: &Path, program: &[u8], scratch: &Path) -> Result<String> {
    let initramfs = scratch.join("initramfs");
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
        Event::Stdout(printed) => Ok(String::from_utf8_lossy(&printed).into_owned()),
        other => anyhow::bail!("Linux printed nothing: {other:?}"),
    }
}

/// Debian's current kernel for virtual machines, unpacked and not installed.
fn debian_linux() -> Result<PathBuf> {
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
