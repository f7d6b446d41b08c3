//! The card as smoltcp sees it.

use super::card::{self, Frame, MAX_FRAME};
use smoltcp::{
    phy::{Device, DeviceCapabilities, RxToken, TxToken},
    time::Instant,
};
use syncclock_timesync::TimeSync;

/// The Ethernet, IPv4 and UDP headers before a payload that we send.
const HEADERS: usize = 14 + 20 + 8;

/// Holds at most one incoming frame, so that whatever comes out of a socket next has that frame's timestamp.
pub struct Wire<'a> {
    pub incoming: Option<Frame>,
    /// It is told when each of its packets really leaves.
    pub timesync: &'a mut TimeSync,
}

pub struct Outgoing<'a>(&'a mut TimeSync);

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
        Some((self.incoming.take()?, Outgoing(self.timesync)))
    }

    fn transmit(&mut self, _: Instant) -> Option<Outgoing<'_>> {
        Some(Outgoing(self.timesync))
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
        if let Some((departed, payload)) = card::send(frame).zip(frame.get(HEADERS..)) {
            self.0.sent(payload, departed);
        }
        result
    }
}
