//! What network time needs from a kernel's network stack.

use core::net::{Ipv4Addr, SocketAddr};

use syncclock::Stamp;

use crate::action::Notice;
use crate::wire::PACKET_LEN;

/// NTP's UDP port.
pub const PORT: u16 = 123;

/// A UDP payload that has come.
#[derive(Clone, Copy, Debug)]
pub struct Datagram<'a> {
    /// Who sent it.
    pub from: SocketAddr,
    /// All of the payload.
    pub payload: &'a [u8],
    /// The clock's `stamp()` in the card's interrupt. Without one it is taken to have come now, and
    /// the time that it waited counts as the network's delay.
    pub arrived: Option<Stamp>,
}

/// One UDP port, for [`TimeSync::run`](crate::TimeSync::run). Only `receive` and `send` are required.
/// No method is called with the clock locked, and none should wait.
pub trait Socket {
    /// The next datagram that has come, if any.
    fn receive(&mut self) -> Option<Datagram<'_>>;

    /// Sends a payload at once, from the port on which datagrams are received. Like the network, it
    /// may lose it.
    fn send(&mut self, to: SocketAddr, payload: &[u8]);

    /// Sends an advertisement to the local network. The default sends it to 255.255.255.255:123.
    fn broadcast(&mut self, payload: &[u8]) {
        self.send((Ipv4Addr::BROADCAST, PORT).into(), payload);
    }

    /// The first bytes of a payload that has left since this was last asked, and when it did. A
    /// stack that can hold a packet back, for address resolution say, should stamp it in its driver.
    fn departed(&mut self) -> Option<([u8; PACKET_LEN], Stamp)> {
        None
    }

    /// Shows a line to the operator.
    fn notify(&mut self, _notice: &Notice) {}
}
