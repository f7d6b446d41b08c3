use crate::Source;
#[cfg(feature = "rtc")]
use crate::{counters::CounterKind, rtc::RtcError};

/// Why the clock refused a request. A refused request changes nothing, unless its
/// documentation says what an [`Error::Rtc`] leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The clock was started before.
    #[error("the clock is already running")]
    AlreadyStarted,
    /// The tick is too short or too long.
    #[error("the tick must be 10 microseconds to 1 second")]
    Tick,
    /// The counter cannot measure a tick.
    #[error(
        "the counter needs an id above 0, 2 Hz to 100 GHz, a cycle in every tick, and 8 ticks before it wraps"
    )]
    Counter,
    /// The time is outside the clock's range.
    #[error("the time must lie in the years 1970 to 10000")]
    Time,
    /// A correction is too large.
    #[error("a correction must be at most 2^32 seconds in all")]
    TooLarge,
    /// An adjustment was asked for over no ticks.
    #[error("an adjustment needs at least one tick")]
    NoTicks,
    /// A tick would add nothing, or less.
    #[error("that would stop or reverse the clock: each tick must take away less than it adds")]
    Backwards,
    /// The tick increment is too far from the standard one.
    #[error("the tick increment must be within 25 % of the standard tick increment")]
    TickIncrement,
    /// The leap mode cannot change now.
    #[error("a leap second is being shown; its mode can change once it is over")]
    LeapInProgress,
    /// Guardian has no such mode.
    #[error("the mode must be 0 to 3 or 5 to 10")]
    GuardianMode,
    /// The time is outside Guardian's range.
    #[error("the time must lie in the years 1975 to 10000")]
    GuardianTime,
    /// A Guardian slew is too large.
    #[error("mode 6 slews by at most one hour")]
    GuardianSlew,
    /// A Guardian rate change is too large.
    #[error("the rate changes by at most 100 ppm at a time, and 200 ppm in all")]
    GuardianRate,
    /// The clock was stepped after the caller read its TUID.
    #[error("the time was set meanwhile: the TUID is now {current}")]
    Tuid {
        /// The step counter.
        current: u32,
    },
    /// A timecode arrived with no external clock selected.
    #[error("the external clock is switched off")]
    ExternalOff,
    /// A timecode is too far from the clock to be believed yet.
    #[error("the timecode is more than 1000 seconds from the clock, and must stay so for 900")]
    ExternalInsane,
    /// A timecode without a year is out of range.
    #[error("the timecode must lie within a year")]
    ExternalTimecode,
    /// A source's time is too early to be believed.
    #[error("the source's time is before the backstop")]
    BeforeBackstop,
    /// A source's time is too near a leap second to tell which second it means.
    #[error("the source's time is within 3 seconds of a leap second")]
    NearLeap,
    /// A source of higher rank has the clock.
    #[error("the clock is steered by {0}")]
    Outranked(Source),
    /// `init` has not succeeded.
    #[error("the clock has not been initialized")]
    NotStarted,
    /// No counter counts, or none whose frequency is known.
    #[error("no counter counts that has a known frequency")]
    CountersStopped,
    /// The counter is absent, or has misbehaved.
    #[cfg(feature = "rtc")]
    #[error("this machine has no working {0}")]
    NoCounter(CounterKind),
    /// The oscillator cannot be detuned that far.
    #[error("the oscillator can be detuned by at most 1000 ppm")]
    Detune,
    /// The RTC failed.
    #[cfg(feature = "rtc")]
    #[error(transparent)]
    Rtc(#[from] RtcError),
    /// The interval at which to consult the RTC is out of range.
    #[error("the RTC can be consulted every 3 seconds to every 24 hours")]
    Interval,
    /// The source of pulses is not wired up.
    #[error("that source of pulses is not wired up on this machine")]
    NoPulse,
    /// The receiver's delay or its accuracy is out of range.
    #[error("a receiver's delay and its accuracy must each be 0 or more, and under 2 seconds")]
    Delay,
    /// On a PC: the speed of the receiver's port is out of range.
    #[error("the baud rate must divide 115200, and be at least 300")]
    Baud,
    /// On a PC: the tick is one that the PIT cannot give.
    #[error(
        "the PIT's divisor must be 12 to 65536, for a tick of 10 microseconds to 54.9 milliseconds"
    )]
    Divisor,
    /// On a PC: the PIT is absent, or the firmware has gated its clock, and no other counter can be timed.
    #[error("the PIT does not count: it is absent, or the firmware has gated its clock")]
    PitStopped,
    /// On a PC: the frequency that was given for the TSC is out of range.
    #[error("the TSC's frequency must be 1 MHz to 50 GHz")]
    TscFrequency,
    /// On a PC: two CPUs' TSCs differ.
    #[error("the TSC differs between CPUs")]
    TscSkew,
    /// On a PC: the other CPU did not take part in the check of its TSC.
    #[error("the other CPU did not join the check of the TSC within a second")]
    NoAnswer,
    /// On a PC: the local APIC's timer stands still.
    #[error("the local APIC's timer does not count: the APIC is disabled, or in another mode")]
    ApicStopped,
    /// On a PC: the interrupt's vector is an exception's.
    #[error("an interrupt's vector must be 32 to 255")]
    Vector,
    /// On a PC: that byte of the CMOS is the clock's, or does not exist.
    #[error("a byte of the CMOS must be 0x0e to 0x7f, and not the RTC's century")]
    CmosRegister,
}
