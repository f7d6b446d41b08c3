//! A guest's network card, and what it is plugged into.

use crate::Machine;
use anyhow::{Context, Result, ensure};
use std::{
    fs::File,
    io::Read,
    net::{Ipv4Addr, SocketAddr, SocketAddrV4, ToSocketAddrs, UdpSocket},
};
use syncclock_protocol::file;
use syncclock_timesync::{Keys, MAX_SOURCES, PORT, Settings};

/// Where QEMU's user networking shows the host's 127.0.0.1.
const HOST: Ipv4Addr = Ipv4Addr::new(10, 0, 2, 2);

/// The address by which a guest reaches the server `HOST[:PORT]`. The guest has no resolver, so the name is looked up here.
pub fn ntp_server(text: &str) -> Result<SocketAddrV4> {
    let found =
        if text.contains(':') { text.to_socket_addrs() } else { (text, PORT).to_socket_addrs() };
    let ipv4 = |address| if let SocketAddr::V4(v4) = address { Some(v4) } else { None };
    let server = found
        .context("expected HOST or HOST:PORT")?
        .find_map(ipv4)
        .context("the guest speaks only IPv4")?;
    Settings::default().add_source(server.into())?;
    if *server.ip() == Ipv4Addr::LOCALHOST {
        return Ok(SocketAddrV4::new(HOST, server.port()));
    }
    ensure!(
        !server.ip().is_loopback(),
        "of the loopback addresses, the guest can reach only 127.0.0.1"
    );
    Ok(server)
}

/// chrony's key file, and which of its keys is the network's.
pub struct KeyFile {
    /// Its AES keys.
    pub keys: Keys,
    contents: Vec<u8>,
    id: u32,
}

impl KeyFile {
    /// Without an `id`, the first AES key is chosen.
    pub fn new(contents: Vec<u8>, id: Option<u32>) -> Result<Self> {
        let keys = Keys::parse(&contents)?;
        let found = keys.ids().find(|&held| id.is_none_or(|id| id == held));
        let id = found.with_context(|| format!("no AES key has that ID; the IDs are {keys:?}"))?;
        Ok(Self { keys, contents, id })
    }
}

impl Machine {
    /// Gives the guest these keys, and has it sign with the chosen one.
    pub fn ntp_keys(self, keys: &KeyFile) -> Self {
        self.file(file::KEYS, &*keys.contents).append(file::NETWORK, format!("Key = {}\n", keys.id))
    }

    /// Connects the guest to QEMU's user networking, with DHCP. It follows the `servers` from [`ntp_server`] in precision
    /// mode, and answers NTP clients on the UDP port `serve` of the host's 127.0.0.1.
    pub fn user_network(self, servers: &[SocketAddrV4], serve: Option<u16>) -> Result<Self> {
        let mut backend = String::from("user,ipv6=off");
        // QEMU would hand a broadcast to whatever has the host's port 123.
        let mut settings = String::from("Service Advertising = Off\nConfigured Sources = On\n");
        ensure!(servers.len() <= MAX_SOURCES, "at most {MAX_SOURCES} servers can be followed");
        for server in servers {
            settings += &format!("Time Source = {server}\n");
        }
        if !servers.is_empty() {
            settings += "Mode = Precision\n";
        }
        if let Some(port) = serve {
            // QEMU would share a port that is in use, without a word.
            UdpSocket::bind((Ipv4Addr::LOCALHOST, port))
                .with_context(|| format!("cannot serve on UDP port {port} of 127.0.0.1"))?;
            backend += &format!(",hostfwd=udp:127.0.0.1:{port}-:{PORT}");
            settings += "NTP Server = On\n";
            if servers.is_empty() {
                settings += "SET Default Time Server Type = Single\n";
            }
        }
        self.append(file::NETWORK, settings).card(&backend, 0)
    }

    /// Adds a virtio card, the `number`th of its network, with this `-netdev`.
    pub(crate) fn card(self, backend: &str, number: u8) -> Result<Self> {
        let mut key = [0; 16];
        File::open("/dev/urandom")
            .and_then(|mut it| it.read_exact(&mut key))
            .context("cannot read /dev/urandom")?;
        Ok(self
            .file(file::RANDOM, key)
            .qemu_args(["-netdev", &format!("{backend},id=net")])
            .qemu_args([
                "-device",
                &format!(
                    "virtio-net-pci,id=card,netdev=net,romfile=,mac=52:54:00:00:01:{number:02x}"
                ),
            ]))
    }
}
