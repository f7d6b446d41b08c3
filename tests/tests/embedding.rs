//! The libraries as a newcomer gets them: from packages, from git, and from C.

use std::{fs, path::Path, process::Command};
use syncclock::DateTime;
use syncclock_boot::{Toolchain, build, printed_by, root, run};
use syncclock_tests::{Machine, TIME_LIMIT, seconds_between, succeed};

const LIBRARIES: [&str; 4] = ["syncclock", "syncclock-pc", "syncclock-timesync", "syncclock-capi"];
const VERSION: &str = env!("CARGO_PKG_VERSION");

fn boot(kernel: &Path) -> String {
    succeed(
        Machine::direct(kernel).rtc("2024-02-29T12:00:00").virtual_time().time_limit(TIME_LIMIT),
    )
}

/// Debian 12's cargo does not match its libgit2, so those who have no other clone with git itself.
fn cargo_is_debians() -> bool {
    env!("CARGO") == "/usr/bin/cargo"
}

fn copy(from: &Path, names: &[&str], to: &Path) {
    let mut cp = Command::new("cp");
    run(cp.current_dir(from).arg("-R").args(names).arg(to)).unwrap();
}

/// Copies the Rust example out of the checkout, takes the clock from `source`, and boots it.
fn boot_example_from(name: &str, source: &str, more_manifest: &str) {
    let outside = tempfile::tempdir().unwrap();
    let files = [".cargo", "Cargo.lock", "Cargo.toml", "build.rs", "link.ld", "src"];
    copy(&root().join("examples/rust"), &files, outside.path());
    let path = outside.path().join("Cargo.toml");
    let (manifest, in_checkout) =
        (fs::read_to_string(&path).unwrap(), r#"path = "../../crates/pc""#);
    assert!(manifest.contains(in_checkout));
    let manifest = manifest.replace(in_checkout, source).replace("minimal-kernel", name);
    fs::write(path, manifest + more_manifest).unwrap();

    // The cargo that builds for the bare machine may be Debian's, which cannot fetch from git.
    run(Command::new("cargo").current_dir(&outside).args(["fetch", "--quiet"])).unwrap();
    let stdout = boot(&build::binary(outside.path(), name).unwrap());
    let times: Vec<DateTime> = stdout.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!((times.len(), times[0].date(), times[0].time().0), (3, (2024, 2, 29), 12));
    assert!((seconds_between(times[1], times[2]) - 1.0).abs() < 0.011, "{stdout}");
}

#[test]
fn the_rust_example_builds_against_the_packages_and_boots() {
    let target = root().join("target/packaging");
    let mut cargo = Command::new("cargo");
    cargo
        .current_dir(root())
        .args(["package", "--quiet", "--allow-dirty", "--no-verify", "--target-dir"])
        .arg(&target);
    run(cargo.args(LIBRARIES.map(|name| format!("--package={name}")))).unwrap();

    let unpacked = tempfile::tempdir().unwrap();
    let folder = |name: &str| unpacked.path().join(format!("{name}-{VERSION}"));
    let patch = |name: &str| format!("{name}.path = {:?}\n", folder(name));
    let patches = ["syncclock", "syncclock-pc"].map(patch).concat();
    let patches = format!("\n[patch.crates-io]\n{patches}");
    for name in LIBRARIES {
        let package = target.join(format!("package/{name}-{VERSION}.crate"));
        run(Command::new("tar").current_dir(&unpacked).arg("-xf").arg(package)).unwrap();
    }
    // Cargo's own verification would use whichever siblings it first unpacked for this version.
    let config = unpacked.path().join("patches.toml");
    fs::write(&config, patches.clone() + &patch("syncclock-timesync")).unwrap();
    for name in LIBRARIES {
        let mut cargo = Command::new("cargo");
        cargo.current_dir(root()).args(["check", "--quiet", "--config"]).arg(&config);
        cargo.arg("--manifest-path").arg(folder(name).join("Cargo.toml"));
        run(cargo.arg("--target-dir").arg(&target)).unwrap();
    }
    boot_example_from("kernel-from-packages", &format!("version = {VERSION:?}"), &patches);
}

#[test]
fn the_rust_example_builds_against_a_git_url_and_boots() {
    // The working tree is what is being tested, and it may not be committed, or in git at all.
    let repository = root().join("target/repository");
    fs::create_dir_all(&repository).unwrap();
    let git = |arguments: &[&str]| {
        let mut git = Command::new(syncclock_boot::setup::program("git", "git").unwrap());
        git.current_dir(&repository).env("GIT_DIR", ".git").env("GIT_WORK_TREE", root());
        git.args([
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@invalid",
            "-c",
            "commit.gpgsign=false",
        ]);
        run(git.args(arguments)).unwrap();
    };
    git(&["init", "--quiet"]);
    git(&["add", "--all", ":/"]);
    git(&["commit", "--quiet", "--allow-empty", "--message=snapshot"]);
    let url = format!("file://{}", repository.display());
    let clone = tempfile::tempdir().unwrap();
    let source = if cargo_is_debians() {
        run(Command::new("git").args(["clone", "--quiet", &url]).arg(clone.path())).unwrap();
        format!("path = {:?}", clone.path().join("crates/pc"))
    } else {
        format!("git = {url:?}")
    };
    boot_example_from("kernel-from-git", &source, "");
}

#[test]
fn the_c_example_links_with_its_own_memcpy_and_sees_a_leap_second() {
    let scratch = tempfile::tempdir().unwrap();
    let kernel = scratch.path().join("kernel");
    build::c_kernel(Path::new("main.c"), &kernel).unwrap();
    let stdout = boot(&kernel);
    let (rtc, leap) = stdout.split_once('\n').unwrap();
    assert!(rtc.starts_with("rtc 170920800"), "{stdout}");
    let expected =
        "1483228798 TIME_INS\n1483228799 TIME_INS\n1483228799 TIME_OOP\n1483228800 TIME_WAIT\n";
    assert_eq!(leap, expected);
}

#[test]
fn every_function_of_the_c_library_works_with_no_sse_and_no_red_zone() {
    let scratch = tempfile::tempdir().unwrap();
    let kernel = scratch.path().join("kernel");
    build::c_kernel(&root().join("tests/programs/capi.c"), &kernel).unwrap();
    assert_eq!(boot(&kernel), "done\n");

    let mut objdump = Command::new(Toolchain::find().unwrap().llvm_tool("llvm-objdump"));
    let code =
        printed_by(objdump.args(["--disassemble", "--no-show-raw-insn"]).arg(&kernel)).unwrap();
    assert!(code.contains("<hardclock>:"));
    let uses_red_zone = |line: &str| {
        line.split([' ', '\t']).any(|it| it.starts_with("-0x") && it.contains("(%rsp)"))
    };
    let unsafe_line = code.lines().find(|line| line.contains("%xmm") || uses_red_zone(line));
    assert_eq!(unsafe_line, None);
}
