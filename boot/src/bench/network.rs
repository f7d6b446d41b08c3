//! Runs `cores/network.c` on a Cortex-M3, and counts the instructions of network time.

use super::processor::CORTEX_M3;
use anyhow::Result;
use syncclock_boot::root;

/// The most for a call, and for one holding of the lock.
const TARGETS: [u32; 2] = [500_000, 20_000];

/// The Cortex-M3's library must have been built.
pub fn report() -> Result<()> {
    let table = root().join("tests/released/d22c41c/data/leap-seconds.list");
    let with_table = format!("-DLEAP_TABLE=\"{}\"", table.display());
    for (title, options) in [("", &[][..]), (", and a leap table", &[&*with_table])] {
        let [calls, locks] = ["-DCALLS", "-DLOCKS"]
            .map(|what| CORTEX_M3.measure("network.c", &[&[what], options].concat()));
        let title = format!("A Cortex-M3 with 8 servers{title}");
        println!("\n{title:<45}{:>8}{:>8}  Target: {TARGETS:?}", "Call", "Locked");
        for ((row, call), (_, held)) in calls?.into_iter().zip(locks?) {
            let verdict = if call <= TARGETS[0] && held <= TARGETS[1] { "met" } else { "MISSED" };
            println!("{row:<45}{call:>8}{held:>8}  {verdict}");
        }
    }
    Ok(())
}
