//! The forms in which `date` prints a time. `set time` reads each of them.

use core::fmt;

use syncclock::DateTime;

use super::calendar::{MONTHS, WEEKDAYS};

#[derive(Clone, Copy)]
pub enum DateForm {
    /// `Mon Dec 21 14:00:00 CET 2026`.
    Plain,
    /// `Mon, 21 Dec 2026 14:00:00 +0100`.
    Mail,
    /// `2026-12-21T14:00:00+01:00`.
    Iso,
    /// Seconds since 1970, which are read with an `@` before them.
    Unix,
}

impl DateForm {
    pub const OPTIONS: &[(&str, Self)] =
        &[("-R", Self::Mail), ("-Iseconds|-I", Self::Iso), ("+%s", Self::Unix)];

    pub fn show(self, time: DateTime, abbreviation: &str) -> impl fmt::Display {
        let ((year, month, day), (hour, minute, second)) = (time.date(), time.time());
        let month = &MONTHS[usize::from(month) - 1][..3];
        let weekday = &WEEKDAYS[usize::from(time.weekday())][..3];
        let (sign, east) = (if time.offset() < 0 { '-' } else { '+' }, time.offset().abs() / 60);
        let clock = fmt::from_fn(move |f| write!(f, "{hour:02}:{minute:02}:{second:02}"));
        fmt::from_fn(move |f| match self {
            Self::Plain => write!(f, "{weekday} {month} {day:2} {clock} {abbreviation} {year}"),
            Self::Mail => {
                let (hours, minutes) = (east / 60, east % 60);
                write!(f, "{weekday}, {day:02} {month} {year} {clock} {sign}{hours:02}{minutes:02}")
            }
            Self::Iso => write!(f, "{time:.0}"),
            Self::Unix => write!(f, "{}", time.to_instant().unix_seconds()),
        })
    }
}
