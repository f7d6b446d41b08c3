//! Dates and times of day, as people and programs write them.

use syncclock::{DateTime, Instant, Span};

use super::Args;
use crate::Error;

pub const MONTHS: [&str; 12] = [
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
pub const WEEKDAYS: [&str; 7] =
    ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];

pub type Date = (i32, u8, u8);

/// A time of day, not yet checked.
pub struct Time {
    hms: (u8, u8, u8),
    nanos: i64,
}

impl Time {
    pub fn on(&self, date: Date) -> Result<Instant, Error> {
        if self.hms.2 == 60 {
            return Err(Error::Refused("second 60 cannot be set: use second 59 and `leap insert`"));
        }
        Ok(DateTime::new(date, self.hms)?.to_instant() + Span::from_nanos(self.nanos))
    }
}

/// Two numbers and a year, which may be day and month in either order.
pub struct Numeric {
    first: u8,
    second: u8,
    year: i32,
    pub separator: char,
}

impl Numeric {
    /// Whether the other order would give another date. With full stops the day is always first.
    pub fn is_ambiguous(&self) -> bool {
        self.separator != '.' && self.first != self.second && self.first.max(self.second) <= 12
    }

    fn date(&self) -> Date {
        match self.separator == '.' || self.first > 12 {
            true => (self.year, self.second, self.first),
            false => (self.year, self.first, self.second),
        }
    }
}

impl Args<'_> {
    /// ISO 8601's basic form, `20161231T235950`.
    pub(super) fn compact(&mut self) -> Option<(Date, Time)> {
        let split = |n: u32| (n / 10_000, (n / 100 % 100) as u8, (n % 100) as u8);
        let (year, month, day) = split(self.digits(8..=8)?);
        self.accept("T");
        let (hour, minute, second) = split(self.digits(6..=6)?);
        let time = Time { hms: (hour as u8, minute, second), nanos: self.fraction()? };
        Some(((year as i32, month, day), time))
    }

    /// `1993-04-30`, `4/30/93`, `30.4.1993`, `April 30, 1993`, `30 April 1993` or `30-Apr-93`.
    pub(super) fn date(&mut self) -> Option<Date> {
        if let Some(year) = self.digits(4..=4) {
            return Some((year as i32, self.field("-|/|.")?, self.field("-|/|.")?));
        }
        if let Some(numeric) = self.attempt(Self::numeric) {
            return Some(numeric.date());
        }
        let (month, day) = self.month_and_day()?;
        if self.accept("-|/") {
            return Some((self.year()?, month, day));
        }
        self.accept(",");
        Some((self.digits(4..=4)? as i32, month, day))
    }

    pub(super) fn numeric(&mut self) -> Option<Numeric> {
        let (first, separator) = (self.small()?, self.0.get(..1)?);
        let second = self.field(["/", ".", "-"].into_iter().find(|&it| it == separator)?)?;
        let year = self.accept(separator).then(|| self.year())??;
        Some(Numeric { first, second, year, separator: separator.chars().next()? })
    }

    /// A month's name and a day, in either order.
    pub(super) fn month_and_day(&mut self) -> Option<(u8, u8)> {
        if let Some(month) = self.month() {
            return Some((month, self.small()?));
        }
        let day = self.small()?;
        self.accept("-|/|.");
        Some((self.month()?, day))
    }

    /// Two digits mean 1980 to 2079, as in NetWare.
    fn year(&mut self) -> Option<i32> {
        let year = self.digits(4..=4).or_else(|| Some(1980 + (self.digits(2..=2)? + 20) % 100))?;
        Some(year as i32)
    }

    /// `h:m[:s[.f]] [am|pm]`, or `h am`.
    pub(super) fn time(&mut self) -> Option<Time> {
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

    pub(super) fn month(&mut self) -> Option<u8> {
        Some(self.named(&MONTHS)? + 1)
    }

    /// From 0 for Sunday.
    pub(super) fn weekday(&mut self) -> Option<u8> {
        self.named(&WEEKDAYS)
    }

    /// The index of a name, given whole or cut to three letters or more.
    fn named(&mut self, names: &[&str]) -> Option<u8> {
        let length = self.0.bytes().take_while(u8::is_ascii_alphabetic).count();
        let word = self.0.get(..length).filter(|_| length >= 3)?;
        let begins =
            |name: &&str| name.get(..length).is_some_and(|it| it.eq_ignore_ascii_case(word));
        let index = names.iter().position(begins)?;
        self.take(length);
        self.accept(".");
        Some(index as u8)
    }

    pub(super) fn small(&mut self) -> Option<u8> {
        Some(self.digits(1..=2)? as u8)
    }

    /// A small number after a separator.
    pub(super) fn field(&mut self, separator: &str) -> Option<u8> {
        self.attempt(|args| args.accept(separator).then(|| args.small())?)
    }
}
