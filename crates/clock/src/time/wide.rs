//! Products and quotients of 128-bit numbers.
//!
//! A 32-bit processor gets much code wherever one is written, so there each has one copy. Its
//! compiler also divides a bit at a time, in thousands of instructions, so there this is long
//! division.

/// `a` × `b` / 2⁶⁴, rounded down, and wrapping.
#[cfg_attr(target_pointer_width = "64", inline)]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
pub(crate) const fn fixed_product(a: i128, b: i128) -> i128 {
    let (whole, fraction) = ((b >> 64) as i64, b as u64 as u128);
    // Taken as unsigned, a negative `a` is too great by 2¹²⁸.
    let share = (a as u128 >> 64) * fraction + ((a as u64 as u128 * fraction) >> 64);
    let share = if a < 0 { share.wrapping_sub(fraction << 64) } else { share } as i128;
    match whole {
        0 => share,
        -1 => share.wrapping_sub(a),
        _ => share.wrapping_add(a.wrapping_mul(whole as i128)),
    }
}

/// The same for a `b` of 64 bits, which cannot make it wrap.
#[inline(always)]
pub(crate) const fn fraction_of(a: i128, b: i64) -> i128 {
    if cfg!(target_pointer_width = "64") {
        (a >> 64) * b as i128 + ((a as u64 as i128 * b as i128) >> 64)
    } else {
        fixed_product(a, b as i128)
    }
}

/// `fraction` × `count` + `rest`, as its high 128 bits and its low 64.
#[cfg_attr(target_pointer_width = "64", inline)]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
pub(crate) const fn long_product(fraction: u128, count: u64, rest: u64) -> (u128, u64) {
    long_product_inline(fraction, count, rest)
}

/// The same, where a call would cost as much again.
#[inline(always)]
pub(crate) const fn long_product_inline(fraction: u128, count: u64, rest: u64) -> (u128, u64) {
    let low = count as u128 * (fraction as u64 as u128) + rest as u128;
    (count as u128 * (fraction >> 64) + (low >> 64), low as u64)
}

/// Rounds down. `None` if `divisor` is zero.
#[inline(always)]
pub(crate) const fn checked_quotient(dividend: u128, divisor: u128) -> Option<u128> {
    if divisor == 0 { None } else { Some(quotient(dividend, divisor)) }
}

/// Rounds down. The caller knows that `divisor` is not zero.
#[inline(always)]
pub(crate) const fn quotient(dividend: u128, divisor: u128) -> u128 {
    if cfg!(not(target_pointer_width = "64")) {
        return long_quotient(dividend, divisor);
    }
    match dividend.checked_div(divisor) {
        Some(quotient) => quotient,
        None => 0,
    }
}

/// Rounds up. The caller knows that `divisor` is not zero.
#[inline(always)]
pub(crate) const fn quotient_up(dividend: u128, divisor: u128) -> u128 {
    if dividend == 0 { 0 } else { quotient(dividend - 1, divisor) + 1 }
}

/// Rounds down, and is `u64::MAX` if the quotient would be more or `divisor` is zero.
#[inline(always)]
pub(crate) const fn narrow_quotient(dividend: u128, divisor: u64) -> u64 {
    let (high, low) = ((dividend >> 64) as u64, dividend as u64);
    if high >= divisor {
        u64::MAX
    } else if cfg!(target_pointer_width = "64") {
        quotient(dividend, divisor as u128) as u64
    } else {
        short_quotient(high, low, divisor)
    }
}

/// Rounds towards zero, and saturates. The caller knows that `divisor` is not zero.
#[inline(always)]
pub(crate) const fn signed_quotient(dividend: i128, divisor: i64) -> i128 {
    if cfg!(target_pointer_width = "64") {
        dividend.saturating_div(divisor as i128)
    } else {
        long_signed_quotient(dividend, divisor)
    }
}

#[inline(never)]
const fn long_signed_quotient(dividend: i128, divisor: i64) -> i128 {
    let size = long_quotient(dividend.unsigned_abs(), divisor.unsigned_abs() as u128);
    if (dividend < 0) == (divisor < 0) {
        0i128.saturating_add_unsigned(size)
    } else {
        0i128.wrapping_sub_unsigned(size)
    }
}

#[inline(never)]
const fn long_quotient(dividend: u128, divisor: u128) -> u128 {
    let (high, low) = ((dividend >> 64) as u64, dividend as u64);
    match ((divisor >> 64) as u64, divisor as u64) {
        (0, 0) => 0,
        (0, divisor) if high < divisor => short_quotient(high, low, divisor) as u128,
        (0, divisor) => {
            let upper = short_quotient(0, high, divisor);
            (upper as u128) << 64 | short_quotient(high - upper * divisor, low, divisor) as u128
        }
        (top, bottom) => {
            // The divisor's leading 64 bits give a quotient that is right, or one too high.
            let shift = top.leading_zeros();
            let leading = shifted(top, bottom, shift);
            let most = short_quotient(high >> 1, (dividend >> 1) as u64, leading) >> (63 - shift);
            let least = most.saturating_sub(1) as u128;
            least + (dividend - least * divisor >= divisor) as u128
        }
    }
}

/// (`high` × 2⁶⁴ + `low`) / `divisor`, which fits because `high` is less than `divisor`.
#[inline(never)]
const fn short_quotient(high: u64, low: u64, divisor: u64) -> u64 {
    let shift = divisor.leading_zeros() % 64;
    let (high, low, divisor) = (shifted(high, low, shift), low << shift, divisor << shift);
    let (upper, rest) = digit_of_32_bits(high, low >> 32, divisor);
    let (lower, _) = digit_of_32_bits(rest, low as u32 as u64, divisor);
    upper << 32 | lower
}

/// The high word of two, once they are shifted left by less than a word.
#[inline(always)]
const fn shifted(high: u64, low: u64, shift: u32) -> u64 {
    high << shift | low >> 1 >> (63 - shift)
}

/// Defines a step of long division by two digits, as in Knuth's algorithm D. It brings the `next`
/// digit down beside the `rest`, and returns a digit of the quotient and the new rest.
///
/// The top bit of `divisor` is set, and `rest` is less than it. So a guess from its first digit
/// alone is at most 2 too high.
macro_rules! step {
    ($(#[$inline:meta])* $name:ident, $two_digits:ty, $guess:ident) => {
        $(#[$inline])*
        const fn $name(
            rest: $two_digits,
            next: $two_digits,
            divisor: $two_digits,
        ) -> ($two_digits, $two_digits) {
            const BITS: u32 = <$two_digits>::BITS / 2;
            let (mut digit, rest) = $guess(rest, divisor >> BITS | 1 << (BITS - 1));
            let (mut rest, mut is_negative) =
                (rest << BITS | next).overflowing_sub(digit * (divisor << BITS >> BITS));
            while is_negative {
                let (sum, carried) = rest.overflowing_add(divisor);
                (digit, rest, is_negative) = (digit - 1, sum, !carried);
            }
            (digit, rest)
        }
    };
}

step!(
    #[inline(always)]
    digit_of_32_bits,
    u64,
    divide_by_32_bits
);
step!(
    #[inline(always)]
    digit_of_16_bits,
    u32,
    divide_by_16_bits
);

/// The quotient and the rest. The top bit of `divisor`'s 32 is set.
#[inline(always)]
const fn divide_by_32_bits(dividend: u64, divisor: u64) -> (u64, u64) {
    let (high, low, divisor) = ((dividend >> 32) as u32, dividend as u32, divisor as u32);
    let (first, rest) = if high < divisor { (0, high) } else { (1, high - divisor) };
    let (second, rest) = digit_of_16_bits(rest, low >> 16, divisor);
    let (third, rest) = digit_of_16_bits(rest, low & 0xffff, divisor);
    (first << 32 | (second << 16 | third) as u64, rest as u64)
}

/// The one division that the processor makes.
#[inline(always)]
const fn divide_by_16_bits(dividend: u32, divisor: u32) -> (u32, u32) {
    (dividend / divisor, dividend % divisor)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Random digits almost never make a guess too high, so most are at the edges of their range.
    fn number() -> impl Strategy<Value = u128> {
        let edges = proptest::sample::select(&[0, 1, 0x7fff, 0x8000, 0x8001, 0xfffe, 0xffff][..]);
        let digits = proptest::array::uniform8(prop_oneof![3 => edges, 1 => any::<u16>()]);
        (digits, 0..128u32).prop_map(|(digits, shift)| bytemuck::cast::<_, u128>(digits) >> shift)
    }

    /// The high 128 bits and the low 64 of a product in 192. The top bit of `b` counts against it.
    fn by_bits(a: i128, b: i128) -> (i128, u64) {
        let (mut high, mut low) = (0i128, 0u64);
        for bit in (0..128).rev() {
            (high, low) = (high << 1 | i128::from(low >> 63), low << 1);
            if b >> bit & 1 == 1 {
                let carry;
                (low, carry) = low.overflowing_add(a as u64);
                high = high.wrapping_add(a >> 64).wrapping_add(carry.into());
            }
            if bit == 127 {
                (high, low) = ((!high).wrapping_add((low == 0).into()), low.wrapping_neg());
            }
        }
        (high, low)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::with_cases(20_000)
        })]

        #[test]
        fn long_division_agrees_with_the_compilers(a in number(), b in number(), c in number()) {
            // A multiple of the divisor, and its neighbours, are where a quotient changes.
            let multiple = b.wrapping_mul(c);
            for dividend in [a, !a, multiple, multiple.wrapping_sub(1), multiple.wrapping_add(1)] {
                assert_eq!(long_quotient(dividend, b), dividend.checked_div(b).unwrap_or(0));
            }
        }

        #[test]
        fn a_narrow_quotient_saturates(a in number(), b in number()) {
            let exact = a.checked_div(b as u64 as u128).and_then(|it| it.try_into().ok());
            assert_eq!(narrow_quotient(a, b as u64), exact.unwrap_or(u64::MAX));
        }

        #[test]
        fn products_agree_with_adding_a_bit_at_a_time(a in number(), b in number(), c in number()) {
            for (a, b) in [(a, b), (!a, b), (a, !b), (!a, !b)].map(|(a, b)| (a as i128, b as i128)) {
                assert_eq!(fixed_product(a, b), by_bits(a, b).0);
                assert_eq!(fraction_of(a, b as i64), by_bits(a, (b as i64).into()).0);
            }
            let (fraction, count, rest) = (a >> 1, b as u64, c as u64);
            let (high, low) = by_bits(fraction as i128, count.into());
            let (low, carry) = low.overflowing_add(rest);
            assert_eq!(long_product(fraction, count, rest), (high as u128 + u128::from(carry), low));
        }

        #[test]
        fn signed_division_agrees_with_the_compilers(a in number(), b in number()) {
            for dividend in [a as i128, !a as i128, i128::MIN, i128::MAX] {
                for divisor in [b as i64 | 1, !b as i64 | 2, -1, i64::MIN] {
                    assert_eq!(long_signed_quotient(dividend, divisor), dividend.saturating_div(divisor.into()));
                }
            }
        }
    }
}
