//! What a C kernel that only starts, reads and slews the clock links of the library.

use anyhow::{Context, Result};
use clap::ValueEnum;
use std::process::Command;
use syncclock_boot::port::{Dist, Target};
use syncclock_boot::{Toolchain, printed_by, run};

const LIMIT: usize = 32 * 1024;

pub fn report() -> Result<()> {
    println!("Bytes that a C kernel links to start, tick, read and slew the clock.");
    println!("{:<22}{:>7}{:>7}{:>7}  Target", "dist --minimal", "Code", "Data", "Both");
    for &target in Target::value_variants() {
        let (code, data) = linked(Dist { minimal: true, ..Dist::new(target) })?;
        let verdict = match (code < LIMIT, code + data < LIMIT) {
            (_, true) => "met",
            (true, false) => "met by the code, MISSED with the data",
            (false, _) => "MISSED",
        };
        println!("{target:<22}{code:>7}{data:>7}{:>7}  under 32 KiB: {verdict}", code + data);
    }
    Ok(())
}

/// Code with its constants, and data with its zeros.
fn linked(library: Dist) -> Result<(usize, usize)> {
    let (toolchain, scratch) = (Toolchain::find()?, tempfile::tempdir()?);
    library.write(scratch.path())?;
    let mut link = Command::new(toolchain.linker());
    link.current_dir(&scratch).args(["-flavor", "gnu", "--gc-sections", "libsyncclock.a"]);
    // The padding of a read-only page would count as state.
    link.args(["-z", "norelro"]);
    link.args(["hardclock", "nanotime", "adjtime"].map(|it| format!("--undefined=syncclock_{it}")));
    run(link.arg("--entry=syncclock_start"))?;

    let mut size = Command::new(toolchain.llvm_tool("llvm-size"));
    let table = printed_by(size.current_dir(&scratch).arg("a.out"))?;
    let mut numbers = table.split_whitespace().filter_map(|word| word.parse::<usize>().ok());
    let mut next = || numbers.next().context("llvm-size gave no size");
    Ok((next()?, next()? + next()?))
}
