/// Why the RTC cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RtcError {
    /// There is none, or it does not answer.
    #[error("the RTC is absent")]
    Absent,
    /// It does not tick.
    #[error("the RTC has stopped")]
    Stopped,
    /// It has lost power.
    #[error("the RTC's battery is dead")]
    Battery,
    /// Its registers hold no valid time.
    #[error("the RTC holds an impossible date")]
    Invalid,
    /// Its time is before the [backstop](crate::Timekeeper::backstop).
    #[error("the RTC's time is before the backstop")]
    BeforeBackstop,
    /// Its time is well before the base time, which is known to have passed.
    #[error("the RTC's time is more than two days before the base time")]
    BeforeBaseTime,
    /// The time cannot be stored.
    #[error(
        "the RTC cannot hold that year: a PC's holds years up to 9999, or without a century register 100 from the pivot year"
    )]
    Year,
    /// It was written, and then showed another time.
    #[error("the RTC does not keep the time that is written to it")]
    NotKept,
    /// It shows hour 12, and does not say truly whether it counts 12 hours or 24.
    #[error("the RTC does not say whether its hour 12 is noon or midnight")]
    Ambiguous,
}
