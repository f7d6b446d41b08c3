//! What a C kernel links of the library, when it leaves features out.

use anyhow::{Context, Result};
use clap::ValueEnum;
use std::process::Command;
use syncclock_boot::port::{Dist, Feature, Target};
use syncclock_boot::{Toolchain, printed_by, run};

const KIB: usize = 1024;

/// What a kernel with system calls is most likely to do without, and its targets then.
const EXTRAS: [Feature; 5] =
    [Feature::Netware, Feature::Guardian, Feature::Gps, Feature::Zones, Feature::Network];
const WITHOUT_EXTRAS: [(Target, usize); 2] = [(Target::I686, 96), (Target::CortexM3, 48)];

pub fn report() -> Result<()> {
    println!("Bytes that a C kernel links to start, tick, read and slew the clock.");
    heading("dist --minimal");
    for &target in Target::value_variants() {
        let sizes = linked(&Dist { minimal: true, ..Dist::new(target) }, "adjtime")?;
        row(&target.to_string(), sizes, Some(32));
    }
    println!("\nTo start, tick and read it, and for syncclock_syscall.");
    heading("dist --without netware,guardian,gps,zones,network");
    for (target, limit) in WITHOUT_EXTRAS {
        let sizes = linked(&Dist { without: EXTRAS.into(), ..Dist::new(target) }, "syscall")?;
        row(&target.to_string(), sizes, Some(limit));
        row(&format!("{target}, with all five"), linked(&Dist::new(target), "syscall")?, None);
    }
    Ok(())
}

fn heading(name: &str) {
    println!("{name:<50}{:>7}{:>7}{:>7}  Target", "Code", "Data", "Both");
}

fn row(name: &str, (code, data): (usize, usize), limit: Option<usize>) {
    let target = limit.map_or(String::new(), |kib| {
        let verdict = match (code <= kib * KIB, code + data <= kib * KIB) {
            (_, true) => "met",
            (true, false) => "met by the code, MISSED with the data",
            (false, _) => "MISSED",
        };
        format!("  at most {kib} KiB: {verdict}")
    });
    println!("{name:<50}{code:>7}{data:>7}{:>7}{target}", code + data);
}

/// Code with its constants, and data with its zeros, for starting, ticking, reading and one `call`.
fn linked(library: &Dist, call: &str) -> Result<(usize, usize)> {
    let (toolchain, scratch) = (Toolchain::find()?, tempfile::tempdir()?);
    library.write(scratch.path())?;
    let mut link = Command::new(toolchain.linker());
    link.current_dir(&scratch).args(["-flavor", "gnu", "--gc-sections", "libsyncclock.a"]);
    // The padding of a read-only page would count as state.
    link.args(["-z", "norelro"]);
    link.args(["hardclock", "nanotime", call].map(|it| format!("--undefined=syncclock_{it}")));
    run(link.arg("--entry=syncclock_start"))?;

    let mut size = Command::new(toolchain.llvm_tool("llvm-size"));
    let table = printed_by(size.current_dir(&scratch).arg("a.out"))?;
    let mut numbers = table.split_whitespace().filter_map(|word| word.parse::<usize>().ok());
    let mut next = || numbers.next().context("llvm-size gave no size");
    Ok((next()?, next()? + next()?))
}
