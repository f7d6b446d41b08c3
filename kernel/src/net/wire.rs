//! The card as smoltcp sees it.

use super::card::{self, Frame, MAX_FRAME};
use smoltcp::{
    phy::{Device, DeviceCapabilities, RxToken, TxToken},
    time::Instant,
};
use syncclock::Stamp;
use syncclock_timesync::{MAX_SOURCES, PACKET_LEN};

/// Packets that can wait to leave: a request to every source, and some replies.
pub const SENDERS: usize = MAX_SOURCES + 4;
/// The Ethernet, IPv4 and UDP headers before a payload that we send.
const HEADERS: usize = 14 + 20 + 8;

/// The start of each payload that has left, and when it did. There is room for the packets that
/// waited for ARP, and for a whole poll after them.
pub type Departures = heapless::Deque<([u8; PACKET_LEN], Stamp), { 2 * SENDERS }>;

/// Holds at most one incoming frame, so that whatever comes out of a socket next has that frame's timestamp.
pub struct Wire<'a> {
    pub incoming: Option<Frame>,
    pub departures: &'a mut Departures,
}

pub struct Outgoing<'a>(&'a mut Departures);

impl Device for Wire<'_> {
    type RxToken<'a>
        = Frame
    where
        Self: 'a;
    type TxToken<'a>
        = Outgoing<'a>
    where
        Self: 'a;

    fn receive(&mut self, _: Instant) -> Option<(Frame, Outgoing<'_>)> {
        Some((self.incoming.take()?, Outgoing(self.departures)))
    }

    fn transmit(&mut self, _: Instant) -> Option<Outgoing<'_>> {
        Some(Outgoing(self.departures))
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        capabilities.max_transmission_unit = MAX_FRAME;
        capabilities
    }
}

impl RxToken for Frame {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(self.bytes())
    }
}

impl TxToken for Outgoing<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, length: usize, write: F) -> R {
        let frame = &mut [0; MAX_FRAME][..length];
        let result = write(frame);
        let payload = frame.get(HEADERS..).and_then(<[u8]>::first_chunk);
        if let Some((&payload, departed)) = payload.zip(card::send(frame)) {
            // Nothing takes them while TIMESYNC is unloaded.
            if self.0.is_full() {
                self.0.pop_front();
            }
            let _ = self.0.push_back((payload, departed));
        }
        result
    }
}
