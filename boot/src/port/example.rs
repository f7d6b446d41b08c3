//! Builds and boots the example kernel of a processor.

use super::{dist::Dist, target::Target};
use crate::{lock, root, run, setup};
use anyhow::{Context, Result, bail, ensure};
use std::{
    io::{self, Write},
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::mpsc,
    thread,
    time::Duration,
};

/// Each example ends within seconds.
const TIME_LIMIT: Duration = Duration::from_secs(120);

/// An example kernel, ready to boot.
#[derive(Clone, Debug)]
pub struct Example {
    target: Target,
    kernel: PathBuf,
    rtc: String,
    virtual_time: bool,
    qemu_args: Vec<String>,
}

impl Example {
    /// Builds the kernel in `examples/TARGET`, after installing what that alone needs.
    pub fn build(target: Target) -> Result<Self> {
        let source = root().join("examples").join(target.to_string());
        let kernel = match target {
            Target::X86_64 => bail!(
                "the examples are i686, riscv64, aarch64 and cortex-m0; \
                 for x86_64 see examples/rust and examples/c"
            ),
            Target::Riscv32 => bail!("riscv32 has no example of its own: see that of riscv64"),
            Target::Armv7a => bail!("armv7a has no example of its own: see that of aarch64"),
            Target::CortexM3 | Target::CortexM4f => {
                bail!("{target} has no example of its own: see that of cortex-m0")
            }
            Target::I686 | Target::Riscv64 => {
                let directory = root().join("target/examples").join(target.to_string());
                let _lock = lock(&directory)?;
                Dist::new(target).write(&directory)?;
                return Self::link(target, &source.join("main.c"), &directory);
            }
            Target::Aarch64 | Target::CortexM0 => {
                run(target.cargo_build()?.current_dir(source))?;
                target.built().join(format!("example-{target}"))
            }
        };
        Ok(Self::of(target, kernel))
    }

    /// Links a C example with another `main`, against the [`Dist`] in `directory`.
    pub fn link(target: Target, main: &Path, directory: &Path) -> Result<Self> {
        let compiler = match target {
            Target::Riscv64 => setup::program("riscv64-linux-gnu-gcc", "gcc-riscv64-linux-gnu")?,
            _ => setup::program("cc", "gcc")?,
        };
        let kernel = directory.join(main.file_stem().context("no file to compile")?);
        let mut make = Command::new(setup::program("make", "make")?);
        make.current_dir(root().join("examples").join(target.to_string())).arg("--silent");
        let paths = [("CC", &*compiler), ("MAIN", main), ("DIST", directory), ("OUT", &kernel)];
        run(make.args(paths.map(|(name, path)| format!("{name}={}", path.display()))))?;
        Ok(Self::of(target, kernel))
    }

    /// A kernel that is built already, for the machine that an example of `target` runs on.
    pub fn of(target: Target, kernel: PathBuf) -> Self {
        Self { target, kernel, rtc: "utc".into(), virtual_time: false, qemu_args: Vec::new() }
    }

    /// Its ELF file.
    pub fn kernel(&self) -> &Path {
        &self.kernel
    }

    /// Sets the RTC's time at power-on, as `2016-12-31T23:59:50`.
    pub fn rtc(self, time: &str) -> Self {
        Self { rtc: time.into(), ..self }
    }

    /// Makes each instruction take a nanosecond, and skips idle time.
    pub fn virtual_time(self) -> Self {
        Self { virtual_time: true, ..self }
    }

    /// Adds to QEMU's command line.
    pub fn qemu_args(mut self, arguments: impl IntoIterator<Item: Into<String>>) -> Self {
        self.qemu_args.extend(arguments.into_iter().map(Into::into));
        self
    }

    /// Boots it and returns what it printed.
    pub fn output(&self) -> Result<String> {
        let mut printed = Vec::new();
        let result = self.run(&mut printed);
        let printed = String::from_utf8_lossy(&printed).into_owned();
        result.with_context(|| format!("the kernel wrote:\n{printed}")).map(|()| printed)
    }

    /// Boots it and passes on what it prints. It is an error if the kernel fails or hangs.
    pub fn run(&self, console: &mut (impl Write + Send)) -> Result<()> {
        let mut qemu = self.command()?.spawn().context("cannot run QEMU")?;
        let mut serial = qemu.stdout.take().expect("it is a pipe");
        let (tell, ended) = mpsc::channel();
        thread::scope(|scope| {
            scope.spawn(move || tell.send(io::copy(&mut serial, console)));
            let copied = ended.recv_timeout(TIME_LIMIT);
            if !matches!(copied, Ok(Ok(_))) {
                qemu.kill()?;
            }
            let status = qemu.wait()?;
            copied.with_context(|| format!("the kernel ran for over {TIME_LIMIT:?}"))??;
            // The PC's exit device turns the kernel's 0x10 into 33.
            let success = if self.target.is_x86() { 33 } else { 0 };
            ensure!(status.code() == Some(success), "the kernel failed (QEMU's {status})");
            Ok(())
        })
    }

    fn command(&self) -> Result<Command> {
        let (program, package, machine) = match self.target {
            Target::X86_64 | Target::I686 => {
                ("i386", "x86", "-M pc -device isa-debug-exit,iobase=0xf4")
            }
            Target::Riscv64 => ("riscv64", "misc", "-M virt -smp 2 -bios none"),
            Target::Riscv32 => ("riscv32", "misc", "-M virt -bios none"),
            Target::Armv7a => ("arm", "arm", "-M virt -cpu cortex-a15 -semihosting"),
            Target::Aarch64 => ("aarch64", "arm", "-M virt -cpu cortex-a53 -semihosting"),
            Target::CortexM0 => ("arm", "arm", "-M microbit -semihosting"),
            Target::CortexM3 => ("arm", "arm", "-M mps2-an385 -semihosting"),
            Target::CortexM4f => ("arm", "arm", "-M mps2-an386 -semihosting"),
        };
        let [program, package] = [program, package].map(|name| format!("qemu-system-{name}"));
        let mut qemu = Command::new(setup::program(&program, &package)?);
        qemu.args(machine.split(' '));
        qemu.args("-accel tcg -nodefaults -no-reboot -display none -serial stdio".split(' '));
        qemu.args(["-rtc", &format!("base={},clock=vm", self.rtc)]);
        if self.virtual_time {
            qemu.args(["-icount", "shift=0,sleep=off"]);
        }
        qemu.arg("-kernel").arg(&self.kernel).args(&self.qemu_args);
        qemu.stdin(Stdio::null()).stdout(Stdio::piped());
        Ok(qemu)
    }
}
