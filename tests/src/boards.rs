//! Kernels in C for QEMU's ARM and RISC-V boards, from `tests/boards` and one of `tests/programs`.

use std::{path::Path, process::Command};
use syncclock_boot::port::{Example, Target};
use syncclock_boot::{root, run, setup};

/// The compiler and its Debian package, its flags, and where the code and the state go.
fn tools(target: Target) -> ([&'static str; 2], &'static str, [u32; 2]) {
    let arm = ["arm-none-eabi-gcc", "gcc-arm-none-eabi"];
    let riscv = ["riscv64-linux-gnu-gcc", "gcc-riscv64-linux-gnu"];
    let aarch64 = ["aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu"];
    let (cortex_m, arm_virt, riscv_virt) = ([0, 0x2000_0000], [0x4020_0000; 2], [0x8000_0000; 2]);
    match target {
        Target::CortexM0 => (arm, "-mcpu=cortex-m0 -lgcc", cortex_m),
        Target::CortexM3 => (arm, "-mcpu=cortex-m3", cortex_m),
        Target::CortexM4f => {
            (arm, "-mcpu=cortex-m4 -mfloat-abi=hard -mgeneral-regs-only", cortex_m)
        }
        Target::Armv7a => (arm, "-mcpu=cortex-a9 -mno-unaligned-access -lgcc", arm_virt),
        Target::Aarch64 => (aarch64, "-mgeneral-regs-only -mstrict-align", arm_virt),
        Target::Riscv32 => (riscv, "-march=rv32imac_zicsr -mabi=ilp32", riscv_virt),
        Target::Riscv64 => (riscv, "-mcmodel=medany", riscv_virt),
        Target::X86_64 | Target::I686 => panic!("{target} is a PC"),
    }
}

/// Links `program` against a `library` that has its header beside it, with more `flags` for the
/// compiler. Any warning of the linker's is an error.
pub fn board_kernel(
    target: Target,
    program: &str,
    library: &Path,
    flags: &str,
    kernel: &Path,
) -> Example {
    let ([compiler, package], own_flags, [code, ram]) = tools(target);
    let mut cc = Command::new(setup::program(compiler, package).unwrap());
    cc.current_dir(root().join("tests/boards")).arg("-I.").arg("-I").arg(library.parent().unwrap());
    cc.arg(Path::new("../programs").join(program)).arg("machine.c").arg(library);
    let common = "-std=gnu11 -O2 -Wall -Wextra -Werror -ffreestanding -fno-pie -fno-stack-protector \
        -nostdlib -static -no-pie -T link.ld \
        -Wl,--gc-sections,--build-id=none,-z,noexecstack,--no-warn-rwx-segments,--fatal-warnings";
    cc.args([common, own_flags, flags].into_iter().flat_map(str::split_whitespace));
    cc.args(matches!(target, Target::Riscv32 | Target::Riscv64).then_some("-msmall-data-limit=0"));
    cc.arg(format!("-Wl,--defsym=code={code},--defsym=ram={ram}"));
    run(cc.arg("-o").arg(kernel)).unwrap();

    // The whole library needs more memory than a micro:bit has.
    let memory = ["-global", "nrf51-soc.sram-size=65536", "-global", "nrf51-soc.flash-size=524288"];
    let memory = memory.into_iter().filter(|_| target == Target::CortexM0);
    Example::of(target, kernel.into()).virtual_time().qemu_args(memory)
}
