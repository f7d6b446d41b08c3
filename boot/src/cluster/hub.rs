//! An Ethernet hub made of Unix sockets, so that no frame leaves the user's own directory.

use crate::{Machine, machine::quoted};
use anyhow::Result;
use std::{net::Shutdown, os::unix::net::UnixDatagram, path::PathBuf, thread};
use tempfile::TempDir;

/// Repeats each frame to every other port, until it is dropped.
pub struct Hub {
    socket: UnixDatagram,
    directory: TempDir,
}

impl Hub {
    pub fn new(ports: u8) -> Result<Self> {
        let directory = tempfile::Builder::new().prefix("syncclock").tempdir()?;
        let hub = Self { socket: UnixDatagram::bind(directory.path().join("hub"))?, directory };
        let (incoming, outgoing) = (hub.socket.try_clone()?, UnixDatagram::unbound()?);
        outgoing.set_nonblocking(true)?;
        let ports: Vec<_> = (0..ports).map(|port| hub.path(port)).collect();
        thread::spawn(move || {
            let mut frame = [0; 2048];
            while let Ok((length @ 1.., from)) = incoming.recv_from(&mut frame) {
                for port in ports.iter().filter(|port| from.as_pathname() != Some(port)) {
                    // A guest that is off, or not keeping up, loses the frame.
                    let _ = outgoing.send_to(&frame[..length], port);
                }
            }
        });
        Ok(hub)
    }

    fn path(&self, port: u8) -> PathBuf {
        self.directory.path().join(port.to_string())
    }

    /// Gives `machine` a card on this port.
    pub fn plug(&self, machine: Machine, port: u8) -> Result<Machine> {
        let (local, remote) =
            (quoted(&self.path(port)), quoted(&self.directory.path().join("hub")));
        machine.card(
            &format!(
                "dgram,local.type=unix,local.path={local},remote.type=unix,remote.path={remote}"
            ),
            port,
        )
    }
}

impl Drop for Hub {
    fn drop(&mut self) {
        // This ends the thread.
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}
