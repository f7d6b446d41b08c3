//! Zones from strings, and from files, which end with a string. NetWare's strings are POSIX's
//! without the rules, and with freer names.
//!
//! ```text
//! zone = name offset [name [offset] ["," rule "," rule]]
//! rule = ("M" month "." week "." weekday | "J" day | day) ["/" time]
//! ```

use core::ops::RangeInclusive;
use core::str::FromStr;

use super::error::{FileError, HOUR, MAX_NAMES, ZoneError, check_saving};
use super::rule::{COMMON_YEAR, Day, Rule};
use super::schedule::Zone;
use super::tzif::Table;

impl FromStr for Zone {
    type Err = ZoneError;

    fn from_str(text: &str) -> Result<Self, ZoneError> {
        let mut zone = Self::UTC;
        zone.parse(&mut Cursor(text.as_bytes().trim_ascii())).map(|()| zone)
    }
}

impl Zone {
    /// The zone of a TZif file (RFC 9636, versions 1 to 4), such as `/etc/localtime`.
    ///
    /// The file is checked here, and then read in place. The transitions that it lists count, past
    /// and future, and after them its closing rule. The zone displays as that rule's names.
    pub fn from_tzif(file: &'static [u8]) -> Result<Self, ZoneError> {
        let mut zone = Self::UTC;
        zone.load(file)?;
        Ok(zone)
    }

    #[inline(never)]
    fn load(&mut self, file: &'static [u8]) -> Result<(), FileError> {
        let (table, rule) = Table::open(file)?;
        self.table = Some(table).filter(|table| table.len() > 0);
        let parsed = match rule {
            [] => self.stay_in_last_period(table),
            _ => self.parse(&mut Cursor(rule)),
        };
        let is_whole = rule.is_ascii() && self.has_daylight_name() == self.start.is_some();
        if parsed.is_ok() && is_whole { Ok(()) } else { Err(FileError::Rule) }
    }

    /// The rule for a file that has none, as `<CET>-01:00:00`.
    #[inline(never)]
    fn stay_in_last_period(&mut self, table: Table) -> Result<(), ZoneError> {
        self.standard = table.period(table.len()).offset;
        let (name, seconds) = (table.name(table.len()), self.standard.unsigned_abs());
        let mut quoted = [b'<'; MAX_NAMES + 2];
        quoted.iter_mut().skip(1).zip(name.bytes().chain(*b">")).for_each(|(to, from)| *to = from);
        let mut west = if self.standard > 0 { *b"-00:00:00" } else { *b"+00:00:00" };
        for (place, part) in [(1, seconds / 3600), (4, seconds / 60 % 60), (7, seconds % 60)] {
            west[place] += (part / 10) as u8;
            west[place + 1] += (part % 10) as u8;
        }
        self.names.set(quoted.get(..name.len() + 2).unwrap_or_default(), &west, b"")
    }

    /// Fills in a zone that is UTC, where it lies: a small stack has no room for copies.
    #[inline(never)]
    fn parse(&mut self, text: &mut Cursor<'_>) -> Result<(), ZoneError> {
        let name = text.name().filter(|name| !name.is_empty()).ok_or(ZoneError::Name)?;
        let is_utc = name.eq_ignore_ascii_case(b"UTC") || name.eq_ignore_ascii_case(b"GMT");
        if is_utc && text.0.is_empty() {
            text.0 = b"0";
        }
        let (west, offset) = text.time(24).ok_or(ZoneError::Offset)?;
        let daylight = text.name().ok_or(ZoneError::Name)?;
        self.names.set(name, offset, daylight)?;
        self.standard = -west;

        if !daylight.is_empty() {
            if text.0.first().is_some_and(starts_offset) {
                let (daylight_west, _) = text.time(24).ok_or(ZoneError::Offset)?;
                self.saving = check_saving(west - daylight_west)?;
            }
            if !text.0.is_empty() {
                self.start = Some(text.rule()?.checked()?);
                self.end = Some(text.rule()?.checked()?);
            }
        }
        match text.0 {
            [] => Ok(()),
            _ if daylight.is_empty() => Err(ZoneError::Offset),
            _ => Err(ZoneError::Rules),
        }
    }
}

fn starts_offset(byte: &u8) -> bool {
    matches!(byte, b'+' | b'-' | b':' | b'0'..=b'9')
}

/// The text still to be read. Names, times and commas take the spaces that follow them.
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn eat(&mut self, wanted: u8) -> bool {
        let found = self.0.split_first().filter(|(byte, _)| byte.eq_ignore_ascii_case(&wanted));
        found.map(|(_, rest)| self.0 = rest).is_some()
    }

    fn take_while(&mut self, wanted: fn(&u8) -> bool) -> usize {
        let length = self.0.iter().take_while(|byte| wanted(byte)).count();
        self.0 = self.0.get(length..).unwrap_or_default();
        length
    }

    /// Ends a token that began at `start`, and returns it.
    fn token(&mut self, start: &'a [u8]) -> Option<&'a [u8]> {
        let token = start.get(..start.len() - self.0.len());
        self.0 = self.0.trim_ascii_start();
        token
    }

    /// A name as written, which is empty if there is none.
    fn name(&mut self) -> Option<&'a [u8]> {
        fn in_name(byte: &u8) -> bool {
            *byte > b' ' && !matches!(byte, b'<' | b'>' | b',' | 0x7f)
        }
        let start = self.0;
        if !self.eat(b'<') {
            // A full stop would let `IST-5.5` pass for something that it is not.
            self.take_while(|byte| in_name(byte) && !starts_offset(byte) && *byte != b'.');
        } else if self.take_while(in_name) == 0 || !self.eat(b'>') {
            return None;
        }
        self.token(start)
    }

    fn number(&mut self, range: RangeInclusive<u16>) -> Option<u16> {
        let start = self.0;
        let digits = self.take_while(u8::is_ascii_digit);
        let most = if *range.end() < 100 { 2 } else { 3 };
        let digits = start.get(..digits).filter(|_| (1..=most).contains(&digits))?;
        let value = digits.iter().fold(0, |value, digit| value * 10 + u16::from(digit - b'0'));
        range.contains(&value).then_some(value)
    }

    /// `[+|-]h[:m[:s]]` in seconds, and as written. NetWare lets `0:30` lose its hour.
    fn time(&mut self, max_hours: u16) -> Option<(i32, &'a [u8])> {
        let start = self.0;
        let negative = !self.eat(b'+') && self.eat(b'-');
        let hours = if self.0.starts_with(b":") { 0 } else { self.number(0..=max_hours)? };
        let mut seconds = i32::from(hours);
        for _ in 0..2 {
            seconds = seconds * 60 + if self.eat(b':') { self.number(0..=59)?.into() } else { 0 };
        }
        Some((if negative { -seconds } else { seconds }, self.token(start)?))
    }

    fn rule(&mut self) -> Result<Rule, ZoneError> {
        let day = self.day().ok_or(ZoneError::Rules)?;
        let time = if self.eat(b'/') { self.time(167).ok_or(ZoneError::Time)?.0 } else { 2 * HOUR };
        self.0 = self.0.trim_ascii_start();
        Ok(Rule::Yearly { day, time })
    }

    fn day(&mut self) -> Option<Day> {
        self.eat(b',').then_some(())?;
        self.0 = self.0.trim_ascii_start();
        if self.eat(b'J') {
            // Jn never counts 29 February, so it names the same date in every year.
            let new_year = datealgo::date_to_rd((COMMON_YEAR, 1, 1));
            let days = i32::from(self.number(1..=365)?) - 1;
            let (_, month, day) = datealgo::rd_to_date(new_year + days);
            return Some(Day::Date { month, day });
        }
        if !self.eat(b'M') {
            return self.number(0..=365).map(Day::OfYear);
        }
        let month = self.number(1..=12)? as u8;
        let mut field = |range| self.eat(b'.').then(|| self.number(range))?.map(|n| n as u8);
        Some(match (field(1..=5)?, field(0..=6)?) {
            (5, weekday) => Day::OnOrBefore { month, day: 31, weekday },
            (week, weekday) => Day::OnOrAfter { month, day: 7 * week - 6, weekday },
        })
    }
}
