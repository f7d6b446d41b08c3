//! The 48-byte NTP header (RFC 5905, section 7.3), and the fields that TIMESYNC adds within it.

use syncclock::{Instant, Span};

use crate::settings::ServerType;

/// The length of the header, and of every unsigned packet sent. Without keys, whatever follows the
/// header of a received packet is ignored.
pub const PACKET_LEN: usize = 48;

/// The length of every signed packet sent: the header, the key's identifier and an AES-CMAC tag.
pub const SIGNED_LEN: usize = PACKET_LEN + 4 + 16;

/// Seconds from 1900, where NTP's era 0 begins, to 1970.
const UNIX_EPOCH: i64 = 2_208_988_800;

/// Half of an NTP era: 68 years.
const HALF_ERA: Span = Span::from_secs(1 << 31);

/// A source that is further than this from our clock is out of range.
pub(crate) const TEN_YEARS: Span = Span::from_secs(3653 * 86_400);

/// Seconds within an era of 136 years, in 32.32 fixed point. Zero means "unknown".
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Timestamp(pub u64);

impl Timestamp {
    pub const UNKNOWN: Self = Self(0);

    pub fn of(instant: Instant) -> Self {
        let since_1900 = instant.since_epoch() + Span::from_secs(UNIX_EPOCH);
        // The first instant of an era is sent 2⁻³² s late, so that it does not read as unknown.
        Self(((since_1900.to_bits() >> 32) as u64).max(1))
    }

    /// The instant that this names in the era which puts it within 68 years of `pivot`.
    pub fn near(self, pivot: Instant) -> Instant {
        let ahead = self.0.wrapping_sub(Self::of(pivot).0) as i64;
        pivot + Span::from_bits(i128::from(ahead) << 32)
    }

    /// Chooses the era: the one that puts this within ten years of `now` if there is one, and
    /// otherwise the 136 years from the `backstop`, the earliest time that the clock accepts.
    pub fn resolve(self, now: Instant, backstop: Instant) -> Instant {
        let near = self.near(now);
        if (near - now).abs() <= TEN_YEARS { near } else { self.near(backstop + HALF_ERA) }
    }
}

/// The leap indicator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Indicator {
    NoWarning = 0,
    Insert = 1,
    Delete = 2,
    Unsynchronized = 3,
}

impl Indicator {
    pub fn is_warning(self) -> bool {
        matches!(self, Self::Insert | Self::Delete)
    }
}

/// The values of NTP's mode field that are supported: client, server and broadcast.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Request = 3,
    Reply = 4,
    Broadcast = 5,
}

impl Kind {
    const SYMMETRIC_ACTIVE: u8 = 1;
    const SYMMETRIC_PASSIVE: u8 = 2;

    /// Windows asks in the symmetric active mode, and version 1 had no modes.
    pub fn of(payload: &[u8]) -> Option<Self> {
        let flags = payload.first()?;
        match (flags >> 3 & 7, flags & 7) {
            (_, 3 | Self::SYMMETRIC_ACTIVE) | (1, 0) => Some(Self::Request),
            (_, 4) => Some(Self::Reply),
            (_, 5) => Some(Self::Broadcast),
            _ => None,
        }
    }

    /// Puts a reply in the passive mode if its request was symmetric. The sender becomes no peer.
    pub fn match_mode(request: &[u8], reply: &mut [u8; PACKET_LEN]) {
        if request.first().is_some_and(|flags| flags & 7 == Self::SYMMETRIC_ACTIVE) {
            reply[0] = reply[0] & !7 | Self::SYMMETRIC_PASSIVE;
        }
    }
}

/// Identifies the sender as a TIMESYNC server, and gives its type. It is sent in the fraction of
/// the reference timestamp, which NTP software only displays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mark {
    pub server_type: ServerType,
    /// The sender has yet to set its clock from the network.
    pub starting: bool,
}

impl Mark {
    /// "TSY" and a version. A plain server's fraction matches it once in 2²⁹.
    const MAGIC: u32 = 0x5453_5910;
    const STARTING: u32 = 0x8;

    /// A reference timestamp that carries the mark, and is never later than `updated`.
    pub fn embed(self, updated: Instant) -> Timestamp {
        let starting = if self.starting { Self::STARTING } else { 0 };
        let seconds = Timestamp::of(updated - Span::SECOND).0 & !0xFFFF_FFFF;
        Timestamp(seconds | u64::from(Self::MAGIC | starting | self.server_type as u32))
    }

    fn extract(reference: Timestamp) -> Option<Self> {
        let fraction = reference.0 as u32;
        let server_type = ServerType::ALL.into_iter().find(|&t| t as u32 == fraction & 0x7)?;
        let starting = fraction & Self::STARTING != 0;
        (fraction & !0xF == Self::MAGIC).then_some(Self { server_type, starting })
    }
}

/// The age of a TIMESYNC server's time, which it sends on request. `age` replaces the reference
/// identifier in the reply, and `contact` the poll field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TimeAge {
    /// The seconds for which the sender's time has been kept, by it or by servers that agreed.
    pub age: u32,
    pub contact: Contact,
}

/// Whether a server has yet taken its time from a source. The values are sent in the poll field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Contact {
    None = -1,
    /// It will take a source's time if another poll confirms that.
    Pending = -2,
    /// A source has set its clock, or has agreed with it.
    Made = -3,
}

impl TimeAge {
    /// The reference identifier of a request that asks for it.
    pub const QUERY: [u8; 4] = *b"AGE?";
    /// 34 years. An age up to this cannot be mistaken for a kiss code.
    const OLDEST: u32 = 0x3FFF_FFFF;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Packet {
    pub indicator: Indicator,
    pub version: u8,
    pub kind: Kind,
    pub stratum: u8,
    /// The polling interval, in log₂ seconds.
    pub poll: i8,
    /// The clock's resolution, in log₂ seconds.
    pub precision: i8,
    pub root_delay: Span,
    pub root_dispersion: Span,
    pub reference_id: [u8; 4],
    pub reference: Timestamp,
    pub origin: Timestamp,
    pub receive: Timestamp,
    pub transmit: Timestamp,
}

impl Packet {
    /// A version 4 packet with every other field zero.
    pub const fn blank(kind: Kind) -> Self {
        Self {
            indicator: Indicator::NoWarning,
            version: 4,
            kind,
            stratum: 0,
            poll: 0,
            precision: 0,
            root_delay: Span::ZERO,
            root_dispersion: Span::ZERO,
            reference_id: [0; 4],
            reference: Timestamp::UNKNOWN,
            origin: Timestamp::UNKNOWN,
            receive: Timestamp::UNKNOWN,
            transmit: Timestamp::UNKNOWN,
        }
    }

    /// Refuses a short packet, an unknown version, and the passive, control and private modes.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (words, _) = bytes.first_chunk::<PACKET_LEN>()?.as_chunks::<4>();
        let word = |i: usize| u64::from(u32::from_be_bytes(words[i]));
        let short = |i| Span::from_bits(i128::from(word(i)) << 48);
        let timestamp = |i| Timestamp(word(i) << 32 | word(i + 1));
        let [flags, stratum, poll, precision] = words[0];
        Some(Self {
            indicator: match flags >> 6 {
                0 => Indicator::NoWarning,
                1 => Indicator::Insert,
                2 => Indicator::Delete,
                _ => Indicator::Unsynchronized,
            },
            version: Some(flags >> 3 & 7).filter(|version| (1..=4).contains(version))?,
            kind: Kind::of(bytes)?,
            stratum,
            poll: poll as i8,
            precision: precision as i8,
            root_delay: short(1),
            root_dispersion: short(2),
            reference_id: words[3],
            reference: timestamp(4),
            origin: timestamp(6),
            receive: timestamp(8),
            transmit: timestamp(10),
        })
    }

    pub fn to_bytes(self) -> [u8; PACKET_LEN] {
        let flags = (self.indicator as u8) << 6 | self.version << 3 | self.kind as u8;
        let mut bytes = [0; PACKET_LEN];
        bytes[..4].copy_from_slice(&[flags, self.stratum, self.poll as u8, self.precision as u8]);
        bytes[4..8].copy_from_slice(&short_format(self.root_delay));
        bytes[8..12].copy_from_slice(&short_format(self.root_dispersion));
        bytes[12..16].copy_from_slice(&self.reference_id);
        let timestamps = [self.reference, self.origin, self.receive, self.transmit];
        for (field, timestamp) in bytes[16..].chunks_exact_mut(8).zip(timestamps) {
            field.copy_from_slice(&timestamp.0.to_be_bytes());
        }
        bytes
    }

    /// `None` from plain NTP software.
    pub fn mark(&self) -> Option<Mark> {
        Mark::extract(self.reference)
    }

    /// `None` from plain NTP software, and from a TIMESYNC server that sends only the mark.
    pub fn time_age(&self) -> Option<TimeAge> {
        self.mark()?;
        let mut contacts = [Contact::None, Contact::Pending, Contact::Made].into_iter();
        let age = u32::from_be_bytes(self.reference_id).min(TimeAge::OLDEST);
        Some(TimeAge { age, contact: contacts.find(|&it| it as i8 == self.poll)? })
    }

    pub fn set_time_age(&mut self, TimeAge { age, contact }: TimeAge) {
        self.poll = contact as i8;
        self.reference_id = age.min(TimeAge::OLDEST).to_be_bytes();
    }

    /// The sender's bound on its own error.
    pub fn root_distance(&self) -> Span {
        half(self.root_delay) + self.root_dispersion
    }

    /// The resolution of the sender's clock, taken to be no coarser than a second.
    pub fn resolution(&self) -> Span {
        Span::from_bits(1 << (64 + self.precision.clamp(-64, 0)))
    }
}

/// `span / 2`, without the long division that a 32-bit processor would make of that.
pub(crate) fn half(span: Span) -> Span {
    Span::from_bits(span.to_bits() / 2)
}

/// The exponent of the least power of two seconds that is no shorter than `span`.
pub(crate) fn log2(span: Span) -> i8 {
    ((span.to_bits().max(2) - 1).ilog2() as i32 - 63) as i8
}

/// 16.16 seconds. These fields are error bounds, so they round up and saturate.
fn short_format(span: Span) -> [u8; 4] {
    let units = span.to_bits().saturating_add((1 << 48) - 1) >> 48;
    (units.clamp(0, u32::MAX.into()) as u32).to_be_bytes()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const IN_2026: Instant = Instant::from_unix(1_780_000_000);

    #[test]
    fn a_small_seconds_field_in_2026_lies_in_the_next_era() {
        assert_eq!(Timestamp(0x10 << 32).near(IN_2026).unix_seconds(), 2_085_978_512);
    }

    #[test]
    fn the_start_of_an_era_is_not_sent_as_unknown() {
        assert_eq!(Timestamp::of(Instant::from_unix(2_085_978_496)), Timestamp(1));
    }

    #[test]
    fn error_bounds_round_up_and_saturate() {
        assert_eq!(short_format(Span::from_nanos(1)), [0, 0, 0, 1]);
        assert_eq!(short_format(Span::from_millis(1500)), [0, 1, 0x80, 0]);
        assert_eq!(short_format(Span::MAX), [0xFF; 4]);
        assert_eq!(short_format(Span::MIN), [0; 4]);
    }

    proptest! {
        #![proptest_config(crate::wire::seeded(4096, 5905))]

        #[test]
        fn bytes_are_refused_or_parsed_without_loss(
            bytes in prop::collection::vec(any::<u8>(), 0..100),
        ) {
            let written = Packet::parse(&bytes).map(|packet| packet.to_bytes().to_vec());
            // The other forms of a request are read as a client's.
            let mut bytes = bytes;
            if let Some(flags) = bytes.first_mut().filter(|it| **it & 7 == 1 || **it & 0o77 == 0o10) {
                *flags = *flags & !7 | 3;
            }
            let spoken = bytes.len() >= 48 && matches!((bytes[0] >> 3 & 7, bytes[0] & 7), (1..=4, 3..=5));
            prop_assert_eq!(written, spoken.then(|| bytes[..48].to_vec()));
        }

        #[test]
        fn a_timestamp_is_right_in_any_era_within_68_years(
            seconds in -60_000_000_000..250_000_000_000_i64,
            apart in -2_140_000_000..2_140_000_000_i64,
        ) {
            let instant = Instant::from_unix(seconds) + Span::from_ratio(1, 4);
            let pivot = Instant::from_unix(seconds + apart);
            prop_assert_eq!(Timestamp::of(instant).near(pivot), instant);
        }

        #[test]
        fn a_mark_survives_the_wire_and_dates_no_update_in_the_future(
            server_type in prop::sample::select(&ServerType::ALL[..]),
            starting: bool,
            nanos in 0..2_000_000_000_i64,
        ) {
            let (mark, updated) = (Mark { server_type, starting }, IN_2026 + Span::from_nanos(nanos));
            let packet = Packet { reference: mark.embed(updated), ..Packet::blank(Kind::Reply) };
            prop_assert_eq!(Packet::parse(&packet.to_bytes()).unwrap().mark(), Some(mark));
            prop_assert!(packet.reference.near(updated) <= updated);
        }

        #[test]
        fn a_plain_reference_time_is_no_mark(reference: u64) {
            prop_assert_eq!(Mark::extract(Timestamp(reference)), None);
        }
    }
}
