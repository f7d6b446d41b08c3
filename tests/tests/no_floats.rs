//! No library touches a floating-point register, even on a target that lets the compiler use them.

use std::{collections::BTreeSet, fs, path::Path, process::Command};
use syncclock_boot::{Toolchain, printed_by, root, run};

struct Target {
    triple: &'static str,
    /// Whether a mnemonic or an operand is the FPU's.
    is_float: fn(&str) -> bool,
}

/// Every instruction of the FPU names one of its registers, but those for its status word.
const RISCV: Target = Target {
    triple: "riscv64gc-unknown-none-elf",
    is_float: |word| {
        let is_status = ["csr", "rm", "flags"].iter().any(|it| word.ends_with(it));
        word.starts_with('f') && is_status || is_register(word, &["ft", "fs", "fa"])
    },
};

/// The FPU's mnemonics all begin with a `v`, and no others do.
const CORTEX_M4F: Target = Target {
    triple: "thumbv7em-none-eabihf",
    is_float: |word| word.starts_with('v') || is_register(word, &["s", "d"]),
};

fn is_register(word: &str, banks: &[&str]) -> bool {
    banks.iter().filter_map(|bank| word.strip_prefix(bank)).any(|it| it.parse::<u8>().is_ok())
}

impl Target {
    /// Builds the C library, which instantiates the others' generics, with their other features too.
    /// The object has every function of ours, called or not, and whatever those call.
    fn build(&self, toolchain: &Toolchain, object: &Path) {
        let mut cargo = toolchain.cargo();
        cargo.current_dir(root()).env("CARGO_UNSTABLE_BUILD_STD", "core");
        cargo.args(["build", "--quiet", "--release", "--package=syncclock-capi"]);
        cargo.args(["--target", self.triple, "--config=profile.release.opt-level='s'"]);
        run(cargo.arg("--features=syncclock/default,syncclock-timesync/keys")).unwrap();
        let library =
            root().join("target/guest").join(self.triple).join("release/libsyncclock_capi.a");

        let mut nm = Command::new(toolchain.llvm_tool("llvm-nm"));
        nm.args(["--quiet", "--defined-only", "--extern-only", "--format=just-symbols"]);
        let symbols = printed_by(nm.arg(&library)).unwrap();
        let ours = symbols.lines().filter(|it| it.contains("syncclock") && !it.ends_with(':'));
        let roots = object.with_extension("roots");
        fs::write(&roots, ours.map(|it| format!("--undefined={it}\n")).collect::<String>())
            .unwrap();

        let mut link = Command::new(toolchain.linker());
        link.args(["-flavor", "gnu", "--relocatable", "--gc-sections", "--unique"]);
        run(link.arg(format!("@{}", roots.display())).arg(library).arg("-o").arg(object)).unwrap();
    }

    /// Every function, and those of them that use the FPU.
    fn functions(&self) -> [BTreeSet<String>; 2] {
        let (toolchain, scratch) = (Toolchain::find().unwrap(), tempfile::tempdir().unwrap());
        let object = scratch.path().join("all.o");
        self.build(&toolchain, &object);
        let mut objdump = Command::new(toolchain.llvm_tool("llvm-objdump"));
        objdump.args(["--disassemble", "--demangle", "--no-show-raw-insn", "--no-leading-addr"]);
        let listing = printed_by(objdump.arg(object)).unwrap();

        let (mut all, mut floating, mut function) = (BTreeSet::new(), BTreeSet::new(), "");
        for line in listing.lines() {
            if let Some(label) = line.strip_prefix('<').and_then(|it| it.strip_suffix(">:")) {
                function = if label.starts_with(".L") { function } else { label };
                all.insert(function.to_owned());
            } else if line.starts_with([' ', '\t']) && self.uses_fpu(line) {
                floating.insert(function.to_owned());
            }
        }
        [all, floating]
    }

    /// An instruction that the disassembler does not know might.
    fn uses_fpu(&self, instruction: &str) -> bool {
        let code = instruction.split(['<', '@']).next().unwrap();
        let is_data = code.contains("\t.");
        instruction.contains("<unknown>")
            || !is_data && code.split(|it: char| !it.is_alphanumeric()).any(self.is_float)
    }

    fn check(&self) {
        let [all, floating] = self.functions();
        for part in ["syncclock_network_run", "kalman", "aes::", "timecode", "core::fmt"] {
            assert!(all.iter().any(|name| name.contains(part)), "nothing of {part} was built");
        }
        assert!(floating.is_empty(), "these use the FPU: {floating:#?}");
    }
}

#[test]
fn riscv64gc_code_leaves_the_fpu_alone() {
    assert!(
        ["fld fs0, 0x8(sp)", "fmv.d.x fa5, a0", "frcsr a0"].map(|it| RISCV.uses_fpu(it))
            == [true; 3]
    );
    RISCV.check();
}

#[test]
fn cortex_m4f_code_leaves_the_fpu_alone() {
    assert!(["vpush {d8, d9}", "vmrs r0, fpscr"].map(|it| CORTEX_M4F.uses_fpu(it)) == [true; 2]);
    CORTEX_M4F.check();
}
