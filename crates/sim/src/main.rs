//! The simulator's command line.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::Context;
use clap::Parser;
use clap::builder::PossibleValuesParser;
use syncclock_sim::scenarios;

/// Runs the real clock against a model oscillator. Prints a summary, and writes the offset and
/// frequency as CSV and as an SVG plot.
#[derive(Parser)]
#[command(bin_name = "./qemu-run.sh sim")]
struct Options {
    /// The scenario to run. Without one, or with `list`, they are listed
    #[arg(ignore_case = true, hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(scenarios().map(|s| s.name).chain(["list"])))]
    scenario: Option<String>,
    /// List the scenarios
    #[arg(long, conflicts_with = "scenario")]
    list: bool,
    /// The seed of all noise
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The directory for SCENARIO.csv and SCENARIO.svg
    #[arg(long, value_name = "DIR", default_value = "target/sim")]
    out: PathBuf,
}

fn main() -> ExitCode {
    let Err(error) = run(Options::parse()) else { return ExitCode::SUCCESS };
    eprintln!("error: {error:#}");
    ExitCode::FAILURE
}

fn run(options: Options) -> anyhow::Result<()> {
    let mut out = io::stdout().lock();
    let wanted = options.scenario.unwrap_or_default();
    let Some(scenario) = scenarios().find(|s| s.name.eq_ignore_ascii_case(&wanted)) else {
        let width = scenarios().map(|scenario| scenario.name.len()).max().unwrap_or(0);
        for scenario in scenarios() {
            writeln!(out, "{:width$}  {}", scenario.name, scenario.about)?;
        }
        return Ok(());
    };

    let started = Instant::now();
    let report = (scenario.run)(options.seed);
    let took = started.elapsed().as_secs_f64();
    writeln!(out, "{} (seed {}, {took:.2} s)\n{report}", scenario.about, options.seed)?;

    for (extension, text) in [("csv", report.to_csv()), ("svg", report.to_svg(scenario.about)?)] {
        let path = options.out.join(scenario.name).with_extension(extension);
        fs::create_dir_all(&options.out)
            .and_then(|()| fs::write(&path, text))
            .with_context(|| format!("cannot write {}", path.display()))?;
        writeln!(out, "Wrote {}", path.display())?;
    }
    Ok(())
}
