//! Logarithms and exponentials in 16.16 fixed point, where a product of densities is one addition.
//! Each is a cubic, good to a part in a thousand, which is plenty for weighing likelihoods.

/// A number in units of 2⁻¹⁶.
pub(super) type Fixed = i32;

pub(super) const FRACTION_BITS: i32 = 16;
pub(super) const ONE: Fixed = 1 << FRACTION_BITS;
pub(super) const LN_2: Fixed = 45_426;
const LOG2_E: Fixed = 94_548;

pub(super) fn product(a: Fixed, b: Fixed) -> Fixed {
    ((i64::from(a) * i64::from(b)) >> FRACTION_BITS) as Fixed
}

/// a·x + b·x² + c·x³.
#[inline(always)]
fn cubic(x: Fixed, [a, b, c]: [Fixed; 3]) -> Fixed {
    product(x, a + product(x, b + product(x, c)))
}

/// eˣ as a factor from 1 to 2, and a power of two.
#[inline(always)]
pub(super) fn exp_parts(x: Fixed) -> (Fixed, i32) {
    let power = product(x, LOG2_E);
    (ONE + cubic(power & (ONE - 1), [45_575, 14_832, 5_129]), power >> FRACTION_BITS)
}

/// e to the power of −|x|.
pub(super) fn decay(x: Fixed) -> Fixed {
    let (factor, power) = exp_parts(-x.abs());
    factor.unbounded_shr(power.unsigned_abs())
}

/// ln(1 + x), for x from 0 to 1.
#[inline(always)]
pub(super) fn ln_1p(x: Fixed) -> Fixed {
    cubic(x, [64_635, -26_441, 7_232])
}

/// ln(1 + eˣ).
pub(super) fn ln_1p_exp(x: Fixed) -> Fixed {
    x.max(0) + ln_1p(decay(x))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_function_is_within_a_thousandth() {
        let plain = |x: Fixed| f64::from(x) / 65_536.0;
        for x in (-40 * ONE..40 * ONE).step_by(97).chain([-10_000 * ONE, 0, 700 * ONE]) {
            assert!((plain(decay(x)) - (-plain(x).abs()).exp()).abs() < 2e-4, "{x}");
            assert!((plain(ln_1p_exp(x)) - plain(x).exp().ln_1p()).abs() < 1e-3, "{x}");
        }
    }
}
