//! A guest's second serial port and its monitor, each on a Unix socket.

use crate::patience::{TIME_LIMIT, eventually};
use std::{
    fs,
    io::{BufRead, BufReader, Write},
    os::unix::net::{UnixListener, UnixStream},
    sync::OnceLock,
};
use syncclock_boot::Machine;
use tempfile::TempDir;

/// A socket to which QEMU connects as it starts.
struct Socket {
    listener: UnixListener,
    stream: OnceLock<UnixStream>,
    _directory: TempDir,
}

impl Socket {
    fn attach(machine: Machine, option: &str) -> (Machine, Self) {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("socket");
        let listener = UnixListener::bind(&path).unwrap();
        listener.set_nonblocking(true).unwrap();
        let socket = Self { listener, stream: OnceLock::new(), _directory: directory };
        (machine.qemu_args([option, &format!("unix:{}", path.display())]), socket)
    }

    fn stream(&self) -> &UnixStream {
        self.stream.get_or_init(|| {
            let (stream, _) = eventually(|| self.listener.accept());
            stream.set_nonblocking(false).unwrap();
            stream.set_read_timeout(Some(TIME_LIMIT)).unwrap();
            stream.set_write_timeout(Some(TIME_LIMIT)).unwrap();
            stream
        })
    }
}

/// The far end of COM2. Use it once the guest has answered a command.
pub struct Com2(Socket);

impl Com2 {
    /// Gives `machine` a second serial port.
    pub fn attach(machine: Machine) -> (Machine, Self) {
        let (machine, socket) = Socket::attach(machine, "-serial");
        (machine, Self(socket))
    }

    /// Sends `bytes` to the guest.
    pub fn send(&self, bytes: impl AsRef<[u8]>) {
        self.0.stream().write_all(bytes.as_ref()).unwrap();
    }
}

/// QEMU's monitor.
pub struct Monitor(Socket);

impl Monitor {
    /// Gives `machine` a monitor.
    pub fn attach(machine: Machine) -> (Machine, Self) {
        let (machine, socket) = Socket::attach(machine, "-qmp");
        (machine, Self(socket))
    }

    /// Carries out a QMP command without arguments, such as `stop` or `cont`.
    pub fn execute(&self, command: &str) {
        self.execute_with(command, "");
    }

    /// A picture of the guest's screen, as a binary PPM file.
    pub fn screendump(&self) -> Vec<u8> {
        let file = tempfile::NamedTempFile::new().unwrap();
        self.execute_with("screendump", &format!(r#""filename": {:?}"#, file.path()));
        fs::read(file).unwrap()
    }

    fn execute_with(&self, command: &str, arguments: &str) {
        if self.0.stream.get().is_none() {
            self.exchange("qmp_capabilities", "");
        }
        self.exchange(command, arguments);
    }

    fn exchange(&self, command: &str, arguments: &str) {
        let mut stream = self.0.stream();
        writeln!(stream, r#"{{"execute": "{command}", "arguments": {{{arguments}}}}}"#).unwrap();
        // A byte at a time, so that nothing after the reply is read and lost.
        let mut lines = BufReader::with_capacity(1, stream).lines().map(Result::unwrap);
        let reply =
            lines.find(|line| line.starts_with(r#"{"return""#) || line.starts_with(r#"{"error""#));
        assert!(
            reply.as_ref().is_some_and(|reply| reply.starts_with(r#"{"return""#)),
            "{command}: {reply:?}"
        );
    }
}
