//! Readers beside a writer on a slow core. `tests/small-core` has the kernel, and its checks.

use std::process::Command;
use syncclock_boot::{port::Target, root, run, setup};

/// An instruction takes 32 ns, so an interrupt at 10 kHz comes every 3,125 of them.
#[test]
fn readers_neither_go_back_nor_starve_the_writer_at_31_mips() {
    let target = Target::CortexM0;
    run(target.cargo_build().unwrap().current_dir(root().join("tests/small-core"))).unwrap();
    let mut qemu = Command::new("timeout");
    qemu.arg("120").arg(setup::program("qemu-system-arm", "qemu-system-arm").unwrap());
    qemu.args("-M mps2-an385 -semihosting -display none -serial none -monitor none".split(' '));
    qemu.args(["-icount", "shift=5,sleep=off", "-kernel"]).arg(target.built().join("small-core"));
    run(&mut qemu).unwrap();
}
