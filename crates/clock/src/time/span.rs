use core::fmt;
use core::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::text::pad_decimal;
use super::wide::{checked_quotient, fixed_product, quotient, quotient_up, signed_quotient};

pub(super) const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// A signed length of time, in 64.64 fixed-point seconds.
///
/// Arithmetic saturates at ±2⁶³ s. A decimal unit is not exact in binary, so a `timespec`, a date or
/// a `Duration` takes a span that is under a picosecond short of a digit to have reached it. Sums,
/// differences and multiples of decimal spans therefore give the digits that they would on paper.
#[derive(
    Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Pod, bytemuck::Zeroable,
)]
#[repr(transparent)]
pub struct Span(i128);

impl Span {
    /// No time.
    pub const ZERO: Self = Self(0);
    /// One second.
    pub const SECOND: Self = Self::from_secs(1);
    /// The greatest span.
    pub const MAX: Self = Self(i128::MAX);
    /// The least span.
    pub const MIN: Self = Self(i128::MIN);

    /// What the decimal forms forgive: the rounding of 2²⁴ decimal spans.
    pub(crate) const DECIMAL_SLACK: Self = Self(1 << 24);

    /// A span of `bits` × 2⁻⁶⁴ s.
    pub const fn from_bits(bits: i128) -> Self {
        Self(bits)
    }

    /// The span in units of 2⁻⁶⁴ s.
    pub const fn to_bits(self) -> i128 {
        self.0
    }

    /// Whole seconds.
    pub const fn from_secs(seconds: i64) -> Self {
        Self((seconds as i128) << 64)
    }

    /// Whole milliseconds.
    pub const fn from_millis(millis: i64) -> Self {
        Self::from_units(millis, 1_000)
    }

    /// Whole microseconds.
    pub const fn from_micros(micros: i64) -> Self {
        Self::from_units(micros, 1_000_000)
    }

    /// Whole nanoseconds.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self::from_units(nanos, NANOS_PER_SECOND)
    }

    /// The length of `cycles` cycles at `hertz`, rounded down: `from_ratio(1, 100)` is the tick
    /// of a 100 Hz kernel. Zero hertz gives [`Span::MAX`].
    pub const fn from_ratio(cycles: u32, hertz: u32) -> Self {
        match checked_quotient((cycles as u128) << 64, hertz as u128) {
            Some(bits) => Self(bits as i128),
            None => Self::MAX,
        }
    }

    const fn from_units(count: i64, per_second: u64) -> Self {
        let (size, per_second) = ((count.unsigned_abs() as u128) << 64, per_second as u128);
        Self(match count {
            ..0 => -(quotient(size, per_second) as i128),
            0.. => quotient_up(size, per_second) as i128,
        })
    }

    /// Whole seconds, rounded towards minus infinity.
    pub const fn floor_secs(self) -> i64 {
        (self.0 >> 64) as i64
    }

    /// The nearest number of seconds.
    pub const fn round_secs(self) -> i64 {
        self.to_units(1)
    }

    /// The nearest number of milliseconds, saturating.
    pub const fn as_millis(self) -> i64 {
        self.to_units(1_000)
    }

    /// The nearest number of microseconds, saturating.
    pub const fn as_micros(self) -> i64 {
        self.to_units(1_000_000)
    }

    /// The nearest number of nanoseconds, saturating at ±292 years.
    pub const fn as_nanos(self) -> i64 {
        self.to_units(NANOS_PER_SECOND)
    }

    const fn to_units(self, per_second: u64) -> i64 {
        let fraction = (self.0 as u64 as u128 * per_second as u128 + (1 << 63)) >> 64;
        saturate(self.floor_secs() as i128 * per_second as i128 + fraction as i128)
    }

    /// Whole seconds, and the whole units of 1/`per_second` s beyond them.
    #[inline]
    pub(crate) fn decimal(self, per_second: u64) -> (i64, u64) {
        Self(self.0.saturating_add(Self::DECIMAL_SLACK.0)).truncated(per_second)
    }

    /// The same, for a span that has its slack already.
    #[inline]
    pub(crate) fn truncated(self, per_second: u64) -> (i64, u64) {
        (self.floor_secs(), ((u128::from(self.0 as u64) * u128::from(per_second)) >> 64) as u64)
    }

    /// What lies beyond [`floor_secs`](Self::floor_secs).
    pub(crate) const fn fraction(self) -> Self {
        Self(self.0 as u64 as i128)
    }

    /// `self` / `whole` as a 64.64 number, rounded towards zero, for a positive `whole`.
    #[inline(never)]
    pub(crate) fn per(self, whole: Self) -> Self {
        let (part, whole) = (self.0.unsigned_abs(), whole.0.max(1) as u128);
        let times = if part < whole { 0 } else { quotient(part, whole) };
        let rest = part - times * whole;
        // The rest is shifted as far as it has room, and the divisor gives up the other bits.
        let room = rest.leading_zeros().min(64);
        let fraction = checked_quotient(rest << room, whole >> (64 - room)).unwrap_or(0);
        let ratio = (times.min(i64::MAX as u128) << 64 | fraction.min(u64::MAX.into())) as i128;
        Self(if self.0 < 0 { -ratio } else { ratio })
    }

    /// Adds without saturating, in a fifth of the instructions. It is for the clock's own times,
    /// which are far from overflow, and for a torn read, which is thrown away.
    #[inline(always)]
    pub(crate) const fn plus(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }

    /// Subtracts in the same way.
    #[inline(always)]
    pub(crate) const fn less(self, other: Self) -> Self {
        Self(self.0.wrapping_sub(other.0))
    }

    /// `self` × a 64.64 `factor`, rounded down. The caller knows that it fits.
    #[inline(always)]
    pub(crate) fn times(self, factor: Self) -> Self {
        Self(fixed_product(self.0, factor.0))
    }

    /// A sum or difference that has overflowed has the wrong sign. Branching on that is a third of
    /// the code of `saturating_add`, which the clock would have in a hundred places.
    #[inline]
    fn saturating((bits, overflowed): (i128, bool)) -> Self {
        #[cold]
        #[inline(never)]
        fn limit(wrapped_high: i64) -> Span {
            if wrapped_high < 0 { Span::MAX } else { Span::MIN }
        }
        if overflowed { limit((bits >> 64) as i64) } else { Self(bits) }
    }

    /// The magnitude.
    pub const fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }
}

pub(crate) const fn saturate(value: i128) -> i64 {
    if value as i64 as i128 == value {
        value as i64
    } else if value < 0 {
        i64::MIN
    } else {
        i64::MAX
    }
}

impl Add for Span {
    type Output = Self;
    #[cfg_attr(target_pointer_width = "64", inline)]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn add(self, other: Self) -> Self {
        Self::saturating(self.0.overflowing_add(other.0))
    }
}

impl Sub for Span {
    type Output = Self;
    #[cfg_attr(target_pointer_width = "64", inline)]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn sub(self, other: Self) -> Self {
        Self::saturating(self.0.overflowing_sub(other.0))
    }
}

impl AddAssign for Span {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Span {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Neg for Span {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self(self.0.saturating_neg())
    }
}

impl Mul<i64> for Span {
    type Output = Self;
    fn mul(self, times: i64) -> Self {
        Self(self.0.saturating_mul(times.into()))
    }
}

/// Rounds towards zero. Division by zero saturates.
impl Div<i64> for Span {
    type Output = Self;
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn div(self, parts: i64) -> Self {
        match parts {
            0 if self.0 < 0 => Self::MIN,
            0 => Self::MAX,
            _ => Self(signed_quotient(self.0, parts)),
        }
    }
}

/// Seconds, rounded to nine decimals or to the precision given, as in `-0.250000000`. Honours the
/// width, the fill, the alignment and the `+` and `0` flags, as a number does.
impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places = f.precision().unwrap_or(9).min(9);
        let per_second = 10u64.pow(places as u32);
        let magnitude = self.abs() + Self(((1 << 63) / per_second).into());
        let (seconds, decimals) = magnitude.decimal(per_second);
        let negative = self.0 < 0 && (seconds, decimals) != (0, 0);
        pad_decimal(f, negative, seconds as u64, decimals, places)
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} s")
    }
}
