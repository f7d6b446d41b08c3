//! Installs what is missing.

use crate::{lock, printed_by, root, run};
use anyhow::{Context, Result, anyhow, ensure};
use std::{
    env, fs,
    io::{self, IsTerminal},
    path::{Path, PathBuf},
    process::Command,
};

/// Where Debian and Ubuntu, Fedora, Arch and Homebrew keep the UEFI firmware.
const OVMF: [&str; 5] = [
    "/usr/share/OVMF/OVMF_CODE_4M.fd",
    "/usr/share/OVMF/OVMF_CODE.fd",
    "/usr/share/edk2/x64/OVMF_CODE.4m.fd",
    "/opt/homebrew/share/qemu/edk2-x86_64-code.fd",
    "/usr/local/share/qemu/edk2-x86_64-code.fd",
];

/// The path of `program`, which is installed from the Debian `package` if it is not on `PATH`.
pub fn program(program: &str, package: &str) -> Result<PathBuf> {
    provide(program, &[package], || on_path(program))
}

/// The first of `paths` that exists, after installing the Debian `package` if none does.
pub fn file(paths: &[&str], package: &str) -> Result<PathBuf> {
    provide(package, &[package], || paths.iter().map(PathBuf::from).find(|path| path.exists()))
}

/// The path of QEMU.
pub fn qemu() -> Result<PathBuf> {
    program("qemu-system-x86_64", "qemu-system-x86")
}

/// The path of the UEFI firmware.
pub fn ovmf() -> Result<PathBuf> {
    file(&OVMF, "ovmf")
}

/// The path of Bochs, with its firmware and a display that needs no window.
pub fn bochs() -> Result<PathBuf> {
    const PACKAGES: [&str; 4] = ["bochs", "bochs-sdl", "bochsbios", "vgabios"];
    // Debian's Bochs may be installed with any one of its displays.
    let lacks_display = || {
        let plugins =
            PathBuf::from(format!("/usr/lib/{}-linux-gnu/bochs/plugins", env::consts::ARCH));
        plugins.exists() && !plugins.join("libbx_sdl2_gui.so").exists()
    };
    install("Bochs", &PACKAGES, &["--no-remove"], || on_path("bochs").filter(|_| !lacks_display()))
}

/// The files of a Debian package, unpacked under `target/`. This is for kernels and daemons, which
/// would change the user's machine if they were installed.
pub fn unpacked(package: &str) -> Result<PathBuf> {
    let packages = root().join("target/debian");
    let _lock = lock(&packages)?;
    let directory = packages.join(package);
    if !directory.exists() {
        eprintln!("Unpacking Debian's {package} in {}; it is not installed.", directory.display());
        let scratch = tempfile::tempdir_in(&packages)?;
        let download = || {
            run(Command::new("apt-get").args(["download", "-qq", package]).current_dir(&scratch))
        };
        download()
            .or_else(|_| update_lists().and_then(|()| download()))
            .with_context(|| format!("cannot download the Debian package {package}"))?;
        let archive = fs::read_dir(&scratch)?.next().context("apt-get downloaded nothing")??.path();
        let files = scratch.path().join("files");
        run(Command::new("dpkg-deb").arg("--extract").arg(archive).arg(&files))?;
        fs::rename(files, &directory)?;
    }
    Ok(directory)
}

/// What `find` finds, after installing `packages` if it finds nothing at first.
pub(crate) fn provide<T>(what: &str, packages: &[&str], find: impl Fn() -> Option<T>) -> Result<T> {
    install(what, packages, &[], find)
}

/// Like [`provide`], with more `options` for `apt-get install`.
fn install<T>(
    what: &str,
    packages: &[&str],
    options: &[&str],
    find: impl Fn() -> Option<T>,
) -> Result<T> {
    if let Some(found) = find() {
        return Ok(found);
    }
    let _lock = lock(&root().join("target/setup"))?;
    let names = packages.join(" ");
    let advice =
        || format!("{what} is missing: install it (on Debian 12: {names}) and run this again");
    if find().is_none() {
        on_path("apt-get").with_context(advice)?;
        eprintln!("{what} is missing. Installing {names} with apt-get (under a minute).");
        update_lists().with_context(advice)?;
        let apt_install = || {
            let mut command = apt_get();
            command.args(["install", "-y", "--no-install-recommends"]).args(options).args(packages);
            command
        };
        let plan = printed_by(apt_install().arg("--simulate")).with_context(advice)?;
        let removes = announce_removals(&plan).with_context(advice)?;
        run(apt_install().args((!removes).then_some("--no-remove"))).with_context(advice)?;
    }
    find().ok_or_else(|| anyhow!(advice()))
}

/// Names the installed packages that apt's `plan` would remove, and says whether there are any. At
/// a terminal it asks first.
fn announce_removals(plan: &str) -> Result<bool> {
    let removed = plan.lines().filter_map(|line| line.strip_prefix("Remv ")?.split(' ').next());
    let names = removed.collect::<Vec<_>>().join(" ");
    if names.is_empty() {
        return Ok(false);
    }
    eprintln!("That will REMOVE these installed packages, which conflict with it: {names}");
    if io::stdin().is_terminal() && io::stderr().is_terminal() {
        eprint!("Remove them? [y/N] ");
        let mut answer = String::new();
        io::stdin().read_line(&mut answer)?;
        ensure!(answer.trim_start().starts_with(['y', 'Y']), "nothing was installed or removed");
    }
    Ok(true)
}

fn on_path(program: impl AsRef<Path>) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?)
        .map(|directory| directory.join(&program))
        .find(|path| path.is_file())
}

/// Refreshes the lists of packages, which a fresh machine lacks.
pub fn update_lists() -> Result<()> {
    run(apt_get().args(["update", "-qq"]))
}

fn apt_get() -> Command {
    let is_root = rustix::process::geteuid().is_root();
    let mut command = Command::new(if is_root { "env" } else { "sudo" });
    command.args((!is_root).then_some("env")).args(["DEBIAN_FRONTEND=noninteractive", "apt-get"]);
    command
}
