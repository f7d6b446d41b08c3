//! The program behind `qemu-run.sh`.

mod bench;
mod cli;
mod console;
mod live;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use cli::{Boot, Cli, Disk, LongBench, Task};
use std::{
    ffi::OsString,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
    process::{Command, ExitCode},
};
use syncclock::{DateTime, Instant};
use syncclock_boot::port::{Dist, Example, Target};
use syncclock_boot::{Firmware, KeyFile, Machine, Toolchain, build, root, setup, tzdata};
use syncclock_console::Tzdata;
use syncclock_timesync::Keys;

/// The largest configuration file, in MiB. The BIOS takes seconds to load one of this size from an
/// image.
const CONFIG_LIMIT: u64 = 1;
/// The largest program, in MiB. The guest has 256, and holds both the file and the pages loaded
/// from it.
const PROGRAM_LIMIT: u64 = 64;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let status = match cli.task {
        None => boot(&cli.boot),
        Some(Task::Test(forwarded)) => test(&forwarded.arguments),
        Some(Task::Sim(forwarded)) => sim(&forwarded.arguments),
        Some(Task::Cluster { seconds }) => live::cluster(seconds),
        Some(Task::Bench { long: Some(LongBench::Soak(it)), .. }) => soak(&it.arguments),
        Some(Task::Bench { reports, long: None }) => bench::run(&reports),
        Some(Task::Image { disk, output }) => image(&disk, output),
        Some(Task::Dist(library)) => dist(&library),
        Some(Task::Example { target, rtc, virtual_time }) => example(target, rtc, virtual_time),
        Some(Task::Cargo(forwarded)) => {
            Toolchain::find().and_then(|it| status_of(it.cargo().args(forwarded.arguments)))
        }
    };
    ExitCode::from(status.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        1
    }))
}

fn boot(options: &Boot) -> Result<u8> {
    // A mistake in the options is reported before minutes are spent on building.
    let tzdata = &*tzdata::archive()?.leak();
    let keys =
        options.ntp_keys.as_deref().map(|path| key_file(path, options.ntp_key)).transpose()?;
    let held = keys.as_ref().map(|file| file.keys.clone()).unwrap_or_default();
    let config = config(&options.disk, options.rtc.as_deref(), tzdata, &held)?;
    let program =
        options.exec.first().map(|path| read(path.as_ref(), PROGRAM_LIMIT)).transpose()?;
    setup::qemu()?;

    let mut machine =
        Machine::new(build::kernel()?).firmware(options.disk.firmware()).tzdata(tzdata);
    if let Some(time) = &options.rtc {
        machine = machine.rtc(time);
    }
    if options.virtual_time {
        machine = machine.virtual_time();
    }
    if let Some(model) = &options.machine {
        machine = machine.model(model);
    }
    if options.disk.tickless {
        machine = machine.tickless();
    }
    if let Some(counter) = options.counter {
        machine = machine.counter(counter);
    }
    if let Some(config) = config {
        machine = machine.config(config);
    }
    if options.unprivileged {
        machine = machine.unprivileged();
    }
    if !options.ntp.is_empty() || options.serve_ntp.is_some() {
        machine = machine.user_network(&options.ntp, options.serve_ntp)?;
    }
    if let Some(keys) = &keys {
        machine = machine.ntp_keys(keys);
    }
    match program {
        Some(program) => console::relay(machine.exec(program, &options.exec).script("").start()?),
        None => console::attach(machine),
    }
}

fn test(arguments: &[OsString]) -> Result<u8> {
    // The tests would do this themselves, but with the progress hidden.
    setup::qemu()?;
    setup::ovmf()?;
    setup::bochs()?;
    setup::file(&["/usr/share/zoneinfo/UTC"], "tzdata")?;
    build::kernel()?;
    build::bootloader(Firmware::Bios)?;
    build::bootloader(Firmware::Uefi)?;
    status_of(
        Command::new("cargo")
            .current_dir(root())
            .args(["test", "--workspace", "--no-fail-fast"])
            .args(arguments),
    )
}

fn sim(arguments: &[OsString]) -> Result<u8> {
    status_of(Command::new(build::host_binary("syncclock-sim")?).args(arguments))
}

fn soak(arguments: &[OsString]) -> Result<u8> {
    let soak = build::host_binary("syncclock-sim")?.with_file_name("syncclock-soak");
    status_of(Command::new(soak).args(arguments))
}

fn image(disk: &Disk, output: Option<PathBuf>) -> Result<u8> {
    let tzdata = &*tzdata::archive()?.leak();
    let ramdisk =
        build::ramdisk(disk.tickless, tzdata, config(disk, None, tzdata, &Keys::new())?.as_deref());
    let output = output
        .unwrap_or_else(|| root().join(format!("target/syncclock-{}.img", disk.firmware().name())));
    build::image(&build::kernel()?, disk.firmware(), Some(&ramdisk), &output)?;
    println!("{}", output.display());
    Ok(0)
}

fn dist(library: &Dist) -> Result<u8> {
    let directory = root().join(format!("target/dist/{}", library.target));
    library.write(&directory)?;
    println!("{}", directory.display());
    Ok(0)
}

fn example(target: Target, rtc: Option<String>, virtual_time: bool) -> Result<u8> {
    let mut example = Example::build(target)?;
    if let Some(time) = rtc {
        example = example.rtc(&time);
    }
    if virtual_time {
        example = example.virtual_time();
    }
    example.run(&mut std::io::stdout()).map(|()| 0)
}

/// The configuration file, if it would apply on a machine whose RTC shows `rtc`, or the host's
/// time.
fn config(
    disk: &Disk,
    rtc: Option<&str>,
    tzdata: &'static [u8],
    keys: &Keys,
) -> Result<Option<Vec<u8>>> {
    let Some(path) = &disk.config else { return Ok(None) };
    let now = match rtc {
        Some(time) => format!("{time}Z").parse::<DateTime>()?.to_instant(),
        None => cli::host_time(),
    };
    let file = read(path, CONFIG_LIMIT)?;
    syncclock_console::check(&file, now.max(Instant::EPOCH), Tzdata::split(tzdata).0, keys)
        .with_context(|| path.display().to_string())?;
    Ok(Some(file))
}

fn key_file(path: &Path, id: Option<u32>) -> Result<KeyFile> {
    KeyFile::new(read(path, CONFIG_LIMIT)?, id).with_context(|| path.display().to_string())
}

fn read(path: &Path, limit_mib: u64) -> Result<Vec<u8>> {
    let (mut contents, limit) = (Vec::new(), limit_mib << 20);
    let length = File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut contents));
    let length = length.with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        length as u64 <= limit,
        "{} is larger than the limit of {limit_mib} MiB",
        path.display()
    );
    Ok(contents)
}

fn status_of(command: &mut Command) -> Result<u8> {
    let status = command
        .status()
        .with_context(|| format!("cannot run {}", command.get_program().display()))?;
    Ok(status.code().map_or(1, |code| code as u8))
}
