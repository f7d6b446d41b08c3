//! When daylight saving starts or ends.

use datealgo::{date_to_rd, days_in_month, rd_to_date, rd_to_weekday};

use super::error::{DAY, ZoneError};

/// A year without 29 February.
pub(super) const COMMON_YEAR: i32 = 1970;

/// When daylight saving starts or ends. Local times are those shown just before the change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// Every year.
    Yearly {
        /// The day.
        day: Day,
        /// Local seconds from that day's midnight, up to a week either way.
        time: i32,
    },
    /// Once, at this local time in seconds since 1970.
    OnceLocal(i64),
    /// Once, at this UTC in seconds since 1970.
    OnceUtc(i64),
}

/// The day of a yearly [`Rule`]. Months run from 1, and weekdays from 0 for Sunday.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are described above")]
pub enum Day {
    /// A fixed date.
    Date { month: u8, day: u8 },
    /// The first such weekday on or after a date: the second Sunday has `day` 8.
    OnOrAfter { month: u8, day: u8, weekday: u8 },
    /// The last such weekday on or before a date: in any month, the last Sunday has `day` 31.
    OnOrBefore { month: u8, day: u8, weekday: u8 },
    /// Days since 1 January, counting 29 February.
    OfYear(u16),
}

/// One start or end. The order of the fields settles a tie: a start that meets its own year's end
/// gives no daylight saving, and one that meets last year's end gives it all year (RFC 9636).
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Event {
    pub at: i64,
    year: i32,
    pub ends: bool,
}

impl Rule {
    pub(super) fn checked(self) -> Result<Self, ZoneError> {
        match self {
            Self::Yearly { day, .. } if !day.is_in_every_year() => Err(ZoneError::Day),
            Self::Yearly { time, .. } if time <= -7 * DAY || time >= 7 * DAY => {
                Err(ZoneError::Time)
            }
            _ => Ok(self),
        }
    }

    /// The rule's event in `year`, on clocks that are `offset` seconds east of UTC until then.
    pub(super) fn event(self, year: i32, offset: i32, ends: bool) -> Event {
        let (at, year) = match self {
            Self::Yearly { day, time } => {
                (i64::from(day.in_year(year)) * i64::from(DAY) + i64::from(time - offset), year)
            }
            Self::OnceLocal(local) => (local.saturating_sub(offset.into()), 0),
            Self::OnceUtc(utc) => (utc, 0),
        };
        Event { at, year, ends }
    }
}

impl Day {
    fn is_in_every_year(self) -> bool {
        let exists = |month, day| {
            (1..=12).contains(&month) && (1..=days_in_month(COMMON_YEAR, month)).contains(&day)
        };
        match self {
            Self::Date { month, day } => exists(month, day),
            Self::OnOrAfter { month, day, weekday } => exists(month, day) && weekday < 7,
            Self::OnOrBefore { month, day, weekday } => {
                exists(month, 1) && (1..=31).contains(&day) && weekday < 7
            }
            Self::OfYear(days) => days <= 365,
        }
    }

    /// Days since 1970.
    fn in_year(self, year: i32) -> i32 {
        let on_or_after =
            |date: i32, weekday: u8| date + i32::from((weekday + 7 - rd_to_weekday(date)) % 7);
        match self {
            Self::Date { month, day } => date_to_rd((year, month, day)),
            Self::OnOrAfter { month, day, weekday } => {
                on_or_after(date_to_rd((year, month, day)), weekday)
            }
            Self::OnOrBefore { month, day, weekday } => {
                let day = day.min(days_in_month(year, month));
                on_or_after(date_to_rd((year, month, day)) - 6, weekday)
            }
            Self::OfYear(days) => date_to_rd((year, 1, 1)) + i32::from(days),
        }
    }
}

/// Yearly rules stop half a million years from 1970, well inside the calendar's range.
pub(super) fn year_of(seconds: i64) -> i32 {
    const LIMIT: i64 = 1 << 44;
    rd_to_date(seconds.clamp(-LIMIT, LIMIT).div_euclid(DAY.into()) as i32).0
}
