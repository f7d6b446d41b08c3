//! The files that a C author copies.

use super::{feature::Feature, target::Target};
use crate::{Toolchain, lock, printed_by, root, run};
use anyhow::{Context, Result};
use std::{collections::BTreeSet, fs, os::unix::fs::FileExt, path::Path, process::Command};

/// An older linker refuses the names of newer RISC-V extensions. ARM's attributes would refuse a
/// kernel that passes floats in registers, although no function here takes one.
const UNWANTED: [&str; 6] =
    [".llvmbc", ".llvmcmd", "*.eh_frame", "*.ARM.exidx*", ".riscv.attributes", ".ARM.attributes"];

/// A build of the C library.
#[derive(Clone, Debug, clap::Args)]
pub struct Dist {
    /// x86_64, i686, riscv64, riscv32, aarch64, armv7a, cortex-m0, cortex-m3 or cortex-m4f
    #[arg(value_parser = str::parse::<Target>)]
    pub target: Target,
    /// Leave out all but starting, reading, setting and slewing the clock, timers and the calendar
    #[arg(long)]
    pub minimal: bool,
    /// Leave these out, with commas between them
    #[arg(long, value_delimiter = ',', value_name = "FEATURES", conflicts_with = "minimal")]
    pub without: Vec<Feature>,
    /// On x86, leave out the PC's drivers, and take the counter and the RTC as function pointers
    #[arg(long)]
    pub board: bool,
}

impl Dist {
    /// The whole library, on x86 with the PC's drivers.
    pub fn new(target: Target) -> Self {
        Self { target, minimal: false, without: Vec::new(), board: false }
    }

    /// Writes `libsyncclock.a`, `syncclock.h`, the licences and a read-me into `directory`.
    pub fn write(&self, directory: &Path) -> Result<()> {
        let scratch = tempfile::tempdir()?;
        let object = scratch.path().join("syncclock.o");
        self.compile(&object)?;

        fs::create_dir_all(directory)
            .with_context(|| format!("cannot create {}", directory.display()))?;
        archive(&object, &directory.join("libsyncclock.a"))?;
        match self.target {
            Target::Riscv64 => write_riscv_abis(&object, directory, "lp64", 48, "d")?,
            Target::Riscv32 => write_riscv_abis(&object, directory, "ilp32", 36, "")?,
            _ => {}
        }
        let package = root().join("crates/capi");
        for file in ["include/syncclock.h", "LICENSE-APACHE", "LICENSE-MIT", "README.md"] {
            fs::copy(package.join(file), directory.join(file.trim_start_matches("include/")))?;
        }
        Ok(())
    }

    /// Makes one object that needs nothing from the kernel, and shows it only the header's names.
    /// Rust's runtime then cannot clash with the kernel's `memcpy`, libgcc, or other Rust code.
    fn compile(&self, object: &Path) -> Result<()> {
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
            cargo.arg(format!("--features={}", Feature::names_without(&self.without).join(",")));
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
        trim.args(UNWANTED.map(|name| format!("--remove-section={name}")));
        trim.args(renamed_state(&toolchain, object)?);
        run(trim.arg(object))
    }
}

fn archive(object: &Path, library: &Path) -> Result<()> {
    let mut ar = Command::new(Toolchain::find()?.llvm_tool("llvm-ar"));
    run(ar.arg("crsD").arg(library).arg(object))
}

/// The options that put all state in sections named `.data` or `.bss`, which are all that a linker
/// script such as xv6's places before `end`. They stay apart, so the unused ones can be dropped.
fn renamed_state(toolchain: &Toolchain, object: &Path) -> Result<Vec<String>> {
    let mut size = Command::new(toolchain.llvm_tool("llvm-size"));
    let table = printed_by(size.arg("--format=sysv").arg(object))?;
    let sections: BTreeSet<_> = table.lines().filter_map(|line| line.split(' ').next()).collect();
    let rename = |section: &str| match section.split('.').nth(1)? {
        "data" | "sdata" => Some(format!("--rename-section={section}=.data")),
        "bss" | "sbss" => Some(format!("--rename-section={section}=.bss")),
        _ => None,
    };
    Ok(sections.into_iter().filter_map(rename).collect())
}

/// Linkers refuse to mix RISC-V's floating-point ABIs. No function takes a float or touches those
/// registers, so the code suits each, and only the header's flags differ. They are at `e_flags`.
/// `libsyncclock.a` gets the `usual` one.
fn write_riscv_abis(
    object: &Path,
    directory: &Path,
    abi: &str,
    e_flags: u64,
    usual: &str,
) -> Result<()> {
    const COMPRESSED: u8 = 0x1;
    for (suffix, float) in [("", 0x0), ("f", 0x2), ("d", 0x4)] {
        let file = fs::OpenOptions::new().write(true).open(object)?;
        file.write_all_at(&[COMPRESSED | float], e_flags)?;
        archive(object, &directory.join(format!("libsyncclock-{abi}{suffix}.a")))?;
        if suffix == usual {
            archive(object, &directory.join("libsyncclock.a"))?;
        }
    }
    Ok(())
}
