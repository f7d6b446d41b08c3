//! The actions and messages that `TimeSync::poll` returns to the host.

use core::fmt;
use core::net::SocketAddr;

use syncclock::Span;

use crate::settings::{MAX_SOURCES, ServerType};
use crate::wire::{PACKET_LEN, SIGNED_LEN};

/// Something for the host to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Send this UDP payload at once, from the port on which packets are received.
    Send(SocketAddr, [u8; PACKET_LEN]),
    /// Broadcast this UDP payload on the local network, from and to that port.
    Broadcast([u8; PACKET_LEN]),
    /// Set the clock from the hardware clock.
    ReadHardwareClock,
    /// Set the hardware clock from the clock, which has the operator's time or a confirmed one.
    WriteHardwareClock,
    /// Show this to the operator.
    Notify(Notice),
    /// As [`Send`](Self::Send), to a source that has a key.
    SendSigned(SocketAddr, [u8; SIGNED_LEN]),
    /// As [`Broadcast`](Self::Broadcast), while the network has a key.
    BroadcastSigned([u8; SIGNED_LEN]),
}

/// A message for the operator. `Display` gives it as one line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// This source stepped the clock by this much, at the first contact or after confirmation.
    ClockSet(SocketAddr, Span),
    /// The network-synchronized flag now has this value.
    Synchronized(bool),
    /// This source and this server are both time sources, and one is a Single Reference.
    SingleNotAlone(SocketAddr),
    /// No majority of the sources agrees, so the clock is not corrected.
    NoMajority,
    /// The clock refused to be stepped or corrected by this much.
    Refused(Span),
    /// Debug bit 1: a source was polled.
    Polled {
        /// The source's address.
        source: SocketAddr,
        /// Its weight in the vote: 16, 1 or 0.
        weight: u8,
        /// How far it is ahead of us; zero if it did not answer.
        offset: Span,
    },
    /// Debug bit 2: the correction that a server of this type is about to make.
    Adjustment(Span, ServerType),
    /// Debug bit 4: a correction was skipped, being under the correction floor.
    UnderFloor,
}

impl Notice {
    /// Whether the `debug` setting lets this through.
    fn is_wanted(&self, debug: u8) -> bool {
        match self {
            Self::Polled { .. } => debug & 1 != 0,
            Self::Adjustment(..) => debug & 2 != 0,
            Self::UnderFloor => debug & 4 != 0,
            _ => true,
        }
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The debug messages keep NetWare's 32.32 hexadecimal.
        let halves = |span: Span| (span.floor_secs() as u32, (span.to_bits() >> 32) as u32);
        f.write_str("TIMESYNC: ")?;
        match *self {
            Self::ClockSet(source, by) => write!(f, "{source} set the clock, by {by:+} s"),
            Self::Synchronized(true) => f.write_str("synchronized to the network"),
            Self::Synchronized(false) => f.write_str("no longer synchronized to the network"),
            Self::SingleNotAlone(source) => {
                write!(
                    f,
                    "a Single Reference must be the only time source, but {source} is one too"
                )
            }
            Self::NoMajority => f.write_str("no majority of the sources agrees; the clock coasts"),
            Self::Refused(by) => write!(f, "the clock refused a correction of {by:+} s"),
            Self::Polled { source, weight, offset } => {
                let (high, low) = halves(offset);
                write!(f, "Polled server {source}, Weight = {weight}, ")?;
                write!(f, "OFFSET.H = {high:08X} OFFSET.L = {low:08X}")
            }
            Self::Adjustment(by, server_type) => {
                let (sign, (high, low)) =
                    (if by < Span::ZERO { '-' } else { '+' }, halves(by.abs()));
                write!(f, "Uniform Adjustment Requested = {sign}{high:X}.{low:08X}, ")?;
                write!(f, "Server type = {}", server_type as u8)
            }
            Self::UnderFloor => {
                f.write_str("the adjustment is under the Correction Floor: ignored")
            }
        }
    }
}

/// Actions waiting for the host. It has room for all that one poll can produce.
#[derive(Clone, Debug)]
pub(crate) struct Outbox(heapless::Deque<Action, { MAX_SOURCES + 8 }>);

impl Outbox {
    pub const fn new() -> Self {
        Self(heapless::Deque::new())
    }

    pub fn push(&mut self, action: Action) {
        let queued = self.0.push_back(action);
        debug_assert!(queued.is_ok(), "`poll` drains the queue before it does more");
    }

    #[inline(never)]
    pub fn notify(&mut self, notice: Notice) {
        self.push(Action::Notify(notice));
    }

    /// Drops the messages that the `debug` setting does not ask for.
    #[inline(never)]
    pub fn filter(&mut self, debug: u8) {
        self.0.retain(|action| !matches!(action, Action::Notify(it) if !it.is_wanted(debug)));
    }

    pub fn front(&self) -> Option<&Action> {
        self.0.front()
    }

    pub fn pop(&mut self) -> Option<Action> {
        self.0.pop_front()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
