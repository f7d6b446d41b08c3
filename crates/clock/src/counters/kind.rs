//! The names of the counters.

use core::fmt;

/// Which of a machine's counters is meant. The first four and the last are a PC's, and a board chooses
/// among the others. Where a machine has several, the discriminants are their [ids](crate::CounterSpec::id).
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
    /// A board's timer. A board's only counter has this name.
    Timer = 5,
    /// Another of its timers.
    SecondTimer = 6,
    /// A timer that runs on a slow crystal of its own.
    LowPowerTimer = 7,
    /// The processor's count of its own cycles.
    Cycles = 8,
    /// The clock that KVM or Hyper-V keeps for a guest.
    Hypervisor = 9,
}

impl fmt::Display for CounterKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pit => "PIT",
            Self::Tsc => "TSC",
            Self::Hpet => "HPET",
            Self::PmTimer => "PM timer",
            Self::Timer => "timer",
            Self::SecondTimer => "second timer",
            Self::LowPowerTimer => "low-power timer",
            Self::Cycles => "cycle counter",
            Self::Hypervisor => "hypervisor's clock",
        })
    }
}
