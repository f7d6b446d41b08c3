//! Faults of the hardware.

use super::kind::CounterKind;
use crate::rtc::RtcError;

/// A fault that the clock has worked around, and that the user should hear of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// A counter misbehaved.
    #[error("the {failed} misbehaved; the clock now runs on the {fallback}")]
    Counter {
        /// The counter that was left. It is taken back if it then keeps time.
        failed: CounterKind,
        /// The one that took over.
        fallback: CounterKind,
    },
    /// The RTC is no longer trusted.
    #[error("{0}; the RTC will not be used until it is written")]
    Rtc(RtcError),
    /// The TSC, or the first of a board's counters, runs at another rate than it did, or than was stated.
    #[error(
        "the processor's counter runs at another rate than it was taken to; it has been measured again"
    )]
    TscRate,
    /// A counter that was left has kept time since, and is in use again.
    #[error("the {0} keeps time again, and the clock has gone back to it")]
    CounterBack(CounterKind),
    /// The clock runs on the PIT, and ticks come from another timer. It keeps time only while they
    /// come at least twice in each of the PIT's periods.
    #[error("the ticks are not the PIT's; time is lost unless two come in each of its periods")]
    ForeignTick,
    /// The hypervisor says that it has paused the machine. With the `rtc-sync` feature the clock
    /// makes up from the RTC what the counters have missed.
    #[error("the hypervisor has paused this machine")]
    Paused,
}
