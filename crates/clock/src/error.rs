use crate::Source;

/// Why the clock refused a request. A refused request changes nothing.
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
        "the counter needs an id above 0, at most 100 GHz, a cycle in every tick, and 8 ticks before it wraps"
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
    /// A source of higher rank has the clock.
    #[error("the clock is steered by {0}")]
    Outranked(Source),
}
