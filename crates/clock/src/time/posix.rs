//! Conversions to and from `timespec`, `timeval` and `Duration`.

use core::time::Duration;

use super::span::NANOS_PER_SECOND;
use super::wide::long_product_inline;
use super::{Instant, Span};

/// A value that the other type cannot hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RangeError {
    /// `tv_nsec` or `tv_usec` is negative, or a second or more.
    #[error("the fraction must be at least zero and less than one second")]
    Fraction,
    /// A `Duration` would be negative, or is 2⁶³ s or more.
    #[error("a duration must be at least zero and less than 2^63 seconds")]
    Duration,
}

/// C's `struct timespec` on a 64-bit machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Timespec {
    /// Seconds, rounded towards minus infinity.
    pub tv_sec: i64,
    /// Nanoseconds, 0 to 999,999,999.
    pub tv_nsec: i64,
}

/// C's `struct timeval` on a 64-bit machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Timeval {
    /// Seconds, rounded towards minus infinity.
    pub tv_sec: i64,
    /// Microseconds, 0 to 999,999.
    pub tv_usec: i64,
}

/// Conversions for a structure of seconds and a decimal fraction. They truncate on the way out.
macro_rules! conversions {
    ($name:ident, $fraction:ident, $per_second:expr) => {
        impl From<Span> for $name {
            #[inline]
            fn from(span: Span) -> Self {
                let (tv_sec, fraction) = span.decimal($per_second);
                Self { tv_sec, $fraction: fraction as i64 }
            }
        }

        impl From<Instant> for $name {
            #[inline]
            fn from(instant: Instant) -> Self {
                instant.since_epoch().into()
            }
        }

        impl TryFrom<$name> for Span {
            type Error = RangeError;
            fn try_from(value: $name) -> Result<Self, RangeError> {
                if !(0..$per_second as i64).contains(&value.$fraction) {
                    return Err(RangeError::Fraction);
                }
                // It rounds up as `Span::from_nanos` does, without dividing. The unit is short by
                // under 2⁻¹²⁸ s, and a second's worth of that cannot reach the next 2⁻⁶⁴ s down.
                const UNIT: u128 = u128::MAX / $per_second as u128;
                let (fraction, _) = long_product_inline(UNIT, value.$fraction as u64, u64::MAX);
                Ok(Span::from_bits(i128::from(value.tv_sec) << 64 | fraction as u64 as i128))
            }
        }

        impl TryFrom<$name> for Instant {
            type Error = RangeError;
            fn try_from(value: $name) -> Result<Self, RangeError> {
                value.try_into().map(Instant::after_epoch)
            }
        }
    };
}

conversions!(Timespec, tv_nsec, NANOS_PER_SECOND);
conversions!(Timeval, tv_usec, 1_000_000);

impl TryFrom<Duration> for Span {
    type Error = RangeError;
    fn try_from(duration: Duration) -> Result<Self, RangeError> {
        let tv_sec = duration.as_secs().try_into().map_err(|_| RangeError::Duration)?;
        Timespec { tv_sec, tv_nsec: duration.subsec_nanos().into() }.try_into()
    }
}

impl TryFrom<Span> for Duration {
    type Error = RangeError;
    fn try_from(span: Span) -> Result<Self, RangeError> {
        let (seconds, nanos) = span.decimal(NANOS_PER_SECOND);
        Ok(Duration::new(seconds.try_into().map_err(|_| RangeError::Duration)?, nanos as u32))
    }
}
