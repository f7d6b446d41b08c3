//! What the clock tells of its counters.

use core::fmt;

use super::kind::CounterKind;
use crate::watchdog::Fault;
use crate::{Frequency, Rate};

/// Where a counter's frequency came from. It prints as a phrase to follow the frequency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Calibration {
    /// The chip's specification, or its own register.
    Nominal,
    /// The kernel's configuration.
    Caller,
    /// CPUID's leaf 0x15 or 0x16.
    Cpuid,
    /// A hypervisor's clock, or CPUID's leaf 0x40000010.
    Hypervisor,
    /// A measurement against this counter.
    Measured(CounterKind),
}

impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nominal => f.write_str("as the chip specifies"),
            Self::Caller => f.write_str("as the kernel states"),
            Self::Cpuid => f.write_str("as CPUID states"),
            Self::Hypervisor => f.write_str("as the hypervisor states"),
            Self::Measured(against) => write!(f, "measured against the {against}"),
        }
    }
}

/// A counter that was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CounterReport {
    /// Which it is.
    pub kind: CounterKind,
    /// The frequency that it is taken to have.
    pub frequency: Frequency,
    /// Where that came from.
    pub calibration: Calibration,
    /// The clock runs on it.
    pub in_use: bool,
    /// Why it was left, or `None` while it is sound.
    pub fault: Option<Fault>,
    /// What it has gained on the counter in use over the last minutes, once that is known.
    pub rate: Option<Rate>,
}
