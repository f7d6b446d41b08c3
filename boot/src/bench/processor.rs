//! The processors on which the programs of `cores/` count instructions.

use anyhow::{Result, ensure};
use std::{
    path::{Path, PathBuf},
    process::Command,
};
use syncclock_boot::port::{Dist, Target};
use syncclock_boot::{printed_by, root, run, setup};

/// How to build for a processor, and what to run it on. Programs come with their Debian packages.
pub struct Core {
    pub target: Target,
    compiler: (&'static str, &'static str),
    flags: &'static str,
    qemu: (&'static str, &'static str),
    machine: &'static str,
}

pub const CORTEX_M3: Core = Core {
    target: Target::CortexM3,
    compiler: ("arm-none-eabi-gcc", "gcc-arm-none-eabi"),
    flags: "-mcpu=cortex-m3 -Wl,--defsym=base=0",
    qemu: ("qemu-system-arm", "qemu-system-arm"),
    machine: "-M mps2-an385",
};

pub const CORES: [Core; 8] = [
    // A Cortex-M3 runs the same instructions, and its board has the memory.
    Core { target: Target::CortexM0, flags: "-mcpu=cortex-m0 -Wl,--defsym=base=0", ..CORTEX_M3 },
    CORTEX_M3,
    Core {
        target: Target::CortexM4f,
        flags: "-mcpu=cortex-m4 -mfloat-abi=hard -mgeneral-regs-only -Wl,--defsym=base=0",
        machine: "-M mps2-an386",
        ..CORTEX_M3
    },
    Core {
        target: Target::Armv7a,
        flags: "-mcpu=cortex-a9 -mno-unaligned-access -Wl,--defsym=base=0x40200000",
        machine: "-M virt -cpu cortex-a15",
        ..CORTEX_M3
    },
    Core {
        target: Target::Riscv32,
        // Only this compiler has a 32-bit libgcc, for the read by hand.
        compiler: ("riscv64-unknown-elf-gcc", "gcc-riscv64-unknown-elf"),
        flags: "-march=rv32imac -mabi=ilp32 -Wl,--defsym=base=0x80000000,--no-relax",
        qemu: ("qemu-system-riscv32", "qemu-system-misc"),
        machine: "-M virt -bios none",
    },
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
pub type Costs = Vec<(String, u32)>;

impl Core {
    fn directory(&self) -> PathBuf {
        root().join("target/cores").join(self.target.to_string())
    }

    pub fn build_library(&self) -> Result<()> {
        Dist { board: self.target.is_x86(), ..Dist::new(self.target) }.write(&self.directory())
    }

    /// Runs a `program` that is compiled with those `options`, once the library is built.
    pub fn measure(&self, program: &str, options: &[&str]) -> Result<Costs> {
        let kernel = self.directory().join("kernel");
        self.compile(program, options, &kernel)?;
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

    fn compile(&self, program: &str, options: &[&str], kernel: &Path) -> Result<()> {
        if self.target == Target::I686 {
            // The read by hand divides in libgcc.
            setup::file(&["/usr/lib/gcc/x86_64-linux-gnu/12/32/libgcc.a"], "lib32gcc-12-dev")?;
        }
        let mut cc = Command::new(setup::program(self.compiler.0, self.compiler.1)?);
        cc.current_dir(root().join("boot/src/bench/cores")).args(self.flags.split(' '));
        cc.args("-std=gnu11 -Os -Wall -Wextra -Werror -ffreestanding -fno-pie".split(' '));
        cc.args("-fno-stack-protector -nostdlib -static -no-pie -T link.ld".split(' '));
        cc.arg("-Wl,--gc-sections,--build-id=none,-z,noexecstack,--no-warn-rwx-segments");
        cc.args(options).arg("-I").arg(self.directory()).args([program, "machine.c", "meter.c"]);
        run(cc.arg(self.directory().join("libsyncclock.a")).args(["-lgcc", "-o"]).arg(kernel))
    }
}
