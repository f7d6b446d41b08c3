//! How a leap table drives the leap machine.
//!
//! While the table is valid, it has the last word on the `INS` and `DEL` bits and on the TAI offset.
//! It speaks after every run of the machine, under the same lock, so no reader sees what it has
//! overruled. Each `now` is a monotonic time.

use super::leap::DAY;
use crate::leap_table::Era;
use crate::read::Scales;
use crate::{Leap, LeapTable, Span, Status};

/// For how many seconds a listed leap stays announced once it is over, in `TIME_WAIT`. A network
/// client keeps quiet for a moment on either side of an announced leap.
const WAIT: i64 = 10;

/// The table, and the clock's place in it.
#[derive(Clone, Copy)]
pub(super) struct Listed {
    table: Option<LeapTable>,
    /// The era that the clock was last found in, if the table was valid then.
    era: Option<Era>,
    /// So many bytes of the table's entries are known to come before that era.
    passed: usize,
    /// The clock has been stepped since.
    lost: bool,
    /// The second of UTC at which to [`follow`](Self::follow) again.
    pub due: i64,
}

impl Listed {
    pub const NONE: Self = Self { table: None, era: None, passed: 0, lost: false, due: i64::MAX };

    pub fn table(&self) -> Option<LeapTable> {
        self.table
    }

    pub fn is_valid(&self) -> bool {
        self.era.is_some()
    }

    pub fn replace(&mut self, table: Option<LeapTable>, scales: &mut Scales, now: Span) {
        if self.is_valid() {
            scales.flag(Status::INS | Status::DEL, false);
        }
        *self = Self { table, ..Self::NONE };
        // An expired table knows no better than a clock that has counted further leaps.
        if let Some(table) = table.filter(|table| table.expires() <= scales.true_utc(now)) {
            scales.tai_offset = scales.tai_offset.max(table.era(i64::MAX).offset.into());
        }
    }

    /// Says that the clock has jumped, and has not lived through the leaps on the way.
    pub fn lose_place(&mut self) {
        (self.lost, self.passed) = (true, 0);
    }

    /// Follows a run of the leap machine, and notes in `ended` a leap that this has brought about.
    /// The machine goes deep, so it runs from here and not beneath the table's frames.
    #[inline]
    pub fn follow(&mut self, scales: &mut Scales, now: Span, ended: &mut Option<Leap>) {
        if self.table.is_none() {
            return;
        }
        while self.has_passed_era(scales, now) {
            if self.announce_missed_leap(scales) {
                *ended = scales.run_leap(now).or(*ended);
            }
            if !self.enter_next_era(scales, now) {
                break;
            }
        }
        if let (Some(second), Some(table)) = (self.second_to_look_up(scales, now), &self.table) {
            self.era = Some(table.era(second));
        }
        if self.overrule(scales, now) {
            *ended = scales.run_leap(now).or(*ended);
        }
    }

    /// Whether the clock has lived through the end of its era.
    #[inline(never)]
    fn has_passed_era(&self, scales: &Scales, now: Span) -> bool {
        let second = (now + scales.utc_offset).floor_secs();
        !self.lost && self.era.is_some_and(|era| second >= era.edge())
    }

    /// The leap of an era that ended unannounced, because the machine slept or the tick came a day
    /// late, takes place now. Says whether there is one.
    #[inline(never)]
    fn announce_missed_leap(&self, scales: &mut Scales) -> bool {
        let missed = self.era.filter(|era| scales.tai_offset == era.offset.into());
        missed.map(|era| scales.announce(Some(era))).is_some()
    }

    /// Moves on unless the leap second is still running, and says whether it did.
    #[inline(never)]
    fn enter_next_era(&mut self, scales: &Scales, now: Span) -> bool {
        let (Some(table), Some(era), false) = (&self.table, self.era, scales.in_leap_second(now))
        else {
            return false;
        };
        self.era = Some(table.era_from(&mut self.passed, era.midnight()));
        true
    }

    /// The present second, if the clock has lost its place in the table or has yet to find one.
    #[inline(never)]
    fn second_to_look_up(&self, scales: &Scales, now: Span) -> Option<i64> {
        let second = scales.true_utc(now).unix_seconds();
        let is_listed = second < self.table.as_ref()?.expires().unix_seconds();
        let needs_era = if self.era.is_some() { self.lost } else { is_listed };
        (needs_era && !scales.in_leap_second(now)).then_some(second)
    }

    /// Says whether it has made an announcement, for the machine to act on.
    #[inline(never)]
    fn overrule(&mut self, scales: &mut Scales, now: Span) -> bool {
        // A leap second runs to its end, and the machine runs again then.
        let Some(table) = self.table.as_ref().filter(|_| !scales.in_leap_second(now)) else {
            return false;
        };
        let expires = table.expires().unix_seconds();
        let (second, lost) = (scales.true_utc(now).unix_seconds(), core::mem::take(&mut self.lost));
        let Some(era) = self.era else { return false };
        let last_day = era.midnight() - DAY;
        if lost && second >= last_day {
            scales.reopen_smear(era, now);
        }
        scales.tai_offset = era.offset.into();

        let wait = scales.leap_edge..scales.leap_edge + WAIT;
        if scales.leap_done != 0 && wait.contains(&second) {
            (self.era, self.due) = (Some(era), wait.end);
            return false;
        }
        (self.era, self.due) = match second {
            _ if second >= expires => (None, i64::MAX),
            _ if second >= last_day => (Some(era), era.midnight()),
            _ => (Some(era), last_day.min(expires)),
        };
        scales.announce(self.era.filter(|_| second >= last_day));
        true
    }
}

impl Scales {
    /// Arms the leap that ends an era, or none, whatever was announced before.
    fn announce(&mut self, era: Option<Era>) {
        (self.leap_step, self.leap_done) = (era.map_or(0, |era| era.step), 0);
        self.leap_edge = era.map_or(self.leap_edge, Era::edge);
        self.flag(Status::INS, self.leap_step < 0);
        self.flag(Status::DEL, self.leap_step > 0);
    }

    /// After a step back across the leap that ends `era`, while that is still being smeared, has the
    /// leap still to come. The time that is shown stays.
    fn reopen_smear(&mut self, era: Era, now: Span) {
        let second = Span::from_secs(era.step.into());
        let taken = self.tai_offset == i64::from(era.offset) - i64::from(era.step);
        // Once a leap is taken, the smear holds what is left to undo of it.
        if taken && self.smear.at(now).cmp(&Span::ZERO) == 0.cmp(&era.step) {
            self.utc_offset -= second;
            self.smear.from += second;
            self.smear.to += second;
            self.leaps_taken += i32::from(era.step);
        }
    }
}
