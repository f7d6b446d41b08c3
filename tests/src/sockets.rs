//! A guest's second serial port and its monitor, each on a Unix socket.

use crate::{Machine, TIME_LIMIT};
use std::{
    io::{BufRead, BufReader, Write},
    os::unix::net::{UnixListener, UnixStream},
    sync::OnceLock,
};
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
            let (stream, _) =
                self.listener.accept().expect("QEMU has not connected: wait for the guest first");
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

/// QEMU's monitor. Use it once the guest has answered a command.
pub struct Monitor(Socket);

impl Monitor {
    /// Gives `machine` a monitor.
    pub fn attach(machine: Machine) -> (Machine, Self) {
        let (machine, socket) = Socket::attach(machine, "-qmp");
        (machine, Self(socket))
    }

    /// Carries out a QMP command without arguments, such as `stop` or `cont`.
    pub fn execute(&self, command: &str) {
        if self.0.stream.get().is_none() {
            self.exchange("qmp_capabilities");
        }
        self.exchange(command);
    }

    fn exchange(&self, command: &str) {
        let mut stream = self.0.stream();
        writeln!(stream, r#"{{"execute": "{command}"}}"#).unwrap();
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
