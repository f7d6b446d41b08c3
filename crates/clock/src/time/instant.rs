use core::ops::{Add, AddAssign, Sub};

use super::Span;

/// A point in time: 64.64 fixed-point seconds since 1970-01-01T00:00:00, every day counted as
/// 86,400 s. Arithmetic saturates.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(Span);

impl Instant {
    /// 1970-01-01T00:00:00.
    pub const EPOCH: Self = Self(Span::ZERO);

    /// The instant that lies `span` after the epoch.
    pub const fn after_epoch(span: Span) -> Self {
        Self(span)
    }

    /// How far the instant lies after the epoch.
    pub const fn since_epoch(self) -> Span {
        self.0
    }

    /// The start of a second of Unix time.
    pub const fn from_unix(seconds: i64) -> Self {
        Self(Span::from_secs(seconds))
    }

    /// The second of Unix time that holds the instant.
    pub const fn unix_seconds(self) -> i64 {
        self.0.floor_secs()
    }

    /// How far the instant lies into its second.
    pub const fn fraction(self) -> Span {
        self.0.fraction()
    }
}

impl Add<Span> for Instant {
    type Output = Self;
    #[inline]
    fn add(self, span: Span) -> Self {
        Self(self.0 + span)
    }
}

impl AddAssign<Span> for Instant {
    #[inline]
    fn add_assign(&mut self, span: Span) {
        self.0 += span;
    }
}

impl Sub<Span> for Instant {
    type Output = Self;
    #[inline]
    fn sub(self, span: Span) -> Self {
        Self(self.0 - span)
    }
}

impl Sub for Instant {
    type Output = Span;
    #[inline]
    fn sub(self, earlier: Self) -> Span {
        self.0 - earlier.0
    }
}
