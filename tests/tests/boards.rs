//! Each library that `dist` makes for ARM and RISC-V, run in QEMU with its stack measured.
//! `--nocapture` shows the tables.

use std::{path::PathBuf, process::Command};
use syncclock_boot::port::{Dist, Example, Feature, Target};
use syncclock_boot::{Toolchain, printed_by, root, setup};
use syncclock_tests::{Depths, assert_contains, board_kernel, note_depths, stated_depths};
use tempfile::TempDir;

/// A build of the library, in a directory of its own.
struct Library(Target, TempDir);

impl Library {
    fn of(dist: &Dist) -> Self {
        let directory = tempfile::tempdir().unwrap();
        dist.write(directory.path()).unwrap();
        Self(dist.target, directory)
    }

    fn minimal(target: Target) -> Self {
        Self::of(&Dist { minimal: true, ..Dist::new(target) })
    }

    fn file(&self, name: &str) -> PathBuf {
        self.1.path().join(name)
    }

    fn link(&self, archive: &str, program: &str, flags: &str) -> Example {
        board_kernel(self.0, program, &self.file(archive), flags, &self.file("kernel"))
    }

    fn counters(&self, flags: &str) -> Example {
        self.link("libsyncclock.a", "counters.c", flags)
    }

    /// Boots a kernel, which must pass, within the stack that the header states. On a 32-bit
    /// processor that is half as much again.
    #[track_caller]
    fn check(&self, kernel: &Example) -> Depths {
        let (mut depths, stated) = (Depths::new(), stated_depths());
        note_depths(&mut depths, &kernel.output().unwrap());
        let is_wide = matches!(self.0, Target::Riscv64 | Target::Aarch64);
        let limit = |name: &str| stated[name] * if is_wide { 2 } else { 3 } / 2;
        for (name, bytes) in &depths {
            println!("{:12}{name:42}{bytes:6} of {}", self.0, limit(name));
        }
        let too_deep: Vec<_> = depths.iter().filter(|it| *it.1 > limit(it.0)).collect();
        assert_eq!(too_deep, [], "on {}", self.0);
        assert!(depths.contains_key("syncclock_hardclock"));
        depths
    }
}

fn llvm(tool: &str, argument: &str, file: PathBuf) -> String {
    let mut tool = Command::new(Toolchain::find().unwrap().llvm_tool(tool));
    printed_by(tool.arg(argument).arg(file)).unwrap()
}

/// The linker script is xv6's, so state in any section of another name would lie beyond `end`.
fn runs_every_portable_call(target: Target) {
    setup::file(&["/usr/share/zoneinfo/leap-seconds.list"], "tzdata").unwrap();
    let library = Library::of(&Dist::new(target));
    let kernel = library.link("libsyncclock.a", "portable.c", "");
    let sections = llvm("llvm-size", "--format=sysv", library.file("kernel"));
    let state = sections.lines().filter_map(|line| line.split(' ').next());
    let state: Vec<_> =
        state.filter(|name| name.contains("bss") || name.contains(".data")).collect();
    assert_eq!(state, [".data", ".bss"]);
    assert!(library.check(&kernel).contains_key("syncclock_network_run"));
}

#[test]
fn every_portable_call_works_on_a_cortex_m0() {
    runs_every_portable_call(Target::CortexM0);
}

#[test]
fn every_portable_call_works_on_a_cortex_m3() {
    runs_every_portable_call(Target::CortexM3);
}

#[test]
fn every_portable_call_works_on_a_cortex_m4_in_a_kernel_with_hard_float() {
    runs_every_portable_call(Target::CortexM4f);
}

#[test]
fn every_portable_call_works_on_armv7a() {
    runs_every_portable_call(Target::Armv7a);
}

#[test]
fn every_portable_call_works_on_aarch64() {
    runs_every_portable_call(Target::Aarch64);
}

#[test]
fn every_portable_call_works_on_riscv32() {
    runs_every_portable_call(Target::Riscv32);
}

#[test]
fn systick_counts_with_any_reload_value_and_a_dwt_that_is_absent_is_refused() {
    for target in [Target::CortexM0, Target::CortexM3, Target::CortexM4f] {
        let library = Library::minimal(target);
        for reload in [2500, 24_999, 0xff_ffff] {
            library.check(&library.counters(&format!("-DRELOAD={reload}")));
        }
        // QEMU has no DWT.
        library.counters("-DRELOAD=1 -DDWT -DABSENT").output().unwrap();
    }
}

#[test]
fn the_generic_timer_counts_at_the_rate_that_firmware_states() {
    let library = Library::minimal(Target::Aarch64);
    library.check(&library.counters(""));
    let library = Library::minimal(Target::Armv7a);
    library.check(&library.counters(""));
    library.check(&library.counters("-mfloat-abi=hard -mgeneral-regs-only"));
}

#[test]
fn each_riscv_float_abi_links_and_runs_on_time_and_on_mtime() {
    for (target, bits, abi) in [(Target::Riscv32, 32, "ilp32"), (Target::Riscv64, 64, "lp64")] {
        let library = Library::minimal(target);
        for (suffix, extensions) in [("", "imac"), ("f", "imafc"), ("d", "imafdc")] {
            let flags = format!("-march=rv{bits}{extensions}_zicsr -mabi={abi}{suffix}");
            let archive = format!("libsyncclock-{abi}{suffix}.a");
            library.check(&library.link(&archive, "counters.c", &flags));
        }
        library.check(&library.counters("-DMTIME -DNO_ACCESS"));
        let error = library.counters("-DNO_ACCESS").output().unwrap_err();
        assert_contains(&format!("{error:#}"), "a trap");
    }
}

#[test]
fn a_library_without_some_features_lacks_their_calls_and_has_the_rest() {
    let without =
        vec![Feature::Netware, Feature::Guardian, Feature::Gps, Feature::Zones, Feature::Network];
    for target in [Target::CortexM3, Target::I686] {
        let library = Library::of(&Dist { without: without.clone(), ..Dist::new(target) });
        let symbols = llvm("llvm-nm", "--extern-only", library.file("libsyncclock.a"));
        for name in ["clock_fields", "JULIANTIMESTAMP", "serial", "set_zone", "network"] {
            assert!(!symbols.contains(name), "{name}");
        }
        assert_contains(&symbols, "syncclock_set_leap_table");
        let main = root().join("tests/programs/without.c");
        library.check(&match target {
            Target::I686 => Example::link(target, &main, library.1.path()).unwrap().virtual_time(),
            _ => library.link("libsyncclock.a", "without.c", ""),
        });
    }
}
