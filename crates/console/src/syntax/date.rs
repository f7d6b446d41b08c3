//! Dates and daylight rules, in ISO 8601's forms and NetWare's.

use core::fmt;

use syncclock::zone::{Day, Rule, Zone};
use syncclock::{DateTime, Instant, Span};

use super::Args;
use crate::Error;
use crate::show::Hms;

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
const WEEKDAYS: [&str; 7] =
    ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];
const WEEKS: [(&str, u8); 4] = [("First", 1), ("Second", 8), ("Third", 15), ("Fourth", 22)];

const DATE: &str = "a date and time such as 2016-12-31T23:59:50Z or April 4 1993 2:00:00 am";
const RULE: &str = "a date and time, or a yearly rule such as (April Sunday First 2:00:00 am)";

/// A date and time as it was written.
#[derive(Clone, Copy)]
pub struct When {
    /// The reading, counted as if it were UTC.
    pub wall: Instant,
    /// Seconds east of UTC. Without it the time is local.
    pub offset: Option<i32>,
}

impl When {
    pub fn to_utc(self, zone: &Zone) -> Instant {
        match self.offset {
            Some(offset) => self.wall - Span::from_secs(offset.into()),
            None => zone.to_utc(self.wall),
        }
    }
}

type Date = (i32, u8, u8);

/// A time of day, not yet checked.
struct Time {
    hms: (u8, u8, u8),
    nanos: i64,
}

impl Time {
    fn on(&self, date: Date) -> Result<Instant, Error> {
        if self.hms.2 == 60 {
            return Err(Error::Refused("second 60 cannot be set: use second 59 and `leap insert`"));
        }
        Ok(DateTime::new(date, self.hms)?.to_instant() + Span::from_nanos(self.nanos))
    }
}

impl Args<'_> {
    /// A date and time. A time alone is on the day that its clock shows at `now`.
    pub fn when(&mut self, now: Instant, zone: &Zone) -> Result<When, Error> {
        if let Some(when) = self.dated()? {
            return Ok(when);
        }
        let time = self.attempt(|args| args.time().filter(|_| !args.0.starts_with('/')));
        let (time, offset) = (time.ok_or_else(|| self.expected(DATE))?, self.offset());
        let today = now + Span::from_secs(offset.unwrap_or(zone.offset_at(now)).into());
        Ok(When { wall: time.on(DateTime::from_instant(today)?.date())?, offset })
    }

    /// A one-off date and time, or a yearly rule.
    pub fn daylight_rule(&mut self) -> Result<Rule, Error> {
        if let Some(when) = self.dated()? {
            return Ok(match when.offset {
                Some(_) => Rule::OnceUtc(when.to_utc(&Zone::UTC).unix_seconds()),
                None => Rule::OnceLocal(when.wall.unix_seconds()),
            });
        }
        let yearly = self.attempt(|args| {
            let (opened, day, time) = (args.accept("("), args.yearly_day()?, args.time()?);
            (opened == args.accept(")")).then_some((day, time))
        });
        let (day, time) = yearly.ok_or_else(|| self.expected(RULE))?;
        Ok(Rule::Yearly { day, time: time.on((1970, 1, 1))?.unix_seconds() as i32 })
    }

    fn dated(&mut self) -> Result<Option<When>, Error> {
        if self.accept("@") {
            return Ok(Some(When { wall: Instant::after_epoch(self.span()?), offset: Some(0) }));
        }
        let parts = self.attempt(Self::compact).or_else(|| {
            self.attempt(|args| {
                let date = args.date()?;
                args.accept("T|,|at");
                Some((date, args.time()?))
            })
        });
        parts
            .map(|(date, time)| Ok(When { wall: time.on(date)?, offset: self.offset() }))
            .transpose()
    }

    /// ISO 8601's basic form, `20161231T235950`.
    fn compact(&mut self) -> Option<(Date, Time)> {
        let split = |n: u32| (n / 10_000, (n / 100 % 100) as u8, (n % 100) as u8);
        let (year, month, day) = split(self.digits(8..=8)?);
        self.accept("T");
        let (hour, minute, second) = split(self.digits(6..=6)?);
        let time = Time { hms: (hour as u8, minute, second), nanos: self.fraction()? };
        Some(((year as i32, month, day), time))
    }

    /// `1993-04-30`, `1993/4/30`, `4/30/93`, `April 30, 1993` or `30 April 1993`.
    fn date(&mut self) -> Option<Date> {
        if let Some(year) = self.digits(4..=4) {
            return Some((year as i32, self.field("-|/")?, self.field("-|/")?));
        }
        let (month, day) = match self.month() {
            Some(month) => (month, self.small()?),
            None => {
                let first = self.small()?;
                let Some(month) = self.month() else {
                    let (day, _) = (self.field("/")?, self.accept("/").then_some(())?);
                    return Some((self.year()?, first, day));
                };
                (month, first)
            }
        };
        self.accept(",");
        Some((self.digits(4..=4)? as i32, month, day))
    }

    /// Two digits mean 1980 to 2079, as in NetWare.
    fn year(&mut self) -> Option<i32> {
        let year = self.digits(4..=4).or_else(|| Some(1980 + (self.digits(2..=2)? + 20) % 100))?;
        Some(year as i32)
    }

    /// `h:m[:s[.f]] [am|pm]`, or `h am`.
    fn time(&mut self) -> Option<Time> {
        let (hour, minute) = (self.small()?, self.field(":"));
        let second = minute.and_then(|_| self.field(":"));
        let nanos = if second.is_some() { self.fraction()? } else { 0 };
        let hour = match self.pick(&[("am|a.m.", 0), ("pm|p.m.", 12)]) {
            Some(half) => (1..=12).contains(&hour).then_some(hour % 12 + half)?,
            None => minute.map(|_| hour)?,
        };
        Some(Time { hms: (hour, minute.unwrap_or(0), second.unwrap_or(0)), nanos })
    }

    /// Nanoseconds, after either of ISO 8601's decimal signs.
    fn fraction(&mut self) -> Option<i64> {
        if !self.accept(".|,") {
            return Some(0);
        }
        let length = self.0.bytes().take_while(u8::is_ascii_digit).count();
        let places = &self.take(length)[..length.min(9)];
        Some(places.parse::<i64>().ok()? * 10i64.pow(9 - places.len() as u32))
    }

    /// `Z`, `UTC`, `±hh`, `±hh:mm` or `±hhmm`, in seconds east of UTC.
    fn offset(&mut self) -> Option<i32> {
        if self.accept("Z|UTC|GMT") {
            return Some(0);
        }
        self.attempt(|args| {
            let sign = args.pick(&[("+", 1), ("-", -1)])?;
            let (hours, minutes) = match args.digits(4..=4) {
                Some(both) => (both as i32 / 100, both as i32 % 100),
                None => (args.small()?.into(), args.field(":").unwrap_or(0).into()),
            };
            (hours < 24 && minutes < 60).then_some(sign * (hours * 60 + minutes) * 60)
        })
    }

    /// `April 4`, `April Sunday First`, `October Sunday Last` or `October Sunday <= 31`.
    fn yearly_day(&mut self) -> Option<Day> {
        let month = self.month()?;
        let Some(weekday) = self.named(&WEEKDAYS) else {
            return Some(Day::Date { month, day: self.small()? });
        };
        if let Some(day) = self.pick(&WEEKS).or_else(|| self.field(">=")) {
            return Some(Day::OnOrAfter { month, day, weekday });
        }
        let day = if self.accept("Last") { 31 } else { self.field("<=")? };
        Some(Day::OnOrBefore { month, day, weekday })
    }

    pub(super) fn month(&mut self) -> Option<u8> {
        Some(self.named(&MONTHS)? + 1)
    }

    /// The index of a name, given whole or by its first three letters.
    fn named(&mut self, names: &[&str]) -> Option<u8> {
        Some(names.iter().position(|name| self.accept(name) || self.accept(&name[..3]))? as u8)
    }

    fn small(&mut self) -> Option<u8> {
        Some(self.digits(1..=2)? as u8)
    }

    /// A small number after a separator.
    fn field(&mut self, separator: &str) -> Option<u8> {
        self.attempt(|args| args.accept(separator).then(|| args.small())?)
    }
}

/// Shows a daylight rule in NetWare's form.
pub struct ShowRule(pub Option<Rule>);

impl fmt::Display for ShowRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (day, time) = match self.0 {
            Some(Rule::Yearly { day, time }) => (day, Hms(time)),
            Some(Rule::OnceUtc(utc)) => return write!(f, "{:.0}", Instant::from_unix(utc)),
            Some(Rule::OnceLocal(local)) => {
                return write!(f, "{}", crate::show::Wall(Instant::from_unix(local)));
            }
            _ => return f.write_str("not set"),
        };
        let name = |month: u8| MONTHS[usize::from(month) - 1];
        match day {
            Day::Date { month, day } => write!(f, "({} {day}", name(month))?,
            Day::OnOrAfter { month, day: date, weekday }
            | Day::OnOrBefore { month, day: date, weekday } => {
                write!(f, "({} {} ", name(month), WEEKDAYS[usize::from(weekday)])?;
                match (day, WEEKS.iter().find(|(_, first)| *first == date)) {
                    (Day::OnOrAfter { .. }, Some((week, _))) => f.write_str(week)?,
                    (Day::OnOrAfter { .. }, None) => write!(f, ">= {date}")?,
                    _ if date == 31 => f.write_str("Last")?,
                    _ => write!(f, "<= {date}")?,
                }
            }
            Day::OfYear(days) => write!(f, "(day {} of the year", days + 1)?,
            _ => write!(f, "({day:?}")?,
        }
        write!(f, " {time})")
    }
}
