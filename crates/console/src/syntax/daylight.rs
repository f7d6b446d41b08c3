//! NetWare's daylight rules, read and shown.

use core::fmt;

use syncclock::Instant;
use syncclock::zone::{Day, Rule, Zone};

use super::Args;
use super::calendar::{MONTHS, WEEKDAYS};
use crate::Error;
use crate::show::Hms;

const WEEKS: [(&str, u8); 4] = [("First", 1), ("Second", 8), ("Third", 15), ("Fourth", 22)];
const RULE: &str = "a date and time, or a yearly rule such as (April Sunday First 2:00:00 am)";

impl Args<'_> {
    /// A one-off date and time, or a yearly rule.
    pub fn daylight_rule(&mut self, zone: &Zone) -> Result<Rule, Error> {
        if let Some(when) = self.dated(zone)? {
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

    /// `April 4`, `April Sunday First`, `October Sunday Last` or `October Sunday <= 31`.
    fn yearly_day(&mut self) -> Option<Day> {
        let month = self.month()?;
        let Some(weekday) = self.weekday() else {
            return Some(Day::Date { month, day: self.small()? });
        };
        if let Some(day) = self.pick(&WEEKS).or_else(|| self.field(">=")) {
            return Some(Day::OnOrAfter { month, day, weekday });
        }
        let day = if self.accept("Last") { 31 } else { self.field("<=")? };
        Some(Day::OnOrBefore { month, day, weekday })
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
