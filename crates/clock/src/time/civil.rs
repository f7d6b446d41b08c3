//! Dates and times of day on the proleptic Gregorian calendar.

use super::span::NANOS_PER_SECOND;
use super::{Instant, Span};

const YEARS: core::ops::RangeInclusive<i32> = 0..=99_999;
const OFFSET_LIMIT: u32 = 100 * 3600;
const FIRST: i64 = datealgo::datetime_to_secs((*YEARS.start(), 1, 1, 0, 0, 0));
const LAST: i64 = datealgo::datetime_to_secs((*YEARS.end(), 12, 31, 23, 59, 59));

/// Why something is not a date and time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DateError {
    /// The year is out of range.
    #[error("the year must be 0 to 99999")]
    Year,
    /// The month is out of range.
    #[error("the month must be 1 to 12")]
    Month,
    /// The month has no such day.
    #[error("the day must be 1 to {last} in that month")]
    Day {
        /// The last day of the month.
        last: u8,
    },
    /// The hour, minute, second or nanosecond is out of range.
    #[error("the time of day must be 00:00:00 to 23:59:59, or second 60 in a leap second")]
    Time,
    /// Second 60 at a time other than 23:59 UTC.
    #[error("second 60 can only follow 23:59:59 UTC")]
    LeapSecond,
    /// The offset from UTC is out of range.
    #[error("the offset from UTC must be less than 100 hours")]
    Offset,
    /// The text has the wrong form.
    #[error("expected a time such as 2016-12-31T23:59:59Z or 2016-12-31T16:59:59.25-07:00")]
    Syntax,
}

/// A valid date and time of day, with its offset from UTC. It can name a leap second.
///
/// It prints and parses as RFC 3339.
///
/// ```
/// let leap: syncclock::DateTime = "2016-12-31T23:59:60.25Z".parse()?;
/// assert_eq!(leap.at_offset(-7 * 3600)?.to_string(), "2016-12-31T16:59:60.250000000-07:00");
/// # Ok::<(), syncclock::DateError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DateTime {
    date: (i32, u8, u8),
    time: (u8, u8, u8),
    nanosecond: u32,
    /// `None` is UTC itself, `Z`, as against a zone that happens to agree with it.
    pub(super) offset: Option<i32>,
}

impl DateTime {
    /// The start of a second of UTC, from `(year, month, day)` and `(hour, minute, second)`.
    pub fn new(date: (i32, u8, u8), time: (u8, u8, u8)) -> Result<Self, DateError> {
        Self::checked(date, time, 0, None)
    }

    /// Any moment on any wall clock. The `offset` is in seconds east of UTC, and `None` is UTC itself.
    pub fn from_parts(
        date: (i32, u8, u8),
        time: (u8, u8, u8),
        nanosecond: u32,
        offset: Option<i32>,
    ) -> Result<Self, DateError> {
        if u64::from(nanosecond) >= NANOS_PER_SECOND {
            return Err(DateError::Time);
        }
        if offset.is_some_and(|offset| offset.unsigned_abs() >= OFFSET_LIMIT) {
            return Err(DateError::Offset);
        }
        Self::checked(date, time, nanosecond, offset)
    }

    pub(super) fn checked(
        date @ (year, month, day): (i32, u8, u8),
        time @ (hour, minute, second): (u8, u8, u8),
        nanosecond: u32,
        offset: Option<i32>,
    ) -> Result<Self, DateError> {
        if !YEARS.contains(&year) {
            return Err(DateError::Year);
        }
        if !(1..=12).contains(&month) {
            return Err(DateError::Month);
        }
        let last = datealgo::days_in_month(year, month);
        if !(1..=last).contains(&day) {
            return Err(DateError::Day { last });
        }
        if hour > 23 || minute > 59 || second > 60 {
            return Err(DateError::Time);
        }
        let this = Self { date, time, nanosecond, offset };
        if second == 60 && this.unix_seconds().rem_euclid(86_400) != 86_399 {
            return Err(DateError::LeapSecond);
        }
        Ok(this)
    }

    /// The UTC date and time of an instant, truncated to the nanosecond.
    pub fn from_instant(instant: Instant) -> Result<Self, DateError> {
        let (seconds, nanosecond) = instant.since_epoch().decimal(NANOS_PER_SECOND);
        if !(FIRST..=LAST).contains(&seconds) {
            return Err(DateError::Year);
        }
        let (year, month, day, hour, minute, second) = datealgo::secs_to_datetime(seconds);
        Ok(Self {
            date: (year, month, day),
            time: (hour, minute, second),
            nanosecond: nanosecond as u32,
            offset: None,
        })
    }

    /// The instant. Second 60 gives second 59 again, as Unix time does.
    pub fn to_instant(self) -> Instant {
        Instant::from_unix(self.unix_seconds()) + Span::from_nanos(self.nanosecond.into())
    }

    fn unix_seconds(self) -> i64 {
        let ((year, month, day), (hour, minute, second)) = (self.date, self.time);
        datealgo::datetime_to_secs((year, month, day, hour, minute, second.min(59)))
            - i64::from(self.offset())
    }

    /// The same moment on a wall clock that is `seconds_east` ahead of UTC. A leap second stays
    /// second 60 wherever the offset is whole minutes.
    pub fn at_offset(self, seconds_east: i32) -> Result<Self, DateError> {
        if seconds_east.unsigned_abs() >= OFFSET_LIMIT {
            return Err(DateError::Offset);
        }
        let wall = Self::from_instant(self.to_instant() + Span::from_secs(seconds_east.into()))?;
        let wall = Self { offset: Some(seconds_east), ..wall };
        Ok(if self.time.2 == 60 { wall.repeated() } else { wall })
    }

    /// Names the second pass through second 59 as second 60.
    pub(crate) fn repeated(mut self) -> Self {
        if self.time.2 == 59 {
            self.time.2 = 60;
        }
        self
    }

    /// `(year, month, day)`.
    pub const fn date(self) -> (i32, u8, u8) {
        self.date
    }

    /// `(hour, minute, second)`; the second is 60 in a leap second.
    pub const fn time(self) -> (u8, u8, u8) {
        self.time
    }

    /// Nanoseconds into the second.
    pub const fn nanosecond(self) -> u32 {
        self.nanosecond
    }

    /// Seconds east of UTC.
    pub fn offset(self) -> i32 {
        self.offset.unwrap_or(0)
    }

    /// The day of the week, from 0 for Sunday to 6 for Saturday.
    pub const fn weekday(self) -> u8 {
        datealgo::date_to_weekday(self.date) % 7
    }
}
