use core::fmt;
use core::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use super::Span;
use super::span::saturate;
use super::text::pad_decimal;
use super::wide::{checked_quotient, fraction_of, signed_quotient};

/// A fractional frequency: seconds gained per second, in units of 2⁻⁶⁴.
///
/// Arithmetic saturates at ±½. `Span * Rate` is the time gained over a span, and `Span / Span`
/// the rate that gains the one over the other.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Zeroable)]
pub struct Rate(i64);

const TRILLION: i64 = 1_000_000_000_000;

impl Rate {
    /// Neither fast nor slow.
    pub const ZERO: Self = Self(0);

    /// A rate of `bits` × 2⁻⁶⁴.
    pub const fn from_bits(bits: i64) -> Self {
        Self(bits)
    }

    /// The rate in units of 2⁻⁶⁴.
    pub const fn to_bits(self) -> i64 {
        self.0
    }

    /// Parts per million.
    pub const fn from_ppm(ppm: i64) -> Self {
        Self::from_parts(ppm, 1_000_000)
    }

    /// Parts per trillion, Guardian's unit.
    pub const fn from_ppt(ppt: i64) -> Self {
        Self::from_parts(ppt, TRILLION)
    }

    /// Parts per million with a 16-bit fraction, the unit of `struct timex`.
    pub const fn from_scaled_ppm(scaled: i64) -> Self {
        Self::from_parts(scaled, 1_000_000 << 16)
    }

    /// The nearest number of parts per trillion.
    pub const fn as_ppt(self) -> i64 {
        self.to_parts(TRILLION)
    }

    /// The nearest number of 2⁻¹⁶ ppm.
    pub const fn as_scaled_ppm(self) -> i64 {
        self.to_parts(1_000_000 << 16)
    }

    const fn from_parts(parts: i64, whole: i64) -> Self {
        Self(saturate(signed_quotient((parts as i128) << 64, whole)))
    }

    const fn to_parts(self, whole: i64) -> i64 {
        ((self.0 as i128 * whole as i128 + (1 << 63)) >> 64) as i64
    }

    /// The magnitude.
    pub const fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }
}

impl Add for Rate {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Rate {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Rate {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Neg for Rate {
    type Output = Self;
    fn neg(self) -> Self {
        Self(self.0.saturating_neg())
    }
}

/// Rounds down.
impl Mul<Rate> for Span {
    type Output = Span;
    #[inline]
    fn mul(self, rate: Rate) -> Span {
        Span::from_bits(fraction_of(self.to_bits(), rate.0))
    }
}

/// Rounds towards zero. Division by zero saturates.
impl Div for Span {
    type Output = Rate;
    fn div(self, over: Span) -> Rate {
        let (gained, length) = (self.to_bits().unsigned_abs(), over.to_bits().unsigned_abs());
        // The dividend is shifted as far as it has room, and the divisor gives up the rest.
        let room = gained.leading_zeros().min(64);
        let quotient = checked_quotient(gained << room, length >> (64 - room));
        let magnitude = Rate(quotient.and_then(|q| q.try_into().ok()).unwrap_or(i64::MAX));
        if (self < Span::ZERO) == (over < Span::ZERO) { magnitude } else { -magnitude }
    }
}

/// Parts per million to six places, as in `-12.500000`. Honours the width and the flags, as a
/// number does.
impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ppt = self.as_ppt();
        let size = ppt.unsigned_abs();
        pad_decimal(f, ppt < 0, size / 1_000_000, size % 1_000_000, 6)
    }
}

impl fmt::Debug for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} ppm")
    }
}
