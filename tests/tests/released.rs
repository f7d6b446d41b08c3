//! What was written against a release still builds and runs. See `tests/released/README.md`.

use std::{collections::BTreeSet, fs, path::PathBuf, process::Command};
use syncclock_boot::port::{Dist, Target};
use syncclock_boot::{KeyFile, build, printed_by, root, run, tzdata};
use syncclock_tests::{Machine, TIME_LIMIT, compile, exit_with, field, kernel, succeed, times};

const NOON: &str = "2024-07-01T12:00:00";
const WITH_COM2: [&str; 2] = ["-serial", "null"];
const HEADER: &str = "crates/capi/include";
/// A program built with this stands for one that was compiled then, and is linked now.
const ITS_HEADER: &str = "tests/released/d22c41c/c/include";

fn released(path: &str) -> PathBuf {
    root().join("tests/released").join(path)
}

fn tool(name: &str) -> Command {
    let mut command = Command::new(name);
    command.current_dir(released(""));
    command
}

fn cc(release: &str, header: &str, flags: &str) -> Command {
    let mut cc = Command::new("cc");
    cc.current_dir(released(release).join("c")).args(["-std=c11", "-O2"]).args(flags.split(' '));
    cc.arg("-I").arg(root().join(header));
    cc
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
fn the_rust_programs_build_and_run() {
    for package in ["released-55e409e", "released-d22c41c"] {
        let mut cargo = tool("cargo");
        cargo.args(["run", "--quiet", "--package", package]);
        cargo.env("CARGO_TARGET_DIR", root().join("target/released"));
        assert_eq!(printed_by(cargo.env("RUSTFLAGS", "--cap-lints=allow")).unwrap(), "done");
    }
}

/// These take turns, since both libraries are built under one name.
#[test]
fn the_c_programs_link_and_run() {
    c_kernels();
    c_board_with_each_rtc();
}

fn c_kernels() {
    let (scratch, library) = (tempfile::tempdir().unwrap(), build::c_library().unwrap());
    let kernel = scratch.path().join("kernel");
    let flags = "-ffreestanding -fno-pie -fno-stack-protector -mno-red-zone -mgeneral-regs-only \
                 -nostdlib -static -no-pie -Wl,--gc-sections,--build-id=none,-z,noexecstack \
                 -T ../../55e409e/c/link.ld kernel.c ../../55e409e/c/start.s";
    for (release, header) in [("55e409e", HEADER), ("d22c41c", HEADER), ("d22c41c", ITS_HEADER)] {
        run(cc(release, header, flags).arg(&library).arg("-o").arg(&kernel)).unwrap();
        let machine = Machine::direct(&kernel).rtc(NOON).virtual_time().time_limit(TIME_LIMIT);
        assert_eq!(succeed(machine.qemu_args(WITH_COM2)), "done\n", "{release}, {header}");
    }
}

fn c_board_with_each_rtc() {
    let scratch = tempfile::tempdir().unwrap();
    let [library, program] = ["libsyncclock.a", "board"].map(|name| scratch.path().join(name));
    Dist { board: true, ..Dist::new(Target::X86_64) }.write(scratch.path()).unwrap();
    for header in [HEADER, ITS_HEADER] {
        run(cc("d22c41c", header, "board.c").arg(&library).arg("-o").arg(&program)).unwrap();
        for rtc in ["0", "1", "2", "3", "9"] {
            assert_eq!(printed_by(Command::new(&program).arg(rtc)).unwrap(), "done");
        }
    }
}

#[test]
fn the_header_keeps_its_numbers_on_other_processors() {
    for processor in ["-m32", "-m32 -U__i386__", "-U__x86_64__"] {
        let flags = format!("{processor} -ffreestanding -fsyntax-only layout.h");
        run(&mut cc("d22c41c", HEADER, &flags)).unwrap();
    }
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
fn the_settings_file_with_zones_and_keys_is_applied() {
    let read = |name| fs::read(released("d22c41c").join(name)).unwrap();
    let keys = KeyFile::new(read("data/ntp.keys"), None).unwrap();
    let machine = kernel().qemu_args(WITH_COM2).tzdata(&tzdata::archive().unwrap()).ntp_keys(&keys);
    let script = "date -R\nstatus\nSET TIMESYNC\n";
    let shown = succeed(machine.config(read("settings.cfg")).script(script));
    assert!(shown.starts_with("Mon, 15 Jul 2024 14:30:00 +0200\n"), "{shown}");
    for (name, start) in [
        ("time zone", "Europe/Paris"),
        ("TAI offset", "37"),
        ("tolerance", "37.5"),
        ("counter", "PM timer"),
        ("external delay", "0.250000000 s, within 0.005"),
        ("drift", "-12.500000 ppm within 0.25"),
        ("Polling Interval", "auto"),
        ("Key", "31"),
        ("Time Source", "127.0.0.2:123 key 4294967295"),
    ] {
        assert!(field(&shown, name).starts_with(start), "{name} in:\n{shown}");
    }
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
