//! `./qemu-run.sh bench`: each report measures something and prints it beside any target.

mod accuracy;
mod calls;
mod conformance;
mod cores;
mod kernels;
mod network;
mod ports;
mod printed;
mod processor;
mod size;

use anyhow::Result;
use std::process::Command;
use syncclock_boot::{printed_by, root};

/// One part of the benchmark.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Report {
    /// Instructions per call and per tick, on our kernel and on Debian's Linux
    Calls,
    /// What the programs that use timers print, on our kernel and on Debian's Linux
    Conformance,
    /// Instructions per call of the C library, at worst, on each processor
    Cores,
    /// Precision mode's RMS offset in the simulator, beside chrony's
    Accuracy,
    /// Nanoseconds per read on this machine, beside its own clock_gettime
    Reads,
    /// Nanoseconds per timer on this machine, among 100 and among 10,000
    Timers,
    /// Bytes of code and of state
    Size,
    /// Bytes of the minimal C library, on each processor
    Ports,
}

/// Prints the `chosen` reports, or all of them.
pub fn run(chosen: &[Report]) -> Result<u8> {
    for report in if chosen.is_empty() { clap::ValueEnum::value_variants() } else { chosen } {
        match report {
            Report::Calls => calls::report()?,
            Report::Conformance => conformance::report()?,
            Report::Cores => cores::report()?,
            Report::Accuracy => accuracy::report()?,
            Report::Reads => on_host("syncclock-pc", "read")?,
            Report::Timers => on_host("syncclock", "timers")?,
            Report::Size => size::report()?,
            Report::Ports => ports::report()?,
        }
        println!();
    }
    Ok(0)
}

fn on_host(package: &str, bench: &str) -> Result<()> {
    eprintln!("Building and timing the library (about a minute the first time).");
    let arguments = ["bench", "--quiet", "--package", package, "--bench", bench];
    println!("{}", printed_by(Command::new("cargo").current_dir(root()).args(arguments))?);
    Ok(())
}
