//! A compiler that can build for a bare machine: rustup's if it has the components, or else
//! Debian's.

use crate::{printed_by, root, setup};
use anyhow::{Context, Result};
use std::{
    env, fs,
    os::unix::fs::{PermissionsExt, symlink},
    path::{Path, PathBuf},
    process::Command,
};

/// The target of the kernel.
pub(crate) const TARGET: &str = "x86_64-unknown-none";

const DEBIAN: [&str; 6] =
    ["rustc-web", "cargo-web", "rust-web-src", "rust-web-llvm", "rust-web-clippy", "rustfmt-web"];

/// A Rust toolchain with the source of `core` and LLVM's tools.
#[derive(Debug)]
pub struct Toolchain {
    sysroot: PathBuf,
    llvm_tools: PathBuf,
}

impl Toolchain {
    /// Finds the toolchain, and installs Debian's if there is none.
    pub fn find() -> Result<Self> {
        let what = "Rust 1.95 or later with rustup's rust-src and llvm-tools components";
        let toolchain = setup::provide(what, &DEBIAN, || {
            Self::of("rustc").or_else(|| Self::of("/usr/bin/rustc"))
        })?;

        // Debian's `rust-lld` is a link to a package of the same name, on which nothing depends.
        let linker = toolchain.sysroot.join("bin/rust-lld");
        if let Ok(package) = fs::read_link(&linker) {
            setup::provide("rust-lld", &[&package.to_string_lossy()], || {
                linker.exists().then_some(())
            })?;
        }
        Ok(toolchain)
    }

    fn of(rustc: &str) -> Option<Self> {
        let ask =
            |question: &str| printed_by(Command::new(rustc).arg(question).current_dir(root())).ok();
        let minor: u32 = ask("--version")?.split('.').nth(1)?.parse().ok()?;
        let sysroot = PathBuf::from(ask("--print=sysroot")?);

        // rustup puts LLVM's tools beside `rust-objcopy`. In Debian that is a link to where they
        // are.
        let objcopy = Path::new(&ask("--print=target-libdir")?).with_file_name("bin/rust-objcopy");
        let llvm_tools = objcopy.canonicalize().ok()?.parent()?.to_owned();

        let needed =
            [sysroot.join("lib/rustlib/src/rust/library/core"), llvm_tools.join("llvm-objdump")];
        (minor >= 95 && needed.iter().all(|path| path.exists()))
            .then_some(Self { sysroot, llvm_tools })
    }

    /// The path of an LLVM tool, such as `llvm-size`.
    pub fn llvm_tool(&self, name: &str) -> PathBuf {
        self.llvm_tools.join(name)
    }

    /// The path of `rust-lld`. rustup has it with LLVM's tools.
    pub fn linker(&self) -> PathBuf {
        let debians = self.sysroot.join("bin/rust-lld");
        if debians.exists() { debians } else { self.llvm_tool("rust-lld") }
    }

    /// `cargo`, set to build for `x86_64-unknown-none` in `target/guest`, and to compile `core` for
    /// it. `--target` and `--target-dir` choose others.
    pub fn cargo(&self) -> Command {
        let mut cargo = self.unstable_cargo(None);
        cargo
            .env("CARGO_BUILD_TARGET", TARGET)
            .env("CARGO_TARGET_DIR", root().join("target/guest"))
            .env("CARGO_UNSTABLE_BINDEPS", "true")
            .env("CARGO_UNSTABLE_BUILD_STD", "core,alloc")
            .env("CARGO_UNSTABLE_BUILD_STD_FEATURES", "compiler-builtins-mem");
        cargo
    }

    /// `cargo`, set to build the `bootloader` crate. Its build script looks for LLVM's tools under
    /// what `rustc --print sysroot` prints, and Debian has none there. So the `rustc` on its `PATH`
    /// is a stand-in that names a directory of our own, `scratch`, while cargo is told where the
    /// real one is.
    pub(crate) fn bootloader_cargo(&self, scratch: &Path) -> Result<Command> {
        let (bin, host) = (scratch.join("bin"), scratch.join("lib/rustlib/host"));
        fs::create_dir_all(&bin)?;
        fs::create_dir_all(&host)?;
        symlink(&self.llvm_tools, host.join("bin")).context("cannot link to LLVM's tools")?;
        fs::write(bin.join("rustc"), "#!/bin/sh\necho \"${0%/bin/rustc}\"\n")?;
        fs::set_permissions(bin.join("rustc"), fs::Permissions::from_mode(0o755))?;
        Ok(self.unstable_cargo(Some(bin)))
    }

    fn unstable_cargo(&self, first_on_path: Option<PathBuf>) -> Command {
        let bin = self.sysroot.join("bin");
        let mut cargo = Command::new(bin.join("cargo"));
        // What the user or an outer cargo has set is meant for the host, and perhaps for another
        // compiler.
        for name in
            ["CARGO", "CARGO_ENCODED_RUSTFLAGS", "CARGO_TARGET_DIR", "LD_LIBRARY_PATH", "RUSTFLAGS"]
        {
            cargo.env_remove(name);
        }
        cargo.env("RUSTC", bin.join("rustc")).env("RUSTC_BOOTSTRAP", "1");
        let inherited = env::var_os("PATH").unwrap_or_default();
        if let Ok(path) = env::join_paths(
            first_on_path.into_iter().chain([bin]).chain(env::split_paths(&inherited)),
        ) {
            cargo.env("PATH", path);
        }
        cargo
    }
}
