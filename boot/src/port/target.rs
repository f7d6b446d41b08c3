//! A processor, and the compiler's name for it.

use crate::{Toolchain, root};
use anyhow::Result;
use clap::ValueEnum;
use std::{fmt, path::PathBuf, process::Command, str::FromStr};

/// A processor. Code for each leaves its floating-point and vector registers alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[expect(missing_docs, reason = "clap would list each comment in --help")]
pub enum Target {
    #[value(name = "x86_64")]
    X86_64,
    I686,
    Riscv64,
    Riscv32,
    Aarch64,
    Armv7a,
    CortexM0,
    CortexM3,
    CortexM4f,
}

impl Target {
    /// Whether it is a PC's.
    pub fn is_x86(self) -> bool {
        matches!(self, Self::X86_64 | Self::I686)
    }

    fn triple(self) -> &'static str {
        match self {
            Self::X86_64 => "x86_64-unknown-none",
            Self::I686 => "i686-unknown-none",
            Self::Riscv64 => "riscv64imac-unknown-none-elf",
            Self::Riscv32 => "riscv32imac-unknown-none-elf",
            Self::Armv7a => "armv7a-none-eabi",
            Self::Aarch64 => "aarch64-unknown-none-softfloat",
            Self::CortexM0 => "thumbv6m-none-eabi",
            Self::CortexM3 => "thumbv7m-none-eabi",
            // For `eabihf` the compiler would move integers through floating-point registers.
            Self::CortexM4f => "thumbv7em-none-eabi",
        }
    }

    /// `cargo build` in the C library's profile. Examples are built so too, and so `core` is
    /// compiled once for each processor.
    pub fn cargo_build(self) -> Result<Command> {
        let mut cargo = Toolchain::find()?.cargo();
        cargo.args(["build", "--quiet", "--profile=capi"]);
        for setting in ["inherits='release'", "codegen-units=1", "lto=true", "opt-level='s'"] {
            cargo.arg(format!("--config=profile.capi.{setting}"));
        }
        if self == Self::I686 {
            // Rust has no bare i686 target of its own.
            let file = root().join("boot/src/port/i686-unknown-none.json");
            cargo.env("CARGO_UNSTABLE_JSON_TARGET_SPEC", "true").env("CARGO_BUILD_TARGET", file);
        } else {
            cargo.env("CARGO_BUILD_TARGET", self.triple());
        }
        if self != Self::X86_64 {
            cargo.env("CARGO_UNSTABLE_BUILD_STD", "core");
        }
        if !self.built().exists() {
            eprintln!("Building for {self} (about two minutes the first time).");
        }
        Ok(cargo)
    }

    /// Where `cargo_build` leaves its work.
    pub fn built(self) -> PathBuf {
        root().join("target/guest").join(self.triple()).join("capi")
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.to_possible_value().expect("none is hidden").get_name())
    }
}

impl FromStr for Target {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        <Self as ValueEnum>::from_str(name, true).map_err(|_| {
            let names: Vec<_> = Self::value_variants().iter().map(Self::to_string).collect();
            format!("that target is not supported; these are: {}", names.join(", "))
        })
    }
}
