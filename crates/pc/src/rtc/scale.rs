//! How far the RTC's face is from UTC, and how far it should be.
//!
//! The chip knows nothing of leaps or zones. They change what its face means at once, and the face
//! is put right afterwards.

use syncclock::{Instant, Leap, Span, State, Status, Timekeeper};

pub struct Scale {
    /// The face is meant to show local time.
    pub local: bool,
    /// The seconds by which the face is ahead of UTC.
    east: i32,
    /// The clock's latest leap has been counted.
    leapt: bool,
    /// At the last look: UTC less monotonic time in seconds, and the local offset.
    seen: (i64, i32),
}

/// The leap that the clock is in or past, until its announcement is withdrawn.
#[inline(never)]
fn leap_taken(keeper: &Timekeeper) -> Option<Leap> {
    match keeper.leap_state() {
        State::Wait if !keeper.status().contains(Status::INS) => Some(Leap::Delete),
        State::InProgress | State::Wait => Some(Leap::Insert),
        _ => None,
    }
}

impl Scale {
    pub const UTC: Self = Self { local: false, east: 0, leapt: false, seen: (0, 0) };

    pub fn east(&self) -> Span {
        Span::from_secs(self.east.into())
    }

    pub fn set_east(&mut self, east: Span) {
        self.east = east.floor_secs() as i32;
    }

    /// How far ahead of UTC the face should be at `utc`.
    #[cfg_attr(not(feature = "zones"), expect(unused_variables))]
    pub fn wanted(&self, keeper: &Timekeeper, utc: Instant) -> Span {
        #[cfg(feature = "zones")]
        if self.local {
            return Span::from_secs(keeper.zone().offset_at(utc).into());
        }
        Span::ZERO
    }

    /// Whether the face may need to be moved.
    pub fn may_be_stale(&self) -> bool {
        self.local || self.east != 0
    }

    /// Counts a leap, unless that has been done.
    pub fn count_leap(&mut self, leap: Leap) {
        if !core::mem::replace(&mut self.leapt, true) {
            self.east = self.east.saturating_add(if leap == Leap::Insert { 1 } else { -1 });
        }
    }

    /// Gets ready for the next leap. The events of the last must have been taken.
    pub fn rearm(&mut self, keeper: &Timekeeper) {
        self.leapt = self.leapt && leap_taken(keeper).is_some();
    }

    /// Takes account of what has happened to the clock since the last look.
    #[inline(never)]
    pub fn look(&mut self, keeper: &Timekeeper) {
        if let Some(leap) = leap_taken(keeper) {
            self.count_leap(leap);
        }
        // NetWare's change of zone holds local time, and with it a local face.
        let now = keeper.stamp();
        let (utc, offset) = ((now.utc - now.monotonic).unix_seconds(), keeper.local_offset());
        let (old_utc, old_offset) = core::mem::replace(&mut self.seen, (utc, offset));
        let change = offset.saturating_sub(old_offset);
        if self.local && old_utc.saturating_sub(utc) == change.into() {
            self.east = self.east.saturating_add(change);
        }
    }
}
