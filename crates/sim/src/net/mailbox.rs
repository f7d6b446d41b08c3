//! A socket whose packets the simulation carries.

use std::collections::VecDeque;
use std::net::SocketAddr;

use syncclock_timesync::{Datagram, Notice, Socket};

/// What comes to a server, and what it has sent and said.
#[derive(Debug, Default)]
pub struct Mailbox {
    /// Each payload that waits to be received, with its sender.
    pub incoming: VecDeque<(SocketAddr, Vec<u8>)>,
    /// Each payload that was sent, with its address, or `None` for a broadcast.
    pub sent: Vec<(Option<SocketAddr>, Vec<u8>)>,
    /// What the operator was shown.
    pub notices: Vec<Notice>,
    received: Vec<u8>,
}

impl Socket for Mailbox {
    fn receive(&mut self) -> Option<Datagram<'_>> {
        let from;
        (from, self.received) = self.incoming.pop_front()?;
        Some(Datagram { from, payload: &self.received, arrived: None })
    }

    fn send(&mut self, to: SocketAddr, payload: &[u8]) {
        self.sent.push((Some(to), payload.to_vec()));
    }

    fn broadcast(&mut self, payload: &[u8]) {
        self.sent.push((None, payload.to_vec()));
    }

    fn notify(&mut self, notice: &Notice) {
        self.notices.push(*notice);
    }
}
