//! Division of 128-bit numbers.
//!
//! A 32-bit processor gets over a kilobyte of code wherever `/` is written, so there it has one
//! copy.

/// Rounds down. `None` if `divisor` is zero.
#[cfg_attr(target_pointer_width = "64", inline(always))]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
pub(crate) const fn checked_quotient(dividend: u128, divisor: u128) -> Option<u128> {
    dividend.checked_div(divisor)
}

/// Rounds down. The caller knows that `divisor` is not zero.
#[inline(always)]
pub(crate) const fn quotient(dividend: u128, divisor: u128) -> u128 {
    match checked_quotient(dividend, divisor) {
        Some(quotient) => quotient,
        None => 0,
    }
}

/// Rounds up. The caller knows that `divisor` is not zero.
#[inline(always)]
pub(crate) const fn quotient_up(dividend: u128, divisor: u128) -> u128 {
    if dividend == 0 { 0 } else { quotient(dividend - 1, divisor) + 1 }
}
