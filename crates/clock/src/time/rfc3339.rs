//! [`DateTime`] and [`Instant`] as RFC 3339 text.

use core::fmt::{self, Alignment};
use core::str::FromStr;

use super::text::pad;
use super::{DateError, DateTime, Instant};

/// Nine decimals unless a precision asks for fewer. An offset shows its seconds only if it has any.
impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places = f.precision().unwrap_or(9).min(9);
        pad(f, Alignment::Left, &|out| self.print(out, places))
    }
}

impl DateTime {
    fn print(&self, f: &mut dyn fmt::Write, places: usize) -> fmt::Result {
        let ((year, month, day), (hour, minute, second)) = (self.date(), self.time());
        write!(f, "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")?;
        if places > 0 {
            write!(f, ".{:0places$}", self.nanosecond() / 10u32.pow(9 - places as u32))?;
        }
        let Some(offset) = self.offset else { return f.write_str("Z") };
        let (sign, offset) = (if offset < 0 { '-' } else { '+' }, offset.unsigned_abs());
        write!(f, "{sign}{:02}:{:02}", offset / 3600, offset / 60 % 60)?;
        match offset % 60 {
            0 => Ok(()),
            seconds => write!(f, ":{seconds:02}"),
        }
    }
}

/// RFC 3339, or `@` and the Unix time outside the years of a [`DateTime`].
impl fmt::Display for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match DateTime::from_instant(*self) {
            Ok(date) => date.fmt(f),
            Err(_) => pad(f, Alignment::Left, &|out| write!(out, "@{}", self.since_epoch())),
        }
    }
}

impl fmt::Debug for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Takes either letter case, and a space for the `T`. Decimals after the ninth are dropped.
impl FromStr for DateTime {
    type Err = DateError;

    fn from_str(text: &str) -> Result<Self, DateError> {
        let mut text = Cursor(text.as_bytes());
        let year = i32::from(text.pair(b"")?) * 100 + i32::from(text.pair(b"")?);
        let date = (year, text.pair(b"-")?, text.pair(b"-")?);
        let time = (text.pair(b"Tt ")?, text.pair(b":")?, text.pair(b":")?);
        let nanosecond = if text.take(b".").is_some() { text.decimals()? } else { 0 };
        let offset = match text.take(b"Zz+-").ok_or(DateError::Syntax)? {
            b'+' => Some(text.offset()?),
            b'-' => Some(-text.offset()?),
            _ => None,
        };
        if !text.0.is_empty() {
            return Err(DateError::Syntax);
        }
        Self::checked(date, time, nanosecond, offset)
    }
}

struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    /// Consumes the next byte if it is one of `any`.
    fn take(&mut self, any: &[u8]) -> Option<u8> {
        let (first, rest) = self.0.split_first().filter(|(first, _)| any.contains(first))?;
        self.0 = rest;
        Some(*first)
    }

    fn digit(&mut self) -> Result<u8, DateError> {
        self.take(b"0123456789").map(|digit| digit - b'0').ok_or(DateError::Syntax)
    }

    /// Two digits, after one of `separators` if any are given.
    fn pair(&mut self, separators: &[u8]) -> Result<u8, DateError> {
        if !separators.is_empty() {
            self.take(separators).ok_or(DateError::Syntax)?;
        }
        Ok(self.digit()? * 10 + self.digit()?)
    }

    fn decimals(&mut self) -> Result<u32, DateError> {
        let mut weight = 100_000_000;
        let mut nanos = u32::from(self.digit()?) * weight;
        while let Ok(digit) = self.digit() {
            weight /= 10;
            nanos += u32::from(digit) * weight;
        }
        Ok(nanos)
    }

    fn offset(&mut self) -> Result<i32, DateError> {
        let (hours, minutes) = (self.pair(b"")?, self.pair(b":")?);
        let seconds = if self.0.is_empty() { 0 } else { self.pair(b":")? };
        if minutes > 59 || seconds > 59 {
            return Err(DateError::Syntax);
        }
        Ok((i32::from(hours) * 60 + i32::from(minutes)) * 60 + i32::from(seconds))
    }
}
