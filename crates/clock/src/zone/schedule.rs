//! A zone, and its offset at any instant.

use core::fmt;

use super::error::{HOUR, ZoneError, check_saving};
use super::names::Names;
use super::rule::{self, Event, Rule};
use crate::{Instant, Span};

/// The starts and ends near a year, among them the last and the next of each. A rule can fall a week
/// outside its own year, so those may belong to the years two either side.
const NEAR: core::ops::Range<i32> = -4..6;

/// A time zone, parsed from a NetWare string (`MST7MDT`) or a POSIX TZ rule
/// (`MST7MDT,M3.2.0,M11.1.0`). It displays as its names and offset.
///
/// Daylight saving starts and ends by itself only once the zone has both dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Zone {
    pub(super) names: Names,
    /// Standard time's seconds east of UTC.
    pub(super) standard: i32,
    /// The seconds that daylight saving adds.
    pub(super) saving: i32,
    pub(super) start: Option<Rule>,
    pub(super) end: Option<Rule>,
    /// A status set by hand, and when. It holds between the transitions around that time.
    pub(super) manual: Option<(bool, i64)>,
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
        self.offset_in(utc.unix_seconds())
    }

    pub(crate) fn offset_in(&self, second: i64) -> i32 {
        self.standard + if self.is_daylight_in(second) { self.saving } else { 0 }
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
        self.is_daylight_in(utc.unix_seconds())
    }

    #[inline(never)]
    fn is_daylight_in(&self, second: i64) -> bool {
        let last = self.last_event(second);
        match (self.manual, last) {
            (Some((on, since)), _) if self.last_event(since) == last => on,
            (_, Some(last)) => !last.ends,
            // Before a pair of one-off dates, an end that comes first implies daylight saving.
            (_, None) => self.event(0, 0).is_some() && self.event(0, 1) < self.event(0, 0),
        }
    }

    /// The first instant after `utc` at which daylight saving goes on or off.
    pub fn next_transition(&self, utc: Instant) -> Option<Instant> {
        self.next_change(utc.unix_seconds()).map(Instant::from_unix)
    }

    #[inline(never)]
    pub(crate) fn next_change(&self, second: i64) -> Option<i64> {
        let (on, year, mut next) = (self.is_daylight_in(second), rule::year_of(second), None);
        for index in NEAR {
            let Event { at, .. } = self.event(year, index)?;
            if at > second && next.is_none_or(|next| at < next) && self.is_daylight_in(at) != on {
                next = Some(at);
            }
        }
        next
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
        Ok(Self { saving: check_saving(seconds)?, ..self })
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
        let ((timezone_offset, daylight_offset), (string, tzname)) = (self.offsets(), self.names());
        ZoneFields {
            daylight: self.has_daylight_name(),
            timezone_offset,
            tzname,
            timezone_string: *string,
            daylight_offset,
            daylight_on_off: self.is_daylight_at(utc),
            start_ds_time: self.next_event(utc, false),
            stop_ds_time: self.next_event(utc, true),
        }
    }

    /// Standard time's seconds west of UTC, and those that daylight saving adds.
    pub(crate) fn offsets(&self) -> (i32, i32) {
        (-self.standard, self.saving)
    }

    /// The zone string and the names, and where each name begins.
    pub(crate) fn names(&self) -> (&[u8; 80], [u8; 2]) {
        (&self.names.bytes, self.names.starts)
    }

    pub(crate) fn has_daylight_name(&self) -> bool {
        !self.names.daylight().is_empty()
    }

    /// When daylight saving is next scheduled to end, or to start.
    pub(crate) fn next_event(&self, utc: Instant, ends: bool) -> Option<Instant> {
        let (now, year) = (utc.unix_seconds(), rule::year_of(utc.unix_seconds()));
        let events = NEAR.filter_map(|index| self.event(year, index));
        let later = events.filter(|event| event.at > now && event.ends == ends);
        later.map(|event| event.at).min().map(Instant::from_unix)
    }

    /// The UTC at which this zone shows the local time that `old` shows at `now`. A status that has
    /// just been set by hand moves there too, since that may be across a transition.
    pub(crate) fn take_over_from(&mut self, old: &Self, now: Instant) -> Instant {
        let local = old.to_local(now);
        match &mut self.manual {
            Some(manual) if Some(*manual) != old.manual => {
                let offset = self.standard + if manual.0 { self.saving } else { 0 };
                let utc = local - Span::from_secs(offset.into());
                manual.1 = utc.unix_seconds();
                utc
            }
            _ => self.to_utc_near(local, now),
        }
    }

    /// A complete schedule decides the status afresh.
    fn rescheduled(self) -> Self {
        Self { manual: self.manual.filter(|_| self.start.is_none() || self.end.is_none()), ..self }
    }

    /// A start, or at an odd `index` an end, counted from the start in `year`.
    #[inline(never)]
    fn event(&self, year: i32, index: i32) -> Option<Event> {
        let (start, end, ends) = (self.start.as_ref()?, self.end.as_ref()?, index & 1 == 1);
        let (rule, saving) = if ends { (end, self.saving) } else { (start, 0) };
        Some(rule.event(year + (index >> 1), self.standard + saving, ends))
    }

    /// The last event up to `second`.
    #[inline(never)]
    fn last_event(&self, second: i64) -> Option<Event> {
        let (year, mut last) = (rule::year_of(second), None);
        for index in NEAR {
            let event = self.event(year, index)?;
            if event.at <= second && last < Some(event) {
                last = Some(event);
            }
        }
        last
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
