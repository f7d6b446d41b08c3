use core::fmt;

use super::wide::{long_product, narrow_quotient, quotient, quotient_up};
use super::{Rate, Span};

/// How fast a counter counts.
///
/// It is held as the length of one cycle in units of 2⁻¹²⁸ s, so that cycles become time by
/// multiplication, and 2⁶⁴ of them lose less than 2⁻⁶³ s. Any frequency below 2 Hz is taken as
/// 0 Hz, on which no clock starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Frequency {
    period: u128,
}

impl Frequency {
    const SLOWEST: Self = Self { period: u128::MAX / 2 };
    const STOPPED: Self = Self { period: 1 << 127 };
    const FASTEST: Self = Self::from_hz(100_000_000_000);

    /// Whole cycles per second.
    pub const fn from_hz(hertz: u64) -> Self {
        Self::measured(hertz, Span::SECOND)
    }

    /// The frequency of a counter that advanced by `cycles` in `elapsed`.
    pub const fn measured(cycles: u64, elapsed: Span) -> Self {
        let (cycles, elapsed) = (cycles as u128, elapsed.to_bits().unsigned_abs());
        if elapsed >> 63 >= cycles {
            let is_2_hz = cycles != 0 && elapsed == cycles << 63;
            return if is_2_hz { Self::SLOWEST } else { Self::STOPPED };
        }
        // Rounding up makes a whole number of seconds come out whole.
        let whole = quotient(elapsed, cycles);
        let period = (whole << 64) + quotient_up((elapsed - whole * cycles) << 64, cycles);
        Self { period: if period == 0 { 1 } else { period } }
    }

    /// The nearest number of cycles per second, saturating.
    pub const fn as_hz(self) -> u64 {
        if self.period == Self::STOPPED.period {
            return 0;
        }
        let halves = quotient(u128::MAX, self.period.div_ceil(2));
        if halves > u64::MAX as u128 { u64::MAX } else { (halves as u64).div_ceil(2) }
    }

    /// The time that `cycles` take, rounded down.
    #[inline]
    pub const fn span_of(self, cycles: u64) -> Span {
        span_with_rest(self.period, cycles, 0).0
    }

    /// The whole cycles that fit in `span`: none if it is negative, and at most `u64::MAX`. At
    /// 3 GHz the result may be high by 2 parts in 10¹⁰.
    pub const fn cycles_in(self, span: Span) -> u64 {
        if span.to_bits() < 0 {
            return 0;
        }
        narrow_quotient(span.to_bits() as u128, (self.period >> 64) as u64)
    }

    /// The frequency by which a clock on this counter would gain `rate`.
    pub fn gaining(self, rate: Rate) -> Self {
        if self == Self::STOPPED {
            return self;
        }
        let change = (Span::from_bits(self.period as i128) * rate).to_bits();
        let period = self.period.saturating_add_signed(change);
        Self { period: period.clamp(1, Self::SLOWEST.period) }
    }

    /// Whether it is 2 Hz to 100 GHz.
    pub(crate) fn is_in_range(self) -> bool {
        (Self::FASTEST.period..=Self::SLOWEST.period).contains(&self.period)
    }

    /// The inverse of [`period`](Self::period).
    pub(crate) const fn from_period(period: u128) -> Self {
        Self { period }
    }

    /// One cycle in units of 2⁻¹²⁸ s.
    pub(crate) const fn period(self) -> u128 {
        self.period
    }
}

/// The time that `cycles` of a `period` take, taking in and handing on what lies below 2⁻⁶⁴ s.
#[inline(always)]
pub(crate) const fn span_with_rest(period: u128, cycles: u64, rest: u64) -> (Span, u64) {
    let (bits, rest) = long_product(period, cycles, rest);
    (Span::from_bits(bits as i128), rest)
}

impl fmt::Debug for Frequency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} Hz", self.as_hz())
    }
}
