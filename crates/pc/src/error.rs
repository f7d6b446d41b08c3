//! Refusals and faults.

use syncclock::rtc::RtcError;

use crate::counters::kind::CounterKind;

/// Why the drivers refused a request. A refused request leaves the clock as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// [`PcClock::init`](crate::PcClock::init) has not succeeded.
    #[error("the clock has not been initialized")]
    NotStarted,
    /// The divisor is out of range.
    #[error("the PIT's divisor must be 12 to 65536")]
    Divisor,
    /// The PIT is absent, or the firmware has gated its clock, and no other counter can be timed.
    #[error("the PIT does not count: it is absent, or the firmware has gated its clock")]
    PitStopped,
    /// The counter is absent, or has misbehaved.
    #[error("this machine has no working {0}")]
    NoCounter(CounterKind),
    /// The oscillator cannot be detuned that far.
    #[error("the oscillator can be detuned by at most 1000 ppm")]
    Detune,
    /// The baud rate is out of range.
    #[error("the baud rate must divide 115200, and be at least 300")]
    Baud,
    /// The source of pulses is not wired up.
    #[error("that source of pulses is not wired up on this machine")]
    NoPulse,
    /// The interval is out of range.
    #[error("the RTC can be consulted every 3 seconds to every 24 hours")]
    Interval,
    /// The RTC failed.
    #[error(transparent)]
    Rtc(#[from] RtcError),
    /// The clock refused.
    #[error(transparent)]
    Clock(#[from] syncclock::Error),
    /// The receiver's delay or its accuracy is out of range.
    #[error("a receiver's delay and its accuracy must each be 0 or more, and under 2 seconds")]
    Delay,
    /// [`Config::tsc_frequency`](crate::Config::tsc_frequency) is out of range.
    #[error("the TSC's frequency must be 1 MHz to 50 GHz")]
    TscFrequency,
    /// Two CPUs' TSCs differ.
    #[error("the TSC differs between CPUs")]
    TscSkew,
    /// The other CPU did not take part in the check of its TSC.
    #[error("the other CPU did not join the check of the TSC within a second")]
    NoAnswer,
    /// The local APIC's timer stands still.
    #[error("the local APIC's timer does not count: the APIC is disabled, or in another mode")]
    ApicStopped,
    /// The interrupt's vector is an exception's.
    #[error("an interrupt's vector must be 32 to 255")]
    Vector,
}

/// A fault that the drivers have worked around, and that the user should hear of.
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
    /// The TSC runs at another rate than it did, or than was stated.
    #[error("the TSC runs at another rate than it was taken to; it has been measured again")]
    TscRate,
    /// A counter that was left has kept time since, and is in use again.
    #[error("the {0} keeps time again, and the clock has gone back to it")]
    CounterBack(CounterKind),
    /// The clock runs on the PIT, and ticks come from another timer. It keeps time only while they
    /// come at least twice in each of the PIT's periods.
    #[error("the ticks are not the PIT's; time is lost unless two come in each of its periods")]
    ForeignTick,
}
