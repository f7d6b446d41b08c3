//! Runs `cores/calls.c` on each processor, against its C library, and counts instructions.

use super::processor::{CORES, Core, Costs};
use anyhow::{Context, Result};
use syncclock_boot::port::Target;

const BY_HAND: &str = "read by hand";
const LOCK: &str = "longest holding of the lock";

/// The most that a row may cost on a Cortex-M3.
const TARGETS: [(&str, u32); 6] = [
    ("read", 137),
    ("read, just after a change", 274),
    ("tick, with nothing to do", 700),
    ("nanos_until", 1_000),
    ("adjtime", 15_000),
    (LOCK, 20_000),
];

pub fn report() -> Result<()> {
    let columns = CORES.iter().map(costs).collect::<Result<Vec<_>>>()?;
    let cost = |target, row: &str| {
        let (_, costs) = CORES.iter().zip(&columns).find(|(core, _)| core.target == target)?;
        costs.iter().find(|(name, _)| name == row).map(|&(_, cost)| cost)
    };
    let verdict = |met: bool| if met { "met" } else { "MISSED" };

    println!("The most instructions that a call of the C library took. They are not cycles.");
    let names: String = CORES.iter().map(|core| format!("{:>11}", core.target)).collect();
    println!("{:<30}{names}  Target for the Cortex-M3", "");
    for (row, _) in &columns[0] {
        print!("{row:<30}");
        for Core { target, .. } in CORES {
            print!("{:>11}", cost(target, row).with_context(|| format!("{target} lacks {row}"))?);
        }
        if let Some(&(_, most)) = TARGETS.iter().find(|(name, _)| name == row) {
            print!("  at most {most}: {}", verdict(cost(Target::CortexM3, row) <= Some(most)));
        }
        println!();
    }
    let is_cheaper = cost(Target::CortexM0, "read") < cost(Target::CortexM0, BY_HAND);
    println!("The Cortex-M0's read is under its {BY_HAND}: {}", verdict(is_cheaper));
    super::network::report()
}

/// Timing the lock takes hooks, which would add to the calls. So it has a run of its own.
fn costs(core: &Core) -> Result<Costs> {
    core.build_library()?;
    let mut costs = core.measure("calls.c", &["-DCALLS"])?;
    let longest = core.measure("calls.c", &["-DLOCKS"])?.into_iter().map(|(_, held)| held).max();
    costs.extend(longest.map(|held| (LOCK.into(), held)));
    Ok(costs)
}
