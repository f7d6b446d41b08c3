//! NTP's system variables: the stratum, system peer and root delay that this server reports.

use core::net::{IpAddr, SocketAddr};

use syncclock::{Span, State};

use crate::snapshot::Snapshot;
use crate::source::{Sample, Source};
use crate::wire::{Indicator, Kind, Mark, Packet, Timestamp, half, log2};

/// The customary stratum of a local clock with no source. It leaves room for clients below 16.
pub(crate) const LOCAL_STRATUM: u8 = 10;

/// The finest precision that we claim, in log₂ seconds. Some clients discard a reply with less.
const FINEST_PRECISION: i8 = -30;

/// The values from the last poll that left this server synchronized.
#[derive(Clone, Debug)]
pub(crate) struct SystemVariables {
    /// Zero if there has been no such poll.
    stratum: u8,
    /// The system peer: the source that we follow, while we are synchronized to it.
    peer: Option<SocketAddr>,
    root_delay: Span,
    /// NTP's reference time: the raw time at which the time that we serve left a time source.
    ref_time: Span,
    /// The latest `ref_time` that we have served, or when we lost our peer, if that is later.
    latest_ref_time: Span,
    /// The time that a read of the clock takes, in log₂ seconds.
    pub read_time: i8,
}

impl SystemVariables {
    pub const NONE: Self = Self {
        stratum: 0,
        peer: None,
        root_delay: Span::ZERO,
        ref_time: Span::ZERO,
        latest_ref_time: Span::ZERO,
        read_time: i8::MIN,
    };

    /// Records that we are synchronized to `source`, or with `None` to our own clock.
    #[inline(never)]
    pub fn set_peer(&mut self, source: Option<&Source>, raw: Span) {
        self.peer = source.map(|source| source.report.address);
        (self.stratum, self.root_delay, self.ref_time) = match source.and_then(Source::fresh) {
            Some(it) => (it.reply.stratum + 1, it.reply.root_delay + it.delay, it.reference_time()),
            None => (LOCAL_STRATUM, Span::ZERO, raw),
        };
        self.latest_ref_time = self.latest_ref_time.max(self.ref_time);
    }

    /// Records that we are not synchronized.
    pub fn clear_peer(&mut self, raw: Span) {
        if self.peer.take().is_some() {
            self.latest_ref_time = raw;
        }
    }

    /// Whether a source may have its time from us, directly or through other servers.
    ///
    /// A Secondary cannot if its stratum is less than ours, or its reference time is later than any
    /// that we have served. Every loop has a server that fails both tests. Once our peer is lost,
    /// the reference time must be from after that, as the Secondary may have had the same peer.
    pub fn may_be_loop(&self, source: &Source, sample: &Sample) -> bool {
        let below =
            !sample.server_type().is_source() && (1..=sample.reply.stratum).contains(&self.stratum);
        let has_other = self.peer.is_some_and(|peer| peer != source.report.address);
        below && (has_other || sample.reference_time() <= self.latest_ref_time)
    }

    /// Our stratum while we are synchronized.
    pub fn stratum(&self, clock: &Snapshot) -> u8 {
        if clock.has_external_clock { 1 } else { self.stratum }
    }

    /// A reply or a broadcast, as of now.
    #[inline(never)]
    pub fn packet(&self, kind: Kind, mark: Mark, clock: &Snapshot) -> Packet {
        let indicator = match clock.state {
            _ if !clock.is_flagged() || self.stratum == 0 => Indicator::Unsynchronized,
            State::Error => Indicator::Unsynchronized,
            State::Insert => Indicator::Insert,
            State::Delete => Indicator::Delete,
            State::Ok | State::InProgress | State::Wait => Indicator::NoWarning,
        };
        let now = &clock.now;
        let age = now.raw - self.ref_time;
        // Stratum 0 is how "unsynchronized" is sent (RFC 5905, section 7.3).
        let (stratum, reference_id, root_delay, age) = match self.peer {
            _ if indicator == Indicator::Unsynchronized => (0, *b"INIT", Span::ZERO, Span::ZERO),
            _ if clock.has_external_clock => (1, *b"EXT\0", Span::ZERO, Span::ZERO),
            Some(address) => (self.stratum, reference_id_of(address.ip()), self.root_delay, age),
            None => (self.stratum, *b"LOCL", Span::ZERO, age),
        };
        Packet {
            indicator,
            stratum,
            precision: log2(clock.resolution).max(self.read_time).max(FINEST_PRECISION),
            root_delay,
            root_dispersion: clock.max_error - half(root_delay),
            reference_id,
            reference: mark.embed(now.utc - age),
            transmit: Timestamp::of(now.utc),
            ..Packet::blank(kind)
        }
    }
}

/// An IPv4 address is its own identifier. An IPv6 one is folded, in place of RFC 5905's MD5.
fn reference_id_of(address: IpAddr) -> [u8; 4] {
    match address {
        IpAddr::V4(v4) => v4.octets(),
        IpAddr::V6(v6) => {
            (0..4).fold(0, |id, i| id ^ (v6.to_bits() >> (32 * i)) as u32).to_be_bytes()
        }
    }
}
