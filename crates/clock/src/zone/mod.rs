//! Local time: a zone's offset from UTC, its names and its daylight saving.
//!
//! A [`Zone`] is a plain value that answers for any instant. Nothing is scheduled, so a
//! transition is never late, never moves UTC, and survives any step of the clock.
//!
//! ```
//! use syncclock::{Instant, zone::Zone};
//!
//! let sydney: Zone = "AEST-10AEDT,M10.1.0,M4.1.0/3".parse()?;
//! let new_year = Instant::from_unix(1_514_764_800);
//! assert_eq!(sydney.offset_at(new_year), 11 * 3600);
//! assert_eq!(sydney.name_at(new_year), "AEDT");
//! # Ok::<(), syncclock::zone::ZoneError>(())
//! ```
//!
//! A *local* time is passed as the [`Instant`] at which a UTC clock would show the same reading.

mod names;
mod parse;
mod rule;

use core::fmt;

pub use rule::{Day, Rule};

use crate::{Instant, Span};
use names::Names;
use rule::Event;

const HOUR: i32 = 3600;
const DAY: i32 = 24 * HOUR;
/// The largest offset that POSIX allows, 24:59:59.
const MAX_OFFSET: i32 = 25 * HOUR - 1;

/// Why a zone or a daylight setting was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ZoneError {
    /// A name is missing, or its `<` is not closed.
    #[error("a zone starts with a name, as in MST7MDT or <+03>-3")]
    Name,
    /// The names do not fit.
    #[error("a zone's two names may take {} bytes together", names::MAX_NAMES)]
    NamesTooLong,
    /// The offset is missing or out of range.
    #[error("a zone's name is followed by its hours west of UTC, [+|-]h[:m[:s]] up to 24:59:59")]
    Offset,
    /// The daylight offset is out of range.
    #[error("a daylight offset is at most 24:59:59 either way")]
    DaylightOffset,
    /// The text after the names is not a pair of rules.
    #[error("the names may be followed by ,START,END, each Mm.w.d, Jn or n with an optional /time")]
    Rules,
    /// A rule's day is out of range.
    #[error("a yearly rule needs a day that every year has")]
    Day,
    /// A rule's time is out of range.
    #[error("a rule's time is [+|-]h[:m[:s]], within 167:59:59 of midnight")]
    Time,
}

/// A time zone, parsed from a NetWare string (`MST7MDT`) or a POSIX TZ rule
/// (`MST7MDT,M3.2.0,M11.1.0`). It displays as its names and offset.
///
/// Daylight saving starts and ends by itself only once the zone has both dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Zone {
    names: Names,
    /// Standard time's seconds east of UTC.
    standard: i32,
    /// The seconds that daylight saving adds.
    saving: i32,
    start: Option<Rule>,
    end: Option<Rule>,
    /// A status set by hand, and when. It holds between the transitions around that time.
    manual: Option<(bool, i64)>,
}

/// The zone's part of NetWare's synchronized clock structure, under NetWare's names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ZoneFields {
    /// Whether the zone has a daylight name.
    pub daylight: bool,
    /// Standard time's seconds *west* of UTC.
    pub timezone_offset: i32,
    /// Where the standard and daylight names begin in `timezone_string`.
    pub tzname: [u8; 2],
    /// The zone string and the two names, each ended by a NUL.
    pub timezone_string: [u8; 80],
    /// The seconds that daylight saving adds.
    pub daylight_offset: i32,
    /// Whether daylight saving is in force.
    pub daylight_on_off: bool,
    /// When daylight saving is next scheduled to start.
    pub start_ds_time: Option<Instant>,
    /// When daylight saving is next scheduled to end.
    pub stop_ds_time: Option<Instant>,
}

impl Zone {
    /// UTC itself.
    pub const UTC: Self =
        Self { names: Names::UTC, standard: 0, saving: HOUR, start: None, end: None, manual: None };

    /// Seconds east of UTC at `utc`, daylight saving included.
    pub fn offset_at(&self, utc: Instant) -> i32 {
        self.standard + if self.is_daylight_at(utc) { self.saving } else { 0 }
    }

    /// The abbreviation in force at `utc`.
    pub fn name_at(&self, utc: Instant) -> &str {
        match self.names.daylight() {
            name if !name.is_empty() && self.is_daylight_at(utc) => name,
            _ => self.names.standard(),
        }
    }

    /// Whether daylight saving is in force at `utc`.
    pub fn is_daylight_at(&self, utc: Instant) -> bool {
        let (last, next) = self.events_around(utc.unix_seconds());
        match (self.manual, last) {
            (Some((on, since)), _) if self.events_around(since).0 == last => on,
            (_, Some(last)) => !last.ends,
            // Before a pair of one-off dates, an end that comes first implies daylight saving.
            (_, None) => next.is_some_and(|next| next.ends),
        }
    }

    /// The first instant after `utc` at which daylight saving goes on or off.
    pub fn next_transition(&self, utc: Instant) -> Option<Instant> {
        let (now, on) = (utc.unix_seconds(), self.is_daylight_at(utc));
        let later = self.events(now).filter(|event| event.at > now);
        later.map(Event::instant).filter(|&at| self.is_daylight_at(at) != on).min()
    }

    /// The local time at `utc`.
    pub fn to_local(&self, utc: Instant) -> Instant {
        utc + Span::from_secs(self.offset_at(utc).into())
    }

    /// The UTC of a local time. As in RFC 5545, a repeated time means its first occurrence, and a
    /// skipped time is read with the offset from before the gap, so that 02:30 becomes 03:30.
    pub fn to_utc(&self, local: Instant) -> Instant {
        self.to_utc_near(local, Instant::from_unix(i64::MIN))
    }

    /// Like [`to_utc`](Self::to_utc), but a repeated time means the occurrence nearer to `near`.
    pub fn to_utc_near(&self, local: Instant, near: Instant) -> Instant {
        let back = |offset: i32| local - Span::from_secs(offset.into());
        let first = back(self.standard + self.saving.max(0));
        let second = back(self.standard + self.saving.min(0));
        let midway = first + Span::from_millis(i64::from(self.saving.abs()) * 500);
        let shows = |utc| self.to_local(utc) == local;
        if shows(first) && (near < midway || !shows(second)) { first } else { second }
    }

    /// NetWare's `SET TIME ZONE`: `new`, with this zone's daylight settings where `new` names
    /// daylight saving but leaves them out.
    #[must_use]
    pub fn with_time_zone(self, new: Self) -> Self {
        if new.names.daylight().is_empty() || new.start.is_some() {
            return new;
        }
        let saving = if new.saving == HOUR { self.saving } else { new.saving };
        Self { names: new.names, standard: new.standard, saving, ..self }
    }

    /// This zone with daylight saving adding `seconds`, which may be negative.
    pub fn with_daylight_offset(self, seconds: i32) -> Result<Self, ZoneError> {
        if !(-MAX_OFFSET..=MAX_OFFSET).contains(&seconds) {
            return Err(ZoneError::DaylightOffset);
        }
        Ok(Self { saving: seconds, ..self })
    }

    /// This zone with daylight saving starting by `rule`, in standard time.
    pub fn with_daylight_start(self, rule: Rule) -> Result<Self, ZoneError> {
        Ok(Self { start: Some(rule.checked()?), ..self }.rescheduled())
    }

    /// This zone with daylight saving ending by `rule`, in daylight time.
    pub fn with_daylight_end(self, rule: Rule) -> Result<Self, ZoneError> {
        Ok(Self { end: Some(rule.checked()?), ..self }.rescheduled())
    }

    /// This zone with daylight saving on or off at `now`, until the next scheduled start or end.
    #[must_use]
    pub fn with_daylight_status(self, on: bool, now: Instant) -> Self {
        Self { manual: Some((on, now.unix_seconds())), ..self }
    }

    /// The rules by which daylight saving starts and ends.
    pub fn daylight_rules(&self) -> (Option<Rule>, Option<Rule>) {
        (self.start, self.end)
    }

    /// What NetWare's structure says of the zone at `utc`.
    pub fn fields(&self, utc: Instant) -> ZoneFields {
        let now = utc.unix_seconds();
        let next = |ends| {
            let later = self.events(now).filter(|event| event.at > now && event.ends == ends);
            later.min().map(Event::instant)
        };
        ZoneFields {
            daylight: !self.names.daylight().is_empty(),
            timezone_offset: -self.standard,
            tzname: self.names.starts,
            timezone_string: self.names.bytes,
            daylight_offset: self.saving,
            daylight_on_off: self.is_daylight_at(utc),
            start_ds_time: next(false),
            stop_ds_time: next(true),
        }
    }

    /// A complete schedule decides the status afresh.
    fn rescheduled(self) -> Self {
        Self { manual: self.manual.filter(|_| self.start.is_none() || self.end.is_none()), ..self }
    }

    /// The starts and ends near `now`, among them the last and the next of each. A rule can fall
    /// a week outside its own year, so those may belong to the years two either side.
    fn events(&self, now: i64) -> impl Iterator<Item = Event> {
        let rules = self.start.zip(self.end);
        let first_year = rule::year_of(now) - 2;
        (0..10).map_while(move |i| {
            let (start, end) = rules?;
            let ends = i % 2 == 1;
            let (rule, saving) = if ends { (end, self.saving) } else { (start, 0) };
            Some(rule.event(first_year + i / 2, self.standard + saving, ends))
        })
    }

    /// The last event up to `now` and the first after it.
    fn events_around(&self, now: i64) -> (Option<Event>, Option<Event>) {
        let (mut last, mut next) = (None, None);
        for event in self.events(now) {
            if event.at <= now {
                last = last.max(Some(event));
            } else if next.is_none_or(|next| event < next) {
                next = Some(event);
            }
        }
        (last, next)
    }
}

impl Default for Zone {
    fn default() -> Self {
        Self::UTC
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.names.string())
    }
}
