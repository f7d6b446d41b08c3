//! A floating-point number made of integers, since a kernel may not touch the FPU.
//!
//! The filters' variances span thirty powers of ten, which is too many for fixed point, but need only
//! eight digits. So the mantissa fits one register, and an operation takes some thirty instructions
//! on a 32-bit processor. Every operation saturates: there is no infinity and no NaN.

use core::cmp::Ordering;
use core::iter::Sum;
use core::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use syncclock::{Rate, Span};

use super::log::{self, FRACTION_BITS, Fixed};

/// A constant. The compiler converts it, so that no `f64` reaches the code.
macro_rules! real {
    ($value:expr) => {
        const { Real::from_f64($value) }
    };
}
pub(super) use real;

/// `mantissa` × 2^(`exponent` − `BIAS`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Real {
    /// Zero; or from 2²⁹ up to 2³⁰, or from −2³⁰ up to −2²⁹, so that a sum of two cannot overflow.
    mantissa: i32,
    /// From 0, which zero has, up to twice `BIAS`.
    exponent: i32,
}

const BIAS: i32 = 1 << 12;

/// The fractional bits of a `Span` or a `Rate`.
const CLOCK_BITS: i32 = 64;

impl Real {
    pub const ZERO: Self = Self { mantissa: 0, exponent: 0 };
    pub const ONE: Self = Self::scaled(1, 0);
    pub const MAX: Self = Self::scaled(1, 2 * BIAS);

    /// `value` × 2^`power`.
    #[inline(always)]
    const fn scaled(value: i32, power: i32) -> Self {
        let spare = (value ^ value >> 31).leading_zeros() as i32 - 1;
        let exponent = match power + BIAS + 1 - spare {
            ..0 => 0,
            exponent if exponent < 2 * BIAS => exponent,
            _ => 2 * BIAS - 1,
        };
        if value == 0 { Self::ZERO } else { Self { mantissa: value << spare >> 1, exponent } }
    }

    const fn power(self) -> i32 {
        self.exponent - BIAS
    }

    /// For [`real!`], of a positive number.
    #[inline(always)]
    pub const fn from_f64(value: f64) -> Self {
        let (fraction, power) = (value.to_bits() >> 22, (value.to_bits() >> 52) as i32 - 1023);
        Self::scaled(fraction as i32 & 0x3FFF_FFFF | 1 << 30, power - 30)
    }

    pub fn from_count(count: u32) -> Self {
        Self::scaled(count.try_into().unwrap_or(i32::MAX), 0)
    }

    pub fn from_fixed(value: Fixed) -> Self {
        Self::scaled(value, -FRACTION_BITS)
    }

    /// It saturates at ±128.
    pub fn to_fixed(self) -> Fixed {
        const LIMIT: Fixed = 128 * log::ONE;
        (self.mantissa >> (-self.power() - FRACTION_BITS).clamp(0, 31)).clamp(-LIMIT, LIMIT)
    }

    #[inline(never)]
    pub fn from_span(span: Span) -> Self {
        let bits = span.to_bits();
        let dropped = 97_u32.saturating_sub((bits ^ bits >> 127).leading_zeros());
        Self::scaled((bits >> dropped) as i32, dropped as i32 - CLOCK_BITS)
    }

    #[inline(never)]
    pub fn to_span(self) -> Span {
        let mantissa = i128::from(self.mantissa);
        match self.power() + CLOCK_BITS {
            shift @ ..0 => Span::from_bits(mantissa >> (-shift).min(31)),
            shift @ ..=97 => Span::from_bits(mantissa << shift),
            _ if mantissa < 0 => Span::MIN,
            _ => Span::MAX,
        }
    }

    pub fn from_rate(rate: Rate) -> Self {
        Self::from_span(Span::from_bits(rate.to_bits().into()))
    }

    pub fn to_rate(self) -> Rate {
        Rate::from_bits(self.to_span().to_bits().clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }

    /// `self` × 2^`power`.
    pub fn shifted(self, power: i32) -> Self {
        Self::scaled(self.mantissa, self.power() + power)
    }

    pub fn half(self) -> Self {
        self.shifted(-1)
    }

    pub fn abs(self) -> Self {
        if self.mantissa < 0 { -self } else { self }
    }

    /// As `clamp`, but `most` wins if it is the smaller.
    pub fn within(self, least: Self, most: Self) -> Self {
        self.max(least).min(most)
    }

    pub fn squared(self) -> Self {
        self * self
    }

    /// To four digits, which is enough for a standard deviation. Zero for a negative number.
    pub fn sqrt(self) -> Self {
        let shift = 2 - (self.power() & 1);
        let root = ((self.mantissa.max(0) as u32) << shift).isqrt();
        Self::scaled(root as i32, (self.power() - shift) / 2)
    }

    /// e to the power of `x`, to three digits.
    pub fn exp(x: Fixed) -> Self {
        let (factor, power) = log::exp_parts(x);
        Self::scaled(factor, power - FRACTION_BITS)
    }

    /// The natural logarithm of a positive number, to within a thousandth.
    pub fn ln(self) -> Fixed {
        let fraction = self.mantissa >> (29 - FRACTION_BITS) & (log::ONE - 1);
        log::ln_1p(fraction) + (self.power() + 29) * log::LN_2
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        let (large, small) =
            if self.exponent < other.exponent { (other, self) } else { (self, other) };
        let aligned = small.mantissa >> (large.exponent - small.exponent).min(31);
        Self::scaled(large.mantissa + aligned, large.power())
    }
}

impl Ord for Real {
    fn cmp(&self, other: &Self) -> Ordering {
        // Among negative numbers, the greater exponent is the lesser number.
        let key = |it: &Self| (it.exponent ^ it.mantissa >> 31, it.mantissa);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Neg for Real {
    type Output = Self;
    fn neg(self) -> Self {
        Self::scaled(-self.mantissa, self.power())
    }
}

impl Add for Real {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.plus(other)
    }
}

impl Sub for Real {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.plus(Self { mantissa: -other.mantissa, ..other })
    }
}

impl AddAssign for Real {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sum for Real {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

impl Mul for Real {
    type Output = Self;
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn mul(self, other: Self) -> Self {
        let product = i64::from(self.mantissa) * i64::from(other.mantissa);
        Self::scaled((product >> 30) as i32, self.power() + other.power() + 30)
    }
}

/// Long division in two digits of 14 bits, since few 32-bit processors can divide 64. Zero divides
/// as the least positive number does.
impl Div for Real {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let divisor = if other.mantissa == 0 { 1 << 29 } else { other.mantissa };
        let top = divisor >> 14;
        let high = self.mantissa / top;
        let rest = (i64::from(self.mantissa) << 14) - i64::from(high) * i64::from(divisor);
        let low = (rest >> 2) as i32 / (top >> 2);
        Self::scaled((high << 14) + low, self.power() - other.power() - 28)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn plain(real: Real) -> f64 {
        f64::from(real.mantissa) * 2_f64.powi(real.power())
    }

    fn numbers(powers: core::ops::Range<i32>) -> impl Strategy<Value = Real> {
        let edges = prop::sample::select(&[0, 1, -1, i32::MAX, i32::MIN, -(1 << 30) - 1][..]);
        (prop_oneof![any::<i32>(), edges], powers).prop_map(|(it, power)| Real::scaled(it, power))
    }

    #[track_caller]
    fn assert_near(found: Real, wanted: f64, error: f64) {
        assert!((plain(found) - wanted).abs() <= error.abs(), "{} is not {wanted}", plain(found));
    }

    #[test]
    fn constants_and_counts_keep_their_value() {
        assert_eq!(
            [Real::ONE, real!(0.375), Real::from_count(512)].map(plain),
            [1.0, 0.375, 512.0]
        );
        assert_near(real!(1e-20), 1e-20, 1e-28);
    }

    proptest! {
        #![proptest_config(crate::wire::seeded(20_000, 754))]

        #[test]
        fn arithmetic_agrees_with_f64(a in numbers(-60..0), b in numbers(-60..0)) {
            let (x, y) = (plain(a), plain(b));
            assert_near(a + b, x + y, 4e-9 * x.abs().max(y.abs()));
            assert_near(a - b, x - y, 4e-9 * x.abs().max(y.abs()));
            assert_near(a * b, x * y, 4e-9 * x * y);
            assert_near(a.sqrt(), x.max(0.0).sqrt(), 4e-5 * x.abs().sqrt());
            if y != 0.0 {
                assert_near(a / b, x / y, 5e-8 * x / y);
            }
            prop_assert!(x <= 0.0 || (f64::from(a.ln()) / 65_536.0 - x.ln()).abs() < 1e-3);
            prop_assert_eq!((a.partial_cmp(&b), plain(-a)), (x.partial_cmp(&y), -x));
            prop_assert_eq!(a + -a, Real::ZERO);
        }

        #[test]
        fn conversions_agree_with_f64(a in numbers(-120..60), bits: i128, shift in 0..128) {
            let (x, unit) = (plain(a), 2_f64.powi(64));
            prop_assert_eq!(a.to_span().to_bits(), (x * unit).floor() as i128);
            prop_assert_eq!(a.to_rate().to_bits(), (x * unit).floor() as i64);
            prop_assert_eq!(a.to_fixed(), (x.clamp(-128.0, 128.0) * 65_536.0).floor() as i32);
            let seconds = (bits >> shift) as f64 / unit;
            assert_near(Real::from_span(Span::from_bits(bits >> shift)), seconds, 2e-9 * seconds);
            let exp = (f64::from(a.to_fixed()) / 65_536.0).exp();
            assert_near(Real::exp(a.to_fixed()), exp, 1e-3 * exp);
        }

        #[test]
        fn nothing_overflows(a in numbers(-5000..5000), b in numbers(-5000..5000)) {
            for result in [a + b, a - b, a * b, a / b, -a, a.sqrt(), Real::exp(a.ln())] {
                prop_assert_eq!(result, result.shifted(0));
            }
        }
    }
}
