//! A moment, in the forms of ISO 8601, NetWare, `date`, mail and HTTP.

use syncclock::zone::Zone;
use syncclock::{DateTime, Instant, Span};

use super::Args;
use super::calendar::{Date, Time, WEEKDAYS};
use super::offset::Marker;
use crate::Error;

const DATE: &str = "a date and time such as 2016-12-31T23:59:50Z or April 4 1993 2:00:00 am";
const ORDER: &str = "a date that shows which number is the day, such as 2026-02-01 or 1.2.2026";

/// A date and time as it was written.
#[derive(Clone, Copy)]
pub struct When {
    /// The reading, counted as if it were UTC.
    pub wall: Instant,
    /// Seconds east of UTC. Without it the time is local.
    pub offset: Option<i32>,
    /// It was taken month first, as in NetWare, and could have been meant day first.
    pub is_ambiguous: bool,
}

impl When {
    pub fn to_utc(self, zone: &Zone) -> Instant {
        match self.offset {
            Some(offset) => self.wall - Span::from_secs(offset.into()),
            None => zone.to_utc(self.wall),
        }
    }
}

impl<'a> Args<'a> {
    /// A date and time. A time alone is on the day that its clock shows at `now`.
    pub fn when(&mut self, now: Instant, zone: &Zone) -> Result<When, Error> {
        self.when_at(now, zone.offset_at(now), zone)
    }

    /// A time that is UTC, unless it has an offset or one of the abbreviations of `zone`. Its
    /// date may not leave the order of day and month in doubt.
    pub fn utc(&mut self, now: Instant, zone: &Zone) -> Result<Instant, Error> {
        let (start, when) = (*self, self.when_at(now, 0, zone)?);
        if when.is_ambiguous { Err(start.expected(ORDER)) } else { Ok(when.to_utc(&Zone::UTC)) }
    }

    /// `east` is the offset at `now` of a clock that the text does not name.
    fn when_at(&mut self, now: Instant, east: i32, zone: &Zone) -> Result<When, Error> {
        if let Some(when) = self.dated(zone)? {
            return Ok(when);
        }
        let time = self.attempt(|args| args.time().filter(|_| !args.0.starts_with('/')));
        let time = time.ok_or_else(|| self.expected(DATE))?;
        let today_at = |offset: i32| {
            time.on(DateTime::from_instant(now + Span::from_secs(offset.into()))?.date())
        };
        let local = today_at(east)?;
        let offset = self.final_offset(local, zone)?;
        Ok(When { wall: offset.map_or(Ok(local), today_at)?, offset, is_ambiguous: false })
    }

    /// A time with its date, if one comes next.
    pub(super) fn dated(&mut self, zone: &Zone) -> Result<Option<When>, Error> {
        if self.accept("@") {
            let wall = Instant::after_epoch(self.span()?);
            return Ok(Some(When { wall, offset: Some(0), is_ambiguous: false }));
        }
        let mut args = *self;
        args.accept("Date :");
        let weekday = args.weekday().inspect(|_| _ = args.accept(","));
        let doubt = { args }.numeric().filter(|numeric| numeric.is_ambiguous());
        if doubt.as_ref().is_some_and(|numeric| numeric.separator == '-') {
            return Err(args.expected(ORDER));
        }
        let plain = args.attempt(Self::compact).or_else(|| args.attempt(Self::date_and_time));
        let parts = plain.map(|(date, time)| (date, time, None));
        let Some((date, time, marker)) = parts.or_else(|| args.year_last()) else {
            return Ok(None);
        };
        let wall = time.on(date)?;
        let actual = DateTime::from_instant(wall)?.weekday();
        if weekday.is_some_and(|stated| stated != actual) {
            return Err(Error::Weekday(WEEKDAYS[usize::from(actual)]));
        }
        let offset = match marker {
            Some(marker) => Some(marker.resolve(wall, zone)?),
            None => args.final_offset(wall, zone)?,
        };
        *self = args;
        Ok(Some(When { wall, offset, is_ambiguous: doubt.is_some() }))
    }

    fn date_and_time(&mut self) -> Option<(Date, Time)> {
        let date = self.date()?;
        self.accept("T|,|at");
        Some((date, self.time()?))
    }

    /// As `date` prints it: `Dec 21 14:00:00 CET 2026`.
    fn year_last(&mut self) -> Option<(Date, Time, Option<Marker<'a>>)> {
        let ((month, day), time, marker) = (self.month_and_day()?, self.time()?, self.marker());
        Some(((self.digits(4..=4)? as i32, month, day), time, marker))
    }
}
