//! The formats in which an MC146818 shows the time.

use syncclock::DateTime;

/// Bits of register B.
pub const BINARY: u8 = 0x04;
pub const HOURS_24: u8 = 0x02;

const PM: u8 = 0x80;

/// A face in local time can be a day before the epoch. A century that gives less is not one.
pub const FIRST_YEAR: i32 = 1969;

/// The registers of the time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Face {
    /// Second, minute, hour, day, month and year.
    pub time: [u8; 6],
    pub century: u8,
}

impl Face {
    /// Without a century that can be believed, the year is among the hundred from `pivot_year`.
    pub fn decode(self, format: u8, pivot_year: i32) -> Option<DateTime> {
        let number = |byte: u8| match format & BINARY {
            0 => (byte & 0xf < 10 && byte < 0xa0).then(|| (byte >> 4) * 10 + (byte & 0xf)),
            _ => (byte < 100).then_some(byte),
        };
        let [second, minute, hour, day, month, year] = self.time;
        // Some hypervisors count to 23 whatever the format says.
        let hour = match (format & HOURS_24 == 0, hour & PM != 0, number(hour & !PM)?) {
            (true, pm, hour @ 1..=12) => hour % 12 + if pm { 12 } else { 0 },
            (_, false, hour) => hour,
            _ => return None,
        };
        let year = i32::from(number(year)?);
        let year = match i32::from(number(self.century).unwrap_or(0)) * 100 + year {
            year @ FIRST_YEAR.. => year,
            _ => pivot_year + (year - pivot_year).rem_euclid(100),
        };
        let time = (hour, number(minute)?, number(second).filter(|&second| second < 60)?);
        DateTime::new((year, number(month)?, number(day)?), time).ok()
    }

    /// Whether its hour is midnight in BCD and 12 hours, and noon in BCD and 24.
    pub fn is_at_twelve(self) -> bool {
        self.time[2] == 0x12
    }

    pub fn encode(time: &DateTime, format: u8) -> Self {
        let ((year, month, day), (hour, minute, second)) = (time.date(), time.time());
        let byte = |n: u8| if format & BINARY == 0 { ((n / 10) << 4) | (n % 10) } else { n };
        let hour = match format & HOURS_24 {
            0 => byte((hour + 11) % 12 + 1) | if hour < 12 { 0 } else { PM },
            _ => byte(hour),
        };
        let [century, year] = [year / 100, year % 100].map(|part| byte(part as u8));
        Self { time: [byte(second), byte(minute), hour, byte(day), byte(month), year], century }
    }
}
