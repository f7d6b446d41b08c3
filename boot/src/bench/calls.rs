//! Runs `cost.c` on our kernel and on Debian's Linux, in the same QEMU on virtual time.

use super::kernels::{compile, debian_linux, on_linux, on_ours};
use super::printed::costs;
use anyhow::{Context, Result};
use std::path::Path;

enum Target {
    TimesLinux(f64),
    Instructions(u32),
}

fn target(name: &str) -> Option<Target> {
    Some(match name {
        "timer_settime, ever sooner" => return None,
        "time" => Target::Instructions(30),
        "clock_gettime, system call" => Target::TimesLinux(0.4),
        "adjtimex, read only" => Target::Instructions(500),
        _ if name.starts_with("timer interrupt") => Target::Instructions(300),
        _ => Target::TimesLinux(0.7),
    })
}

pub fn report() -> Result<()> {
    let (program, linux) = (compile("boot/src/bench/cost.c")?, debian_linux()?);

    eprintln!("Counting instructions on both kernels (about a minute).");
    let (ours, theirs) = (on_ours(&program, false)?, on_linux(&linux, &program)?);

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
    lateness(&linux)
}

/// The program itself fails if a timer is early.
fn lateness(linux: &Path) -> Result<()> {
    const MOST: u32 = 5000;
    let program = compile("tests/programs/punctual.c")?;
    println!("\nNanoseconds from a deadline to the program, among 10,000 timers.");
    println!("{:<33}{:>7}{:>7}  Target", "", "Mean", "Worst");
    for (kernel, printed) in [
        ("Linux", on_linux(linux, &program)?),
        ("Ours, ticking", on_ours(&program, false)?),
        ("Ours, tickless", on_ours(&program, true)?),
    ] {
        let figure = |name: &str| costs(&printed).find(|it| it.0 == name).map(|it| it.1);
        let (mean, worst) =
            figure("mean").zip(figure("worst")).with_context(|| format!("{kernel}: {printed}"))?;
        let target = if kernel == "Linux" {
            String::new()
        } else {
            format!("  at most {MOST}: {}", verdict(worst <= MOST))
        };
        println!("{kernel:<33}{mean:>7}{worst:>7}{target}");
    }
    Ok(())
}

fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "MISSED" }
}
