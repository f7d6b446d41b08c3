//! What was written against a release still builds and runs. See `tests/released/README.md`.

use std::{collections::BTreeSet, fs, path::PathBuf, process::Command};
use syncclock_boot::{build, printed_by, root, run};
use syncclock_tests::{Machine, TIME_LIMIT, compile, exit_with, field, kernel, succeed, times};

const NOON: &str = "2024-07-01T12:00:00";
const WITH_COM2: [&str; 2] = ["-serial", "null"];

fn released(path: &str) -> PathBuf {
    root().join("tests/released").join(path)
}

fn tool(name: &str) -> Command {
    let mut command = Command::new(name);
    command.current_dir(released(""));
    command
}

fn ring_3(job: &str) -> Machine {
    // A later compiler's warnings must not force an edit.
    let program = compile("released/55e409e/ring3.c", &["-static", "-std=gnu11", "-w"]);
    kernel().rtc(NOON).exec(program, ["ring3", "--in-guest", job]).script("")
}

#[test]
fn no_released_file_is_edited_added_or_removed() {
    let releases = fs::read_dir(released("")).unwrap().map(|entry| entry.unwrap().path());
    for release in releases.filter(|path| path.is_dir() && !path.ends_with("target")) {
        let mut find = tool("find");
        find.arg(release.file_name().unwrap()).args("-type f -exec sha256sum {} +".split(' '));
        let found = printed_by(&mut find).unwrap();
        let recorded = fs::read_to_string(release.with_extension("sha256")).unwrap();
        let [found, recorded] = [&found, &recorded].map(|sums| BTreeSet::from_iter(sums.lines()));
        let changed: Vec<_> = found.symmetric_difference(&recorded).collect();
        assert!(changed.is_empty(), "released programs are never edited: {changed:#?}");
    }
}

#[test]
fn the_rust_program_builds_and_runs() {
    let mut cargo = tool("cargo");
    cargo.args(["run", "--quiet", "--package", "released-55e409e"]);
    cargo.env("CARGO_TARGET_DIR", root().join("target/released"));
    assert_eq!(printed_by(cargo.env("RUSTFLAGS", "--cap-lints=allow")).unwrap(), "done");
}

#[test]
fn the_c_kernel_links_and_runs() {
    let scratch = tempfile::tempdir().unwrap();
    let kernel = scratch.path().join("kernel");
    let flags = "-std=c11 -O2 -ffreestanding -fno-pie -fno-stack-protector -mno-red-zone \
                 -mgeneral-regs-only -nostdlib -static -no-pie -T link.ld \
                 -Wl,--gc-sections,--build-id=none,-z,noexecstack kernel.c start.s";
    let mut cc = Command::new("cc");
    cc.current_dir(released("55e409e/c")).args(flags.split(' '));
    cc.arg("-I").arg(root().join("crates/capi/include"));
    run(cc.arg(build::c_library().unwrap()).arg("-o").arg(&kernel)).unwrap();

    let machine = Machine::direct(kernel).rtc(NOON).virtual_time().time_limit(TIME_LIMIT);
    assert_eq!(succeed(machine.qemu_args(WITH_COM2)), "done\n");
}

#[test]
fn the_ring_3_program_runs_with_and_without_privilege() {
    assert_eq!(succeed(ring_3("calls")), "done\n");
    assert_eq!(succeed(ring_3("unprivileged").unprivileged()), "done\n");
}

#[test]
fn the_settings_file_is_applied() {
    let file = fs::read(released("55e409e/settings.cfg")).unwrap();
    assert_eq!(succeed(ring_3("settings").qemu_args(WITH_COM2).config(file)), "done\n");
}

#[test]
fn the_console_script_runs() {
    let script = fs::read(released("55e409e/console.txt")).unwrap();
    let output = exit_with(7, kernel().script(script));
    assert!(!output.stderr.contains("error"), "{}", output.stderr);
    let (hour, minute, _) = times(&output.stdout).last().unwrap().time();
    assert_eq!((hour, minute), (12, 1));
}

/// No file can hold this, since it would fix how many steps a boot takes.
#[test]
fn guardian_takes_a_tuid_at_the_console() {
    let mut guest = kernel().start().unwrap();
    guest.command("sleep 5").unwrap();
    let shown = guest.command("guardian").unwrap().stdout;
    guest.command(&format!("guardian 5 1s tuid {}", field(&shown, "TUID"))).unwrap();
    assert_eq!(guest.finish().unwrap().status, Some(0));
}
