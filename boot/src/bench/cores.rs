//! Runs `cores/calls.c` on each processor, against its C library, and counts instructions.

use anyhow::{Context, Result, ensure};
use std::{path::Path, process::Command};
use syncclock_boot::port::{Dist, Target};
use syncclock_boot::{printed_by, root, run, setup};

const SOURCES: [&str; 3] = ["calls.c", "machine.c", "meter.c"];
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

/// How to build for a processor, and what to run it on. Programs come with their Debian packages.
struct Core {
    target: Target,
    compiler: (&'static str, &'static str),
    flags: &'static str,
    qemu: (&'static str, &'static str),
    machine: &'static str,
}

const CORTEX_M3: Core = Core {
    target: Target::CortexM3,
    compiler: ("arm-none-eabi-gcc", "gcc-arm-none-eabi"),
    flags: "-mcpu=cortex-m3 -Wl,--defsym=base=0",
    qemu: ("qemu-system-arm", "qemu-system-arm"),
    machine: "-M mps2-an385",
};

const CORES: [Core; 5] = [
    // A Cortex-M3 runs the same instructions, and its board has the memory.
    Core { target: Target::CortexM0, flags: "-mcpu=cortex-m0 -Wl,--defsym=base=0", ..CORTEX_M3 },
    CORTEX_M3,
    Core {
        target: Target::I686,
        compiler: ("cc", "gcc"),
        flags: "-m32 -march=i686 -mgeneral-regs-only -Wl,--defsym=base=0x100000",
        qemu: ("qemu-system-i386", "qemu-system-x86"),
        machine: "-M pc",
    },
    Core {
        target: Target::Riscv64,
        compiler: ("riscv64-linux-gnu-gcc", "gcc-riscv64-linux-gnu"),
        flags: "-mcmodel=medany -Wl,--defsym=base=0x80000000,--no-relax",
        qemu: ("qemu-system-riscv64", "qemu-system-misc"),
        machine: "-M virt -bios none",
    },
    Core {
        target: Target::Aarch64,
        compiler: ("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu"),
        flags: "-mgeneral-regs-only -mstrict-align -Wl,--defsym=base=0x40200000",
        qemu: ("qemu-system-aarch64", "qemu-system-arm"),
        machine: "-M virt -cpu cortex-a53",
    },
];

/// Each row's name, and the most instructions that it took.
type Costs = Vec<(String, u32)>;

pub fn report() -> Result<()> {
    let columns = CORES.iter().map(Core::costs).collect::<Result<Vec<_>>>()?;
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
    super::network::report(&root().join("target/cores/cortex-m3"))
}

impl Core {
    /// Timing the lock takes hooks, which would add to the calls. So it has a run of its own.
    fn costs(&self) -> Result<Costs> {
        let directory = root().join("target/cores").join(self.target.to_string());
        Dist { board: self.target.is_x86(), ..Dist::new(self.target) }.write(&directory)?;
        let mut costs = self.measure(&directory, "CALLS")?;
        let longest = self.measure(&directory, "LOCKS")?.into_iter().map(|(_, held)| held).max();
        costs.extend(longest.map(|held| (LOCK.into(), held)));
        Ok(costs)
    }

    fn measure(&self, directory: &Path, what: &str) -> Result<Costs> {
        let kernel = directory.join(what.to_lowercase());
        self.compile(directory, what, &kernel)?;
        let mut qemu = Command::new("timeout");
        qemu.arg("600").arg(setup::program(self.qemu.0, self.qemu.1)?);
        qemu.args(self.machine.split(' '));
        qemu.args("-accel tcg -nodefaults -no-reboot -display none -serial stdio".split(' '));
        // An instruction takes 1,024 ns, in which each machine's timer counts ten times at least.
        let printed =
            printed_by(qemu.args(["-icount", "shift=10,sleep=off", "-kernel"]).arg(kernel))?;
        ensure!(printed.ends_with("done"), "the benchmark failed on {}:\n{printed}", self.target);
        Ok(super::printed::costs(&printed).map(|(name, cost)| (name.into(), cost)).collect())
    }

    fn compile(&self, directory: &Path, what: &str, kernel: &Path) -> Result<()> {
        if self.target == Target::I686 {
            // The read by hand divides in libgcc.
            setup::file(&["/usr/lib/gcc/x86_64-linux-gnu/12/32/libgcc.a"], "lib32gcc-12-dev")?;
        }
        let mut cc = Command::new(setup::program(self.compiler.0, self.compiler.1)?);
        cc.current_dir(root().join("boot/src/bench/cores")).args(self.flags.split(' '));
        cc.args("-std=gnu11 -Os -Wall -Wextra -Werror -ffreestanding -fno-pie".split(' '));
        cc.args("-fno-stack-protector -nostdlib -static -no-pie -T link.ld".split(' '));
        cc.arg("-Wl,--gc-sections,--build-id=none,-z,noexecstack,--no-warn-rwx-segments");
        cc.arg(format!("-D{what}")).arg("-I").arg(directory).args(SOURCES);
        run(cc.arg(directory.join("libsyncclock.a")).args(["-lgcc", "-o"]).arg(kernel))
    }
}
