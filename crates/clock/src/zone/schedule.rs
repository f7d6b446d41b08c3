//! A zone, and its offset at any instant.

use core::fmt;

use super::error::{HOUR, ZoneError, check_saving};
use super::names::Names;
use super::rule::{self, Event, Rule};
use super::tzif::{OFFSETS, Table};
use crate::{Instant, Span};

/// The starts and ends near a year, among them the last and the next of each. A rule can fall a week
/// outside its own year, so those may belong to the years two either side.
const NEAR: core::ops::Range<i32> = -4..6;

/// A time zone, parsed from a NetWare string (`MST7MDT`) or a POSIX TZ rule
/// (`MST7MDT,M3.2.0,M11.1.0`), or read from a [TZif file](Self::from_tzif). It displays as its
/// names and offset.
///
/// Daylight saving starts and ends by itself only once the zone has both dates. Setting a date or
/// the daylight offset leaves a file's zone with its closing rule alone.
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
    /// A file's transitions. The rule above holds from the last of them.
    pub(super) table: Option<Table>,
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
    pub const UTC: Self = Self {
        names: Names::UTC,
        standard: 0,
        saving: HOUR,
        start: None,
        end: None,
        manual: None,
        table: None,
    };

    /// Seconds east of UTC at `utc`, daylight saving included.
    pub fn offset_at(&self, utc: Instant) -> i32 {
        self.offset_in(utc.unix_seconds())
    }

    pub(crate) fn offset_in(&self, second: i64) -> i32 {
        let (standard, saving) = self.seasons(second);
        standard + if self.is_daylight_in(second) { saving } else { 0 }
    }

    /// The table and the index of its period that holds `second`, unless the rule decides there.
    fn listed(&self, second: i64) -> Option<(&Table, usize)> {
        let table = self.table.as_ref()?;
        Some((table, table.index_at(second))).filter(|&(_, index)| index < table.len())
    }

    /// Standard time's seconds east of UTC at `second`, and those that daylight saving adds.
    #[inline(never)]
    pub(crate) fn seasons(&self, second: i64) -> (i32, i32) {
        let Some((table, index)) = self.listed(second) else { return (self.standard, self.saving) };
        let offset = |daylight| Some(table.period(table.season(index, daylight)?).offset);
        let standard = offset(false).unwrap_or(table.period(index).offset - self.saving);
        (standard, offset(true).map_or(self.saving, |daylight| daylight - standard))
    }

    /// Whether the zone follows transitions that a file lists, and not a rule alone.
    pub fn has_listed_transitions(&self) -> bool {
        self.table.is_some()
    }

    /// The abbreviation in force at `utc`.
    pub fn name_at(&self, utc: Instant) -> &str {
        let on = self.is_daylight_at(utc);
        if let Some((table, index)) = self.listed(utc.unix_seconds()) {
            return table.name(table.season(index, on).unwrap_or(index));
        }
        match self.names.daylight() {
            name if !name.is_empty() && on => name,
            _ => self.names.standard(),
        }
    }

    /// Whether daylight saving is in force at `utc`.
    pub fn is_daylight_at(&self, utc: Instant) -> bool {
        self.is_daylight_in(utc.unix_seconds())
    }

    #[inline(never)]
    fn is_daylight_in(&self, second: i64) -> bool {
        let manual = self.manual_around(second);
        if let Some((table, index)) = self.listed(second) {
            return manual.map_or(table.period(index).daylight, |&(on, _)| on);
        }
        let last = self.last_event(second);
        match (manual, last) {
            (Some(&(on, since)), _) if self.last_event(since) == last => on,
            (_, Some(last)) => !last.ends,
            // Before a pair of one-off dates, an end that comes first implies daylight saving.
            (_, None) => self.event(0, 0).is_some() && self.event(0, 1) < self.event(0, 0),
        }
    }

    /// The status that was set by hand, unless a listed transition lies between then and `second`.
    fn manual_around(&self, second: i64) -> Option<&(bool, i64)> {
        let index = |second| self.table.map(|table| table.index_at(second));
        self.manual.as_ref().filter(|&&(_, since)| index(since) == index(second))
    }

    /// The first instant after `utc` at which daylight saving goes on or off, or the offset changes.
    pub fn next_transition(&self, utc: Instant) -> Option<Instant> {
        self.next_change(utc.unix_seconds()).map(Instant::from_unix)
    }

    #[inline]
    pub(crate) fn next_change(&self, second: i64) -> Option<i64> {
        self.next_listed_change(second).or_else(|| self.next_ruled_change(self.ruled_from(second)))
    }

    /// The later of `second` and the last listed transition.
    fn ruled_from(&self, second: i64) -> i64 {
        let last = self.table.and_then(|table| table.transition(table.len() - 1));
        last.map_or(second, |last| last.max(second))
    }

    #[inline(never)]
    fn next_listed_change(&self, second: i64) -> Option<i64> {
        let (table, mut index) = self.listed(second)?;
        let (offset, on) = (self.offset_in(second), self.is_daylight_in(second));
        loop {
            let at = table.transition(index)?;
            if self.is_daylight_in(at) != on || self.offset_in(at) != offset {
                return Some(at);
            }
            index += 1;
        }
    }

    #[inline(never)]
    fn next_ruled_change(&self, second: i64) -> Option<i64> {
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
        let (before, after) = self.offsets_around(local.unix_seconds());
        let back = |offset: i32| local - Span::from_secs(offset.into());
        let (first, second) = (back(before.max(after)), back(before.min(after)));
        let midway = first + Span::from_millis(i64::from(before.abs_diff(after)) * 500);
        let shows = |utc| self.to_local(utc) == local;
        if shows(first) && (near < midway || !shows(second)) { first } else { second }
    }

    /// Two offsets, one of which is in force when local clocks show `wall`. If they repeat or skip
    /// it, these are the offsets on either side of that change.
    #[inline(never)]
    fn offsets_around(&self, wall: i64) -> (i32, i32) {
        // A status set by hand can add a daylight offset to the largest that a file may list.
        let earliest = wall.saturating_sub(2 * i64::from(*OFFSETS.end()));
        if let Some((table, first)) = self.listed(earliest) {
            let mut before = self.offset_in(earliest);
            for at in (first..).map_while(|index| table.transition(index)) {
                let after = self.offset_in(at);
                if wall < at.saturating_add(before.max(after).into()) {
                    return (before, after);
                }
                before = after;
            }
        }
        (self.standard, self.standard + self.saving)
    }

    /// NetWare's `SET TIME ZONE`: `new`, with this zone's daylight settings where `new` names
    /// daylight saving but leaves them out.
    #[must_use]
    pub fn with_time_zone(self, new: Self) -> Self {
        if new.names.daylight().is_empty() || new.start.is_some() {
            return new;
        }
        let saving = if new.saving == HOUR { self.saving } else { new.saving };
        Self { names: new.names, standard: new.standard, saving, table: None, ..self }
    }

    /// This zone with daylight saving adding `seconds`, which may be negative.
    pub fn with_daylight_offset(self, seconds: i32) -> Result<Self, ZoneError> {
        Ok(Self { saving: check_saving(seconds)?, table: None, ..self })
    }

    /// This zone with daylight saving starting by `rule`, in standard time.
    pub fn with_daylight_start(self, rule: Rule) -> Result<Self, ZoneError> {
        Ok(Self { start: Some(rule.checked()?), table: None, ..self }.rescheduled())
    }

    /// This zone with daylight saving ending by `rule`, in daylight time.
    pub fn with_daylight_end(self, rule: Rule) -> Result<Self, ZoneError> {
        Ok(Self { end: Some(rule.checked()?), table: None, ..self }.rescheduled())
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

    /// What NetWare's structure says of the zone at `utc`. For a file's zone, the string and the
    /// names are those of its closing rule, whatever the date.
    pub fn fields(&self, utc: Instant) -> ZoneFields {
        let (standard, daylight_offset) = self.seasons(utc.unix_seconds());
        let (string, tzname) = self.names();
        ZoneFields {
            daylight: self.has_daylight_name(),
            timezone_offset: -standard,
            tzname,
            timezone_string: *string,
            daylight_offset,
            daylight_on_off: self.is_daylight_at(utc),
            start_ds_time: self.next_event(utc, false),
            stop_ds_time: self.next_event(utc, true),
        }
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
        if let Some((table, first)) = self.listed(utc.unix_seconds()) {
            let flips = |&index: &usize| {
                table.period(index).daylight == ends && table.period(index + 1).daylight != ends
            };
            if let Some(index) = (first..table.len()).find(flips) {
                return table.transition(index).map(Instant::from_unix);
            }
        }
        let now = self.ruled_from(utc.unix_seconds());
        let year = rule::year_of(now);
        let events = NEAR.filter_map(|index| self.event(year, index));
        let later = events.filter(|event| event.at > now && event.ends == ends);
        later.map(|event| event.at).min().map(Instant::from_unix)
    }

    /// The UTC at which this zone shows the local time that `old` shows at `now`. A status that has
    /// just been set by hand moves there too, since that may be across a transition.
    pub(crate) fn take_over_from(&mut self, old: &Self, now: Instant) -> Instant {
        let local = old.to_local(now);
        let (standard, saving) = self.seasons(now.unix_seconds());
        match &mut self.manual {
            Some(manual) if Some(*manual) != old.manual => {
                let offset = standard + if manual.0 { saving } else { 0 };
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
