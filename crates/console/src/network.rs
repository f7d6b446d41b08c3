//! The network's settings and its TIMESYNC server, which the commands and the kernel share.

use core::fmt;
use core::net::Ipv4Addr;

use syncclock_timesync::TimeSync;

/// A machine's place on an IPv4 network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Address {
    /// Its own address.
    pub ip: Ipv4Addr,
    /// The length of the network's prefix.
    pub prefix: u8,
    /// The way to other networks.
    pub gateway: Option<Ipv4Addr>,
}

impl Address {
    /// `None` unless both addresses are those of hosts, and the gateway is on the network.
    pub fn new(ip: Ipv4Addr, prefix: u8, gateway: Option<Ipv4Addr>) -> Option<Self> {
        let host_bits = (1..=30).contains(&prefix).then(|| u32::MAX >> prefix)?;
        let is_host = |other: Ipv4Addr| {
            let on_network = (other.to_bits() ^ ip.to_bits()) & !host_bits == 0;
            on_network
                && (1..host_bits).contains(&(other.to_bits() & host_bits))
                && !other.is_multicast()
        };
        (is_host(ip) && gateway.is_none_or(is_host)).then_some(Self { ip, prefix, gateway })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.ip, self.prefix)?;
        self.gateway.map_or(Ok(()), |gateway| write!(f, " via {gateway}"))
    }
}

/// Who last chose the server type. A lesser authority does not overrule a greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Authority {
    Default,
    File,
    Operator,
}

/// The state of the network.
#[derive(Clone, Debug)]
pub struct Network {
    /// The server, which the kernel runs while it [is loaded](Self::is_loaded).
    pub timesync: TimeSync,
    /// Whether the kernel has a network card.
    pub has_card: bool,
    /// The address to use in place of DHCP's.
    pub fixed: Option<Address>,
    /// The address that the kernel is using.
    pub address: Option<Address>,
    /// `None` until a command says whether TIMESYNC is wanted.
    pub(crate) loaded: Option<bool>,
    pub(crate) type_chosen_by: Authority,
}

impl Network {
    /// A machine without a card. For `key`, see [`TimeSync::new`].
    pub fn new(key: [u8; 16]) -> Self {
        let (timesync, type_chosen_by) = (TimeSync::new(key), Authority::Default);
        Self { timesync, has_card: false, fixed: None, address: None, loaded: None, type_chosen_by }
    }

    /// Whether TIMESYNC is to run: with a card or after any of its settings, until it is unloaded.
    pub fn is_loaded(&self) -> bool {
        self.loaded.unwrap_or(self.has_card)
    }
}
