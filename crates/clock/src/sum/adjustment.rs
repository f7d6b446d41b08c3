//! NetWare's adjustment.

use crate::{Error, Span};

/// The most that one adjustment or slew may move the clock.
pub(crate) const MAX_CORRECTION: Span = Span::from_secs(1 << 32);

/// NetWare's gradual correction. Each of the next `count` ticks adds `value`, except the last,
/// which adds `gross_correction`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Adjustment {
    /// `adjustmentCount`.
    pub count: u32,
    /// `adjustmentValue`.
    pub value: Span,
    /// `grossCorrection`.
    pub gross_correction: Span,
}

impl Adjustment {
    /// No adjustment.
    pub const NONE: Self = Self { count: 0, value: Span::ZERO, gross_correction: Span::ZERO };

    /// Moves the clock by exactly `error`.
    ///
    /// The clock note divides by `ticks − 1` and leaves the last tick only the remainder. Here
    /// every tick takes an equal share, and the last the remainder too. That serves one tick as
    /// well, and refuses only what no division could deliver.
    pub(crate) fn even(error: Span, ticks: u32) -> Result<Self, Error> {
        if ticks == 0 {
            return Err(Error::NoTicks);
        }
        let value = error / i64::from(ticks);
        Ok(Self { count: ticks, value, gross_correction: error - value * i64::from(ticks - 1) })
    }

    /// What the remaining ticks will add in all.
    pub fn total(self) -> Span {
        match self.count {
            0 => Span::ZERO,
            count => self.value * i64::from(count - 1) + self.gross_correction,
        }
    }

    /// Whether it may run on a clock with this tick increment.
    pub(crate) fn check(self, tick_increment: Span) -> Result<(), Error> {
        let stops = |term: Span| tick_increment + term <= Span::ZERO;
        let largest = self.value.abs().max(self.gross_correction.abs()).max(self.total().abs());
        if largest > MAX_CORRECTION {
            Err(Error::TooLarge)
        } else if (self.count > 1 && stops(self.value))
            || (self.count > 0 && stops(self.gross_correction))
        {
            Err(Error::Backwards)
        } else {
            Ok(())
        }
    }
}
