//! Runs `cores/network.c` on a Cortex-M3, and counts the instructions of network time.

use anyhow::{Result, ensure};
use std::{path::Path, process::Command};
use syncclock_boot::{printed_by, root, run, setup};

/// The most for a call, and for one holding of the lock.
const TARGETS: [u32; 2] = [500_000, 20_000];

/// `directory` has the Cortex-M3's library.
pub fn report(directory: &Path) -> Result<()> {
    let table = root().join("tests/released/d22c41c/data/leap-seconds.list");
    let with_table = format!("-DLEAP_TABLE=\"{}\"", table.display());
    for (title, options) in [("", &[][..]), (", and a leap table", &[&*with_table])] {
        let [calls, locks] = ["CALLS", "LOCKS"].map(|what| measure(directory, what, options));
        let (calls, locks) = (calls?, locks?);
        let title = format!("A Cortex-M3 with 8 servers{title}");
        println!("\n{title:<45}{:>8}{:>8}  Target: {TARGETS:?}", "Call", "Locked");
        let rows = super::printed::costs(&calls).zip(super::printed::costs(&locks));
        for ((row, call), (_, held)) in rows {
            let verdict = if call <= TARGETS[0] && held <= TARGETS[1] { "met" } else { "MISSED" };
            println!("{row:<45}{call:>8}{held:>8}  {verdict}");
        }
    }
    Ok(())
}

fn measure(directory: &Path, what: &str, options: &[&str]) -> Result<String> {
    let kernel = directory.join("network");
    let mut cc = Command::new(setup::program("arm-none-eabi-gcc", "gcc-arm-none-eabi")?);
    cc.current_dir(root().join("boot/src/bench/cores")).arg(format!("-D{what}")).args(options);
    cc.args("-mcpu=cortex-m3 -std=gnu11 -Os -Wall -Wextra -Werror -ffreestanding".split(' '));
    cc.args("-nostdlib -T link.ld network.c machine.c meter.c -I".split(' ')).arg(directory);
    cc.arg("-Wl,--defsym=base=0,--gc-sections,-z,noexecstack,--no-warn-rwx-segments");
    run(cc.arg(directory.join("libsyncclock.a")).args(["-lgcc", "-o"]).arg(&kernel))?;

    let mut qemu = Command::new("timeout");
    qemu.arg("600").arg(setup::program("qemu-system-arm", "qemu-system-arm")?);
    qemu.args("-M mps2-an385 -accel tcg -nodefaults -no-reboot -display none".split(' '));
    qemu.args("-serial stdio -icount shift=10,sleep=off -kernel".split(' '));
    let printed = printed_by(qemu.arg(kernel))?;
    ensure!(printed.ends_with("done"), "the network's benchmark failed:\n{printed}");
    Ok(printed)
}
