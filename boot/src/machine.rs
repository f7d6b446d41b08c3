//! The description of a guest, and the QEMU command that it comes to.

use crate::{Guest, Output, build, serial, setup};
use anyhow::{Context, Result};
use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    fs,
    os::unix::{ffi::OsStrExt, fs::PermissionsExt},
    path::{Path, PathBuf},
    process::Command,
    time::Duration,
};
use syncclock_protocol::{EXIT_PORT, PIPED, TERMINAL, file};

/// What starts the bootloader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Firmware {
    /// SeaBIOS.
    Bios,
    /// OVMF.
    Uefi,
}

impl Firmware {
    /// `bios` or `uefi`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bios => "bios",
            Self::Uefi => "uefi",
        }
    }
}

/// The hardware that the clock counts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[expect(missing_docs, reason = "clap would list each comment in --help")]
pub enum Counter {
    Pit,
    Tsc,
    Hpet,
    Pm,
}

#[derive(Clone, Debug)]
enum Boot {
    Bootloader(PathBuf),
    Direct(PathBuf),
}

/// A guest that has not started yet. By default it has a BIOS, real time, a piped console and no
/// network.
#[derive(Clone, Debug)]
#[must_use]
pub struct Machine {
    boot: Boot,
    firmware: Firmware,
    rtc: Option<String>,
    virtual_time: bool,
    time_limit: Option<Duration>,
    files: BTreeMap<String, Vec<u8>>,
    qemu_args: Vec<OsString>,
}

impl Machine {
    /// A machine for any `kernel` written for `bootloader_api` 0.11.15.
    ///
    /// A kernel ends the run by writing 0x10 (success) or 0x11 (failure) to port 0xf4. Unless it
    /// speaks `syncclock_protocol`, what it wrote to COM1 is reported then, as standard output.
    pub fn new(kernel: impl Into<PathBuf>) -> Self {
        Self::booting(Boot::Bootloader(kernel.into()))
    }

    /// A machine for a `kernel` that QEMU loads by itself: Linux, or a Multiboot kernel.
    pub fn direct(kernel: impl Into<PathBuf>) -> Self {
        Self::booting(Boot::Direct(kernel.into()))
    }

    fn booting(boot: Boot) -> Self {
        Self {
            boot,
            firmware: Firmware::Bios,
            rtc: None,
            virtual_time: false,
            time_limit: None,
            files: [(file::CONSOLE.into(), PIPED.into())].into(),
            qemu_args: Vec::new(),
        }
    }

    /// Chooses the firmware.
    pub fn firmware(self, firmware: Firmware) -> Self {
        Self { firmware, ..self }
    }

    /// Sets the RTC's time at power-on, as `2016-12-31T23:59:50`.
    pub fn rtc(self, time: &str) -> Self {
        Self { rtc: Some(time.into()), ..self }
    }

    /// Makes each instruction take a nanosecond, and skips idle time. That includes time spent
    /// waiting for input.
    pub fn virtual_time(self) -> Self {
        Self { virtual_time: true, ..self }
    }

    /// Makes it an error to wait for the guest once it has run for this long in real time.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Chooses the clock's counter.
    pub fn counter(self, counter: Counter) -> Self {
        self.file(file::COUNTER, format!("{counter:?}").to_lowercase())
    }

    /// Chooses QEMU's machine and its properties, such as `q35,pit=off`.
    pub fn model(self, model: &str) -> Self {
        self.qemu_args(["-machine", model])
    }

    /// Has the local APIC's timer tick, and only when it is needed.
    pub fn tickless(self) -> Self {
        self.file(file::TICKLESS, "yes")
    }

    /// Takes away the console, the serial port and the exit device, which leaves the screen.
    pub fn without_console(mut self) -> Self {
        self.files.remove(file::CONSOLE);
        self
    }

    /// Gives the kernel a configuration file.
    pub fn config(self, contents: impl Into<Vec<u8>>) -> Self {
        self.file(file::CONFIG, contents)
    }

    /// Gives the kernel an [archive](crate::tzdata::archive) of zones and the leap table.
    pub fn tzdata(self, archive: &[u8]) -> Self {
        self.file(file::TZDATA, archive)
    }

    /// Gives the console a prompt, echo and line editing.
    pub fn terminal(self) -> Self {
        self.file(file::CONSOLE, TERMINAL)
    }

    /// Adds input that is waiting when the kernel starts.
    pub fn typeahead(mut self, input: impl AsRef<[u8]>) -> Self {
        self.files
            .entry(file::TYPEAHEAD.into())
            .or_default()
            .extend(serial::encode(input.as_ref()));
        self
    }

    /// Adds input like [`typeahead`](Self::typeahead), and ends the run after it.
    pub fn script(mut self, input: impl AsRef<[u8]>) -> Self {
        self = self.typeahead(input);
        self.files.entry(file::TYPEAHEAD.into()).or_default().extend(serial::END);
        self
    }

    /// Runs `program` in ring 3 before the console opens. `arguments` begins with its name.
    pub fn exec(self, program: Vec<u8>, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Self {
        let arguments = arguments
            .into_iter()
            .flat_map(|argument| [argument.as_ref().as_bytes(), b"\0"].concat());
        self.file(file::PROGRAM, program).file(file::ARGUMENTS, arguments.collect::<Vec<_>>())
    }

    /// Denies the program the right to set the clock.
    pub fn unprivileged(self) -> Self {
        self.file(file::UNPRIVILEGED, "yes")
    }

    /// Offers the kernel a `fw_cfg` file.
    pub fn file(mut self, name: &str, contents: impl Into<Vec<u8>>) -> Self {
        self.files.insert(name.into(), contents.into());
        self
    }

    /// Adds to the end of a `fw_cfg` file.
    pub(crate) fn append(mut self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        self.files.entry(name.into()).or_default().extend(contents.as_ref());
        self
    }

    /// Adds to QEMU's command line. A further `-serial` is COM2.
    pub fn qemu_args(mut self, arguments: impl IntoIterator<Item: Into<OsString>>) -> Self {
        self.qemu_args.extend(arguments.into_iter().map(Into::into));
        self
    }

    /// Starts QEMU. On Linux it dies with the calling thread, so that a killed launcher leaves no
    /// guest behind.
    pub fn start(&self) -> Result<Guest> {
        let scratch = tempfile::Builder::new()
            .prefix("syncclock")
            // It may hold keys.
            .permissions(fs::Permissions::from_mode(0o700))
            .tempdir()
            .context("no temporary directory")?;
        Guest::start(self.command(scratch.path())?, scratch, self.time_limit)
    }

    /// Starts QEMU and waits for the end of the run.
    pub fn run(&self) -> Result<Output> {
        self.start()?.finish()
    }

    fn command(&self, scratch: &Path) -> Result<Command> {
        let mut qemu = Command::new(setup::qemu()?);
        qemu.args([
            "-accel",
            "tcg",
            "-m",
            "256M",
            "-nodefaults",
            "-no-reboot",
            "-display",
            "none",
            "-vga",
            "std",
        ]);
        if self.files.contains_key(file::CONSOLE) {
            let exit = format!("isa-debug-exit,iobase={EXIT_PORT:#x},iosize=1");
            qemu.args(["-serial", "stdio", "-device", &exit]);
        }
        let clock = match &self.rtc {
            _ if self.virtual_time => "vm",
            // With `host`, QEMU 7.2 keeps the RTC's distance from the host's time in 32 bits, and a
            // date more than 68 years away comes out 136 years wrong.
            Some(_) => "rt",
            None => "host",
        };
        let base = self.rtc.as_deref().unwrap_or("utc");
        qemu.args(["-rtc", &format!("base={base},clock={clock}")]);
        if self.virtual_time {
            qemu.args(["-icount", "shift=0,sleep=off"]);
        }
        if self.firmware == Firmware::Uefi {
            qemu.args([
                "-drive",
                &format!("if=pflash,format=raw,readonly=on,file={}", quoted(&setup::ovmf()?)),
            ]);
        }
        match &self.boot {
            Boot::Direct(kernel) => qemu.arg("-kernel").arg(kernel),
            Boot::Bootloader(kernel) => {
                let disk = scratch.join("disk.img");
                build::image(kernel, self.firmware, None, &disk)?;
                // The BIOS reads a virtio disk twice as fast as an IDE one.
                qemu.args(["-drive", &format!("if=virtio,format=raw,file={}", quoted(&disk))])
            }
        };
        for (index, (name, contents)) in self.files.iter().enumerate() {
            let path = scratch.join(index.to_string());
            fs::write(&path, contents)?;
            qemu.args(["-fw_cfg", &format!("name={name},file={}", quoted(&path))]);
        }
        qemu.args(&self.qemu_args);
        Ok(qemu)
    }
}

/// A path as part of a QEMU option, where a comma is written twice.
pub(crate) fn quoted(path: &Path) -> String {
    path.to_string_lossy().replace(',', ",,")
}
