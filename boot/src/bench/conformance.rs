//! Checks the recordings of `tests/conformance` against Debian's Linux, and our kernel against both.

use super::kernels::{compile, debian_linux, on_linux, on_ours};
use anyhow::Result;
use std::{env, fs};
use syncclock_boot::root;

const PROGRAMS: [&str; 3] = ["timers", "arguments", "expiries"];

/// With `UPDATE_RECORDINGS` set, what Linux prints replaces the recordings.
pub fn report() -> Result<()> {
    let linux = debian_linux()?;
    println!("Lines that differ from {}'s.", linux.file_name().unwrap_or_default().display());
    for name in PROGRAMS {
        let program = compile(&format!("tests/conformance/{name}.c"))?;
        let (theirs, ours) = (on_linux(&linux, &program)?, on_ours(&program, false)?);
        let recording = root().join(format!("tests/conformance/linux-6.1/{name}.txt"));
        if env::var_os("UPDATE_RECORDINGS").is_some() {
            fs::write(&recording, &theirs)?;
        }
        for (whose, printed) in [("its recording", fs::read_to_string(recording)?), ("ours", ours)]
        {
            let count = theirs.lines().count().max(printed.lines().count());
            let pairs =
                (0..count).map(|at| [&theirs, &printed].map(|it| it.lines().nth(at).unwrap_or("")));
            let differences: Vec<_> = pairs.filter(|[theirs, other]| theirs != other).collect();
            println!("{name}.c, {whose}: {} of {count}", differences.len());
            for [theirs, other] in differences {
                println!("  - {theirs}\n  + {other}");
            }
        }
    }
    Ok(())
}
