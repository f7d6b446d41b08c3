//! Our kernel's disk image in Bochs, whose chips share no code with QEMU's.

use crate::patience::{TIME_LIMIT, eventually};
use std::{
    fs::{self, File},
    io::{BufRead, BufReader, Write},
    net::{Ipv4Addr, TcpListener, TcpStream},
    process::{Child, Command, Stdio},
};
use syncclock_boot::{Firmware, build, setup};
use tempfile::TempDir;

/// Bochs takes a disk to have 16 heads and 63 sectors a track, and refuses a part of a cylinder.
const CYLINDER: u64 = 16 * 63 * 512;
const PROMPT: &str = "\n> ";

/// A running Bochs, on virtual time. Dropping it stops it.
pub struct Bochs {
    process: Process,
    com1: BufReader<TcpStream>,
}

struct Process {
    child: Child,
    scratch: TempDir,
}

impl Bochs {
    /// Boots on the processor `model`, with the RTC at the Unix time `rtc`. Returns the banner too.
    pub fn boot(model: &str, rtc: i64, tickless: bool) -> (Self, String) {
        let scratch = tempfile::tempdir().unwrap();
        let disk = scratch.path().join("disk.img");
        let ramdisk = build::ramdisk(tickless, &[], None);
        build::image(&build::kernel().unwrap(), Firmware::Bios, Some(&ramdisk), &disk).unwrap();
        let disk = File::options().write(true).open(disk).unwrap();
        disk.set_len(disk.metadata().unwrap().len().next_multiple_of(CYLINDER)).unwrap();

        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let com1 = listener.local_addr().unwrap();
        let settings = format!(
            "cpu: model={model}, ips=4000000, reset_on_triple_fault=0
             megs: 64
             clock: sync=none, time0={rtc}
             ata0-master: type=disk, path=disk.img, mode=flat
             boot: disk
             com1: enabled=1, mode=socket-client, dev={com1}
             display_library: sdl2
             vga: update_freq=1
             sound: driver=dummy
             speaker: enabled=0
             panic: action=fatal
            "
        );
        fs::write(scratch.path().join("bochsrc"), settings).unwrap();
        // Debian's Bochs starts in its debugger.
        fs::write(scratch.path().join("debugger"), "continue\nquit\n").unwrap();
        let log = File::create(scratch.path().join("log")).unwrap();
        let mut command = Command::new(setup::bochs().unwrap());
        command.args(["-q", "-f", "bochsrc", "-rc", "debugger"]).current_dir(&scratch);
        command.env("SDL_VIDEODRIVER", "dummy").env("TZ", "UTC");
        command.stdin(Stdio::null()).stdout(log.try_clone().unwrap()).stderr(log);
        syncclock_boot::die_with_this_thread(&mut command);
        let mut process = Process { child: command.spawn().unwrap(), scratch };

        let com1 = BufReader::new(process.accept(&listener));
        let mut bochs = Self { process, com1 };
        let banner = bochs.read_to_prompt();
        (bochs, banner)
    }

    /// Types a line, and returns what the guest writes until it has carried the line out.
    pub fn command(&mut self, line: &str) -> String {
        self.com1.get_mut().write_all(format!("{line}\r").as_bytes()).unwrap();
        self.read_to_prompt()
    }

    fn read_to_prompt(&mut self) -> String {
        let mut bytes = Vec::new();
        while !bytes.ends_with(PROMPT.as_bytes()) {
            let read = self.com1.read_until(b' ', &mut bytes);
            let text = || String::from_utf8_lossy(&bytes);
            assert!(matches!(read, Ok(1..)), "{read:?} after:\n{}\n{}", text(), self.process.log());
            bytes.retain(|&byte| byte != b'\r');
        }
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

impl Process {
    fn accept(&mut self, listener: &TcpListener) -> TcpStream {
        listener.set_nonblocking(true).unwrap();
        let (stream, _) = eventually(|| {
            assert!(self.child.try_wait().unwrap().is_none(), "Bochs has ended:\n{}", self.log());
            listener.accept()
        });
        stream.set_nonblocking(false).unwrap();
        stream.set_read_timeout(Some(TIME_LIMIT)).unwrap();
        stream
    }

    fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.scratch.path().join("log")).unwrap()).into_owned()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if Bochs has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
