//! The size of the clock in the minimal kernel, and in one that calls all of the C library.

use anyhow::{Context, Result};
use std::{path::Path, process::Command};
use syncclock_boot::{Toolchain, build, printed_by, root, run};

/// The modules of `syncclock` that only drivers use.
const POLICIES: [&str; 3] = ["rtc", "timecode", "watchdog"];

/// Text formatting, and the example's own machine.
const NOT_THE_CLOCK: [&str; 4] = ["fmt::", "str::", "text::pad", "machine::"];

pub fn report() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let c_kernel = scratch.path().join("kernel");
    build::c_kernel(&root().join("tests/programs/capi.c"), &c_kernel)?;
    let example = root().join("examples/rust");
    let elf = build::binary(&example, "minimal-kernel")?;
    let minimal = functions(&elf)?;
    let arguments = ["build", "--quiet", "--release", "--features=tsc"];
    run(Toolchain::find()?.cargo().current_dir(example).args(arguments))?;
    let with_tsc = functions(&elf)?;
    let full = functions(&c_kernel)?;

    let sum = |functions: &[(usize, String)], counts: fn(&str) -> bool| {
        functions.iter().filter(|(_, name)| counts(name)).map(|(size, _)| size).sum()
    };
    // What the example inlines into its own entry points is counted as the clock's.
    let is_clock = |name: &str| !NOT_THE_CLOCK.iter().any(|it| name.contains(it));
    let is_core = |name: &str| module(name).is_some_and(|module| !POLICIES.contains(&module));
    let is_policy = |name: &str| module(name).is_some_and(|module| POLICIES.contains(&module));

    println!("{:<52}{:>7}  Target", "Size", "Bytes");
    for (name, bytes, limit) in [
        ("minimal example: the clock's code", sum(&minimal, is_clock), Some(16)),
        ("the same with the TSC", sum(&with_tsc, is_clock), None),
        ("minimal example: all code, with text formatting", sum(&minimal, |_| true), None),
        ("C library: the core, with zones and system calls", sum(&full, is_core), None),
        ("C library: policy for counters, RTC and timecodes", sum(&full, is_policy), None),
        ("C library: all code, with every driver and its test", sum(&full, |_| true), None),
        ("state of the full core", size_of::<syncclock::Clock<()>>(), None),
        (
            "state with every driver",
            size_of::<syncclock::system::SystemClock<syncclock_pc::Pc>>(),
            None,
        ),
    ] {
        let target = limit.map_or(String::new(), |kib| {
            format!("  under {kib} KiB: {}", if bytes < kib * 1024 { "met" } else { "MISSED" })
        });
        println!("{name:<52}{bytes:>7}{target}");
    }
    Ok(())
}

/// The module of `syncclock` that a function belongs to.
fn module(function: &str) -> Option<&str> {
    function.trim_start_matches('<').strip_prefix("syncclock::")?.split("::").next()
}

/// The size and name of each function in an ELF file.
fn functions(elf: &Path) -> Result<Vec<(usize, String)>> {
    let mut nm = Command::new(Toolchain::find()?.llvm_tool("llvm-nm"));
    let symbols = printed_by(nm.args(["--demangle", "--print-size", "--radix=d"]).arg(elf))?;
    let function = |line: &str| match line.splitn(4, ' ').collect::<Vec<_>>()[..] {
        [_, size, "t" | "T" | "w" | "W", name] => {
            Some(size.parse().map(|size| (size, name.into())))
        }
        _ => None,
    };
    symbols.lines().filter_map(function).collect::<Result<_, _>>().context("llvm-nm gave no size")
}
