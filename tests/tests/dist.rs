//! The C library as `./qemu-run.sh dist` hands it out, and the C examples that link against it.

use std::{fs, path::Path, process::Command, sync::LazyLock};
use syncclock::DateTime;
use syncclock_boot::port::{Dist, Example, Target};
use syncclock_boot::{Toolchain, printed_by, root, run, setup};
use syncclock_tests::{Depths, assert_contains, note_depths, seconds_between, stated_depths};

const NOON: &str = "2024-02-29T12:00:00";

static I686: LazyLock<Example> = LazyLock::new(|| Example::build(Target::I686).unwrap());
static RISCV64: LazyLock<Example> = LazyLock::new(|| Example::build(Target::Riscv64).unwrap());

/// Where an example's library and header are.
fn files(example: &Example) -> &Path {
    example.kernel().parent().unwrap()
}

fn llvm(tool: &str, arguments: &[&str], file: &Path) -> String {
    let mut tool = Command::new(Toolchain::find().unwrap().llvm_tool(tool));
    printed_by(tool.args(arguments).arg(file)).unwrap()
}

/// Checks what every example prints, and returns the lines after that.
fn shows_a_slew_and_a_leap(example: Example) -> Vec<String> {
    let printed = example.rtc(NOON).virtual_time().output().unwrap();
    let lines: Vec<_> = printed.lines().map(String::from).collect();
    let [noon, start] = [&format!("{NOON}Z"), &lines[0]].map(|it| it.parse::<DateTime>().unwrap());
    assert!((0.0..1.0).contains(&seconds_between(noon, start)), "{printed}");
    assert!(lines[1].starts_with("slewed by 50"), "{printed}");
    let leap = ["2016-12-31T23:59:59.50", "2016-12-31T23:59:60.50", "2017-01-01T00:00:00.50"];
    assert_eq!(lines[2..5].iter().map(|line| &line[..22]).collect::<Vec<_>>(), leap);
    lines[5..].into()
}

#[test]
fn the_i686_example_slews_sleeps_and_leaps_with_and_without_lfence() {
    for cpu in ["qemu32", "pentium2"] {
        assert!(shows_a_slew_and_a_leap(I686.clone().qemu_args(["-cpu", cpu])).is_empty());
    }
}

#[test]
fn the_riscv64_example_slews_sleeps_and_leaps_while_another_hart_reads() {
    let rest = shows_a_slew_and_a_leap(RISCV64.clone());
    let reads: u32 = rest[0].split(' ').next().unwrap().parse().unwrap();
    assert!((3900..4100).contains(&reads), "{rest:?}");
}

/// On real time the two harts are two threads.
#[test]
fn the_launcher_boots_an_example_and_refuses_a_target_that_it_lacks() {
    let launch = |arguments: &[&str]| {
        printed_by(Command::new("./qemu-run.sh").current_dir(root()).args(arguments))
    };
    let printed = launch(&["example", "riscv64", "--rtc", "2061-07-28T06:00:00"]).unwrap();
    assert!(printed.starts_with("2061-07-28T06:0"), "{printed}");

    let directory = launch(&["dist", "riscv64"]).unwrap();
    assert_eq!(Path::new(&directory), root().join("target/dist/riscv64"));
    for file in ["libsyncclock.a", "syncclock.h", "LICENSE-APACHE", "LICENSE-MIT", "README.md"] {
        assert!(Path::new(&directory).join(file).is_file(), "{file}");
    }
    for command in ["dist", "example"] {
        let error = launch(&[command, "mips"]).unwrap_err().to_string();
        assert_contains(
            &error,
            "not supported; these are: x86_64, i686, riscv64, riscv32, aarch64, armv7a, cortex-m0, ",
        );
    }
}

/// Boots one of `tests/programs` with some macros defined, and returns what it printed.
fn boot(target: Target, program: &str, macros: &[&str]) -> Result<String, String> {
    let example = if target.is_x86() { &I686 } else { &RISCV64 };
    let scratch = tempfile::tempdir().unwrap();
    for file in ["libsyncclock.a", "syncclock.h"] {
        fs::copy(files(example).join(file), scratch.path().join(file)).unwrap();
    }
    let (main, program) =
        (scratch.path().join("main.c"), root().join("tests/programs").join(program));
    let defines: String = macros.iter().map(|name| format!("#define {name}\n")).collect();
    fs::write(&main, format!("{defines}#include {program:?}\n")).unwrap();
    let kernel = Example::link(target, &main, scratch.path()).unwrap();
    kernel.rtc(NOON).virtual_time().output().map_err(|error| format!("{error:#}"))
}

/// Returns the calls that took more than `percent` of the stack that the header states.
fn run_every_portable_call(target: Target, macros: &[&str], percent: usize) -> Depths {
    setup::file(&["/usr/share/zoneinfo/leap-seconds.list"], "tzdata").unwrap();
    let (mut depths, stated) = (Depths::new(), stated_depths());
    note_depths(&mut depths, &boot(target, "portable.c", macros).unwrap());
    let start = if macros.is_empty() { "syncclock_start" } else { "syncclock_init_board" };
    assert!(depths.contains_key(start) && depths.contains_key("syncclock_network_run"));
    depths.iter().for_each(|(name, bytes)| println!("{name:42}{bytes:6} of {}", stated[name]));
    depths.retain(|name, bytes| *bytes * 100 > stated[name] * percent);
    depths
}

#[test]
fn every_portable_call_works_on_i686_within_its_stack() {
    assert_eq!(run_every_portable_call(Target::I686, &[], 150), Depths::new());
}

#[test]
fn every_portable_call_works_on_function_pointers_within_its_stack() {
    assert_eq!(run_every_portable_call(Target::Riscv64, &[], 100), Depths::new());
}

#[test]
fn every_portable_call_works_after_the_released_start_within_its_stack() {
    assert_eq!(run_every_portable_call(Target::Riscv64, &["RELEASED_START"], 100), Depths::new());
}

#[test]
fn two_tasks_of_different_priority_both_return_from_adjtime_with_and_without_hooks() {
    for hooks in ["NO_HOOKS", "PREEMPTION_HOOKS", "BOTH_HOOKS"] {
        for (target, mode) in [
            (Target::I686, "RING_0"),
            (Target::Riscv64, "MACHINE"),
            (Target::Riscv64, "SUPERVISOR"),
        ] {
            let printed = boot(target, "locks.c", &[hooks, mode]);
            assert_eq!(printed.as_deref(), Ok("starting\nstarted\n"), "{hooks}, {mode}");
        }
    }
}

#[test]
fn a_supervisor_that_leaves_its_mode_out_traps_as_it_starts_the_clock() {
    let error = boot(Target::Riscv64, "locks.c", &["SUPERVISOR", "MODE_LEFT_OUT"]).unwrap_err();
    assert_contains(&error, "starting\n: the kernel failed");
}

#[test]
fn the_released_start_masks_nothing_on_riscv_and_so_works_in_user_mode() {
    boot(Target::Riscv64, "locks.c", &["RELEASED_START"]).unwrap();
}

#[test]
fn a_library_needs_no_symbol_and_offers_only_ours_and_the_weak_historical_ones() {
    for example in [&I686, &RISCV64] {
        let library = files(example).join("libsyncclock.a");
        let symbols = llvm("llvm-nm", &["--extern-only", "--format=posix"], &library);
        let kinds = symbols.lines().filter_map(|line| line.split_once(' '));
        let others =
            kinds.filter(|(name, kind)| !(name.starts_with("syncclock_") && kind.starts_with('T')));
        let others: Vec<_> = others.map(|(name, kind)| format!("{} {name}", &kind[..1])).collect();
        let historical = "GetClockStatus GetSyncClockFields JULIANTIMESTAMP SYSTEMCLOCK_SET_ \
            SetSyncClockFields adjtime hardclock inittodr microtime nanotime nanouptime \
            ntp_adjtime ntp_gettime readtodr resettodr";
        assert_eq!(others, historical.split(' ').map(|it| format!("W {it}")).collect::<Vec<_>>());
    }
}

#[test]
fn a_kernel_that_starts_reads_and_slews_the_clock_runs_on_the_minimal_build() {
    let scratch = tempfile::tempdir().unwrap();
    Dist { minimal: true, ..Dist::new(Target::I686) }.write(scratch.path()).unwrap();
    let main = root().join("tests/programs/minimal.c");
    let kernel = Example::link(Target::I686, &main, scratch.path()).unwrap();
    assert_eq!(kernel.rtc(NOON).virtual_time().output().unwrap(), "1709208003");
}

#[test]
fn the_prefixed_header_agrees_with_libcs_and_compiles_beside_it_as_c_and_cpp() {
    for (program, package, language) in [("cc", "gcc", "c"), ("c++", "g++", "c++")] {
        let mut compiler = Command::new(setup::program(program, package).unwrap());
        compiler.current_dir(root()).args(["-x", language, "-Icrates/capi/include"]);
        compiler.args(["-fsyntax-only", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]);
        run(compiler.arg("tests/programs/beside_libc.c")).unwrap();
    }
}

/// 110 s of a slew at 500 ppm add 55 ms.
#[test]
fn the_x86_64_library_for_a_board_runs_at_any_address_on_function_pointers() {
    let scratch = tempfile::tempdir().unwrap();
    Dist { minimal: true, board: true, ..Dist::new(Target::X86_64) }.write(scratch.path()).unwrap();
    let mut cc = Command::new("cc");
    cc.current_dir(&scratch).arg(root().join("tests/programs/board.c"));
    run(cc.args(["-fPIE", "-pie", "-Wl,-z,text", "-I.", "libsyncclock.a"])).unwrap();
    let printed = printed_by(&mut Command::new(scratch.path().join("a.out"))).unwrap();
    assert_eq!(printed, "2024-02-29T12:01:50.35Z");
}
