//! What this server says of its own time.

use core::net::IpAddr;

use syncclock::{Instant, Span, State, SyncFlags, Timekeeper};

use crate::packet::{Indicator, Kind, Mark, Packet, Timestamp};
use crate::steer::{has_external_clock, resolution};
use crate::vote::Verdict;

/// The customary stratum of a clock that nothing better has set, low enough for followers.
const LOCAL_STRATUM: u8 = 10;

/// Where our time comes from, as of the last verdict.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lineage {
    pub stratum: u8,
    reference_id: [u8; 4],
    root_delay: Span,
    updated: Instant,
}

impl Lineage {
    /// Stratum 0 is how "unsynchronized" is sent (RFC 5905, section 7.3).
    pub const NONE: Self = Self {
        stratum: 0,
        reference_id: *b"INIT",
        root_delay: Span::ZERO,
        updated: Instant::EPOCH,
    };

    pub fn of(verdict: &Verdict, clock: &Timekeeper) -> Self {
        let (stratum, reference_id, root_delay) = match verdict.upstream {
            _ if !verdict.synchronized => return Self::NONE,
            Some((address, sample)) => (
                sample.reply.stratum + 1,
                identify(address.ip()),
                sample.reply.root_delay + sample.delay,
            ),
            None if has_external_clock(clock) => (1, *b"EXT\0", Span::ZERO),
            None => (LOCAL_STRATUM, *b"LOCL", Span::ZERO),
        };
        Self { stratum, reference_id, root_delay, updated: clock.reading().stamp().utc }
    }

    /// A reply or a broadcast, as of now.
    pub fn packet(self, kind: Kind, mark: Mark, clock: &Timekeeper) -> Packet {
        let reading = clock.reading();
        let networked = clock.sync_flags().contains(SyncFlags::NETWORK_SYNCHRONIZED);
        let indicator = match reading.state() {
            _ if !networked || self.stratum == 0 => Indicator::Unsynchronized,
            State::Error => Indicator::Unsynchronized,
            State::Insert => Indicator::Insert,
            State::Delete => Indicator::Delete,
            State::Ok | State::InProgress | State::Wait => Indicator::Quiet,
        };
        let now = reading.stamp().utc;
        let unsynchronized = Self { updated: now, ..Self::NONE };
        let shown = if indicator == Indicator::Unsynchronized { unsynchronized } else { self };
        // The maximum error grows once a second, so it is up to a second's growth behind.
        let max_error = clock.max_error() + Span::SECOND * clock.tolerance();
        Packet {
            indicator,
            stratum: shown.stratum,
            precision: log2(resolution(clock)),
            root_delay: shown.root_delay,
            root_dispersion: max_error - shown.root_delay / 2,
            reference_id: shown.reference_id,
            reference: mark.embed(shown.updated),
            transmit: Timestamp::of(now),
            ..Packet::blank(kind)
        }
    }
}

/// The exponent of the least power of two seconds that is no shorter than `span`.
pub(crate) fn log2(span: Span) -> i8 {
    ((span.to_bits().max(2) - 1).ilog2() as i32 - 63) as i8
}

/// An IPv4 address is its own identifier. An IPv6 one is folded, in place of RFC 5905's MD5.
fn identify(address: IpAddr) -> [u8; 4] {
    match address {
        IpAddr::V4(v4) => v4.octets(),
        IpAddr::V6(v6) => {
            (0..4).fold(0, |id, i| id ^ (v6.to_bits() >> (32 * i)) as u32).to_be_bytes()
        }
    }
}
