//! The files that a C author copies.

use super::target::Target;
use crate::{Toolchain, lock, printed_by, root, run};
use anyhow::{Context, Result};
use std::{fs, os::unix::fs::FileExt, path::Path, process::Command};

/// A build of the C library.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Dist {
    /// x86_64, i686, riscv64, aarch64, cortex-m0 or cortex-m3
    #[arg(value_parser = str::parse::<Target>)]
    pub target: Target,
    /// Leave out all but starting, reading, setting and slewing the clock, timers and the calendar
    #[arg(long)]
    pub minimal: bool,
    /// On x86, leave out the PC's drivers, and take the counter and the RTC as function pointers
    #[arg(long)]
    pub board: bool,
}

impl Dist {
    /// The whole library, on x86 with the PC's drivers.
    pub fn new(target: Target) -> Self {
        Self { target, minimal: false, board: false }
    }

    /// Writes `libsyncclock.a`, `syncclock.h`, the licences and a read-me into `directory`.
    pub fn write(self, directory: &Path) -> Result<()> {
        let scratch = tempfile::tempdir()?;
        let object = scratch.path().join("syncclock.o");
        self.compile(&object)?;

        fs::create_dir_all(directory)
            .with_context(|| format!("cannot create {}", directory.display()))?;
        if self.target == Target::Riscv64 {
            archive(&object, &directory.join("libsyncclock-lp64.a"))?;
            mark_as_lp64d(&object)?;
        }
        archive(&object, &directory.join("libsyncclock.a"))?;
        let package = root().join("crates/capi");
        for file in ["include/syncclock.h", "LICENSE-APACHE", "LICENSE-MIT", "README.md"] {
            fs::copy(package.join(file), directory.join(file.trim_start_matches("include/")))?;
        }
        Ok(())
    }

    /// Makes one object that needs nothing from the kernel, and shows it only the header's names.
    /// Rust's runtime then cannot clash with the kernel's `memcpy`, libgcc, or other Rust code.
    fn compile(self, object: &Path) -> Result<()> {
        let toolchain = Toolchain::find()?;
        // Every build for a target comes out under the same name.
        let _lock = lock(&root().join("target/dist/.building"))?;
        let mut cargo = self.target.cargo_build()?;
        cargo.current_dir(root()).args(["--package=syncclock-capi", "--no-default-features"]);
        if self.minimal {
            let packages = ["syncclock", "syncclock-capi", "syncclock-pc"];
            cargo.args(
                packages.map(|it| format!("--config=profile.capi.package.{it}.opt-level='z'")),
            );
        } else {
            cargo.arg("--features=full");
        }
        cargo.args((!self.board && self.target.is_x86()).then_some("--features=pc"));
        run(&mut cargo).with_context(|| format!("cannot build the library for {}", self.target))?;
        let library = self.target.built().join("libsyncclock_capi.a");

        let mut nm = Command::new(toolchain.llvm_tool("llvm-nm"));
        nm.args(["--quiet", "--defined-only", "--extern-only", "--format=just-symbols"]);
        let symbols = printed_by(nm.arg(&library))?;
        let header = fs::read_to_string(root().join("crates/capi/include/syncclock.h"))?;
        let is_declared = |name: &&str| header.contains(&format!(" {name}("));
        let names: Vec<_> = symbols.lines().filter(is_declared).collect();

        let mut link = Command::new(toolchain.linker());
        link.args([
            "-flavor",
            "gnu",
            "--relocatable",
            "--gc-sections",
            "--unique",
            "--strip-debug",
        ]);
        link.args(names.iter().map(|name| format!("--undefined={name}")));
        run(link.arg(library).arg("-o").arg(object))?;

        let mut trim = Command::new(toolchain.llvm_tool("llvm-objcopy"));
        trim.args(names.iter().map(|name| format!("--keep-global-symbol={name}")));
        // An older linker refuses the names of newer RISC-V extensions.
        let unwanted = [".llvmbc", ".llvmcmd", "*.eh_frame", ".riscv.attributes"];
        run(trim.args(unwanted.map(|name| format!("--remove-section={name}"))).arg(object))
    }
}

fn archive(object: &Path, library: &Path) -> Result<()> {
    let mut ar = Command::new(Toolchain::find()?.llvm_tool("llvm-ar"));
    run(ar.arg("crsD").arg(library).arg(object))
}

/// Linkers refuse to mix RISC-V's floating-point ABIs, and GCC's default is `lp64d`. No function
/// takes a float or touches those registers, so the code suits either, and only its mark differs.
fn mark_as_lp64d(object: &Path) -> Result<()> {
    const E_FLAGS: u64 = 48;
    const COMPRESSED_AND_DOUBLE: u8 = 0x5;
    let file = fs::OpenOptions::new().write(true).open(object)?;
    Ok(file.write_all_at(&[COMPRESSED_AND_DOUBLE], E_FLAGS)?)
}
