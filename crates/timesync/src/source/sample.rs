//! What a reply tells: an offset and a delay (RFC 5905, section 8), and any leap warning.

use syncclock::{DateTime, Instant, Leap, Span, Stamp};

use crate::settings::ServerType;
use crate::snapshot::Snapshot;
use crate::wire::{Indicator, Packet, Timestamp, half};

/// The first stratum that means "unsynchronized".
const MAX_STRATUM: u8 = 16;

/// The largest good root distance: RFC 5905's MAXDIST, with room for a long polling interval.
const MAX_DISTANCE: Span = Span::from_secs(2);

/// A source's time against our raw clock, which no slew or step changes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    /// Our raw clock, halfway through the exchange.
    pub raw: Span,
    /// The source's UTC at that moment, less `raw`.
    pub raw_offset: Span,
    /// The round trip, without the time that the source held the request.
    pub delay: Span,
    pub reply: Packet,
}

impl Sample {
    /// `None` if the reply's timestamps are missing, or could not have come from one exchange.
    pub fn new(sent: Span, reply: &Packet, arrived: &Stamp, clock: &Snapshot) -> Option<Self> {
        if reply.receive == Timestamp::UNKNOWN || reply.transmit == Timestamp::UNKNOWN {
            return None;
        }
        let received = reply.receive.resolve(arrived.utc, clock.backstop);
        let held = reply.transmit.near(received) - received;
        let round_trip = arrived.raw - sent;
        let slack = reply.resolution() * 2 + clock.resolution + const { Span::from_millis(1) };
        if round_trip < Span::ZERO || held < -slack || held > round_trip + slack {
            return None;
        }
        let raw = sent + half(round_trip);
        let raw_offset = (received + half(held)).since_epoch() - raw;
        Some(Self { raw, raw_offset, delay: (round_trip - held).max(Span::ZERO), reply: *reply })
    }

    /// How far the source is ahead of our clock.
    pub fn offset(&self, now: &Stamp) -> Span {
        now.raw + self.raw_offset - now.utc.since_epoch()
    }

    /// The time that the source gave.
    pub fn time(&self) -> Instant {
        Instant::after_epoch(self.raw + self.raw_offset)
    }

    /// How far the sample can be from the source's clock.
    pub fn accuracy(&self) -> Span {
        half(self.delay) + self.reply.resolution()
    }

    /// How far the sample can be from true time, if the source is honest.
    pub fn distance(&self) -> Span {
        self.accuracy() + self.reply.root_distance()
    }

    /// Whether two sources are within `radius` of each other, as far as their samples can tell.
    pub fn agrees_with(&self, other: &Self, radius: Span) -> bool {
        (self.raw_offset - other.raw_offset).abs() < radius + self.accuracy() + other.accuracy()
    }

    /// The raw time at which the source's time left a time source. A Secondary passes that on as
    /// its reference timestamp, and never makes it later.
    pub fn reference_time(&self) -> Span {
        if self.server_type().is_source() {
            return self.raw;
        }
        let time = self.time();
        self.raw - (time - self.reply.reference.near(time)).max(Span::ZERO)
    }

    /// Whether the source is NTP software that knows nothing of TIMESYNC.
    pub fn is_plain(&self) -> bool {
        self.reply.mark().is_none()
    }

    pub fn server_type(&self) -> ServerType {
        self.reply.mark().map_or(ServerType::Reference, |mark| mark.server_type)
    }

    pub fn weight(&self) -> i64 {
        self.server_type().weight().into()
    }

    pub fn is_starting(&self) -> bool {
        self.reply.mark().is_some_and(|mark| mark.starting)
    }

    /// Whether the source is synchronized, but its root distance is over `MAX_DISTANCE`.
    pub fn is_vague(&self) -> bool {
        self.is_synchronized() && self.reply.root_distance() > MAX_DISTANCE
    }

    /// Whether the source is synchronized, at a stratum that lets its clients be so too.
    pub fn is_synchronized(&self) -> bool {
        self.reply.indicator != Indicator::Unsynchronized
            && (1..MAX_STRATUM - 1).contains(&self.reply.stratum)
            && self.reply.root_distance() < Span::from_secs(16)
    }
}

/// A source's leap warning, and the end of the month in which it began. The date keeps a warning
/// that is never withdrawn from causing a second leap.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LeapWarning(Option<(Leap, Instant)>);

impl LeapWarning {
    pub fn is_of(&self, leap: Leap, midnight: Instant) -> bool {
        self.0 == Some((leap, midnight))
    }

    pub fn update(&mut self, indicator: Indicator, at: Instant) {
        let leap = match indicator {
            Indicator::Insert => Leap::Insert,
            Indicator::Delete => Leap::Delete,
            Indicator::NoWarning => return self.0 = None,
            Indicator::Unsynchronized => return,
        };
        if self.0.is_none_or(|(known, _)| known != leap) {
            self.0 = end_of_month(at).map(|end| (leap, end));
        }
    }
}

fn end_of_month(time: Instant) -> Option<Instant> {
    let (year, month, _) = DateTime::from_instant(time).ok()?.date();
    let next = if month == 12 { (year + 1, 1, 1) } else { (year, month + 1, 1) };
    Some(DateTime::new(next, (0, 0, 0)).ok()?.to_instant())
}
