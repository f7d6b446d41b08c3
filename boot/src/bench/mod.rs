//! `./qemu-run.sh bench`: each report measures something and prints it beside its target.

mod accuracy;
mod calls;

use anyhow::Result;

/// One part of the benchmark.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Report {
    /// Instructions per call and per tick, on our kernel and on Debian's Linux
    Calls,
    /// Precision mode's RMS offset in the simulator, beside chrony's
    Accuracy,
}

/// Prints the `chosen` reports, or all of them.
pub fn run(chosen: &[Report]) -> Result<u8> {
    for report in if chosen.is_empty() { clap::ValueEnum::value_variants() } else { chosen } {
        match report {
            Report::Calls => calls::report()?,
            Report::Accuracy => accuracy::report()?,
        }
        println!();
    }
    Ok(0)
}
