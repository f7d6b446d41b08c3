//! The names of the counters.

use core::fmt;

/// A PC's counters. The discriminants are their [ids](syncclock::CounterSpec::id).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CounterKind {
    /// The 8254. It resolves 838 ns, and loses time if two of its periods pass with neither an
    /// interrupt nor a read.
    Pit = 1,
    /// The time-stamp counter. It alone can be read in user space.
    Tsc = 2,
    /// The high-precision event timer's main counter.
    Hpet = 3,
    /// ACPI's power-management timer. It resolves 279 ns.
    PmTimer = 4,
}

impl CounterKind {
    /// Best first.
    pub(super) const RANKED: [Self; 4] = [Self::Tsc, Self::Hpet, Self::PmTimer, Self::Pit];

    pub(crate) fn from_id(id: u8) -> Option<Self> {
        Self::RANKED.into_iter().find(|&kind| kind as u8 == id)
    }
}

impl fmt::Display for CounterKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["PIT", "TSC", "HPET", "PM timer"][*self as usize - 1])
    }
}
