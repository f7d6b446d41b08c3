//! How far the RTC's face is from UTC, and how far it should be.
//!
//! The chip knows nothing of leaps or zones. They change what its face means at once, and the face
//! is put right afterwards.

use crate::{Instant, Leap, Span, Status, Timekeeper};

pub struct Scale {
    /// The face is meant to show local time.
    pub local: bool,
    /// The seconds by which the face is ahead of UTC.
    east: i32,
    /// The fraction of a second by which a write left it further ahead, if its second runs on.
    pub bias: Span,
    /// A leap whose event has come, and has yet to be counted.
    told: Option<Leap>,
    /// A leap has been counted from its start. Its event comes only when it is over.
    awaits_event: bool,
    /// At the last look, in seconds: UTC less monotonic time, the leaps taken, and local time's offset.
    seen: (i64, i32, i32),
}

impl Scale {
    pub const UTC: Self = Self {
        local: false,
        east: 0,
        bias: Span::ZERO,
        told: None,
        awaits_event: false,
        seen: (0, 0, 0),
    };

    pub fn east(&self) -> Span {
        Span::from_secs(self.east.into())
    }

    pub fn ahead(&self) -> Span {
        self.east() + self.bias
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

    /// The time from `utc` until [that](Self::wanted) changes.
    #[cfg_attr(not(feature = "zones"), expect(unused_variables))]
    pub fn until_change(&self, keeper: &Timekeeper, utc: Instant) -> Span {
        #[cfg(feature = "zones")]
        if let Some(change) = keeper.zone().next_change(utc.unix_seconds()).filter(|_| self.local) {
            return Instant::from_unix(change) - utc;
        }
        Span::MAX
    }

    /// Whether the face may need to be moved.
    pub fn may_be_stale(&self) -> bool {
        self.local || self.east != 0
    }

    /// Takes the event of a leap.
    pub fn tell(&mut self, leap: Leap) {
        self.told = Some(leap);
    }

    /// Takes account of what has happened to the clock since the last look.
    #[inline(never)]
    pub fn look(&mut self, keeper: &Timekeeper) {
        let now = keeper.stamp();
        let (utc, leaps) = ((now.utc - now.monotonic).unix_seconds(), keeper.leaps_taken());
        let local = keeper.local_offset();
        let (old_utc, old_leaps, old_local) =
            core::mem::replace(&mut self.seen, (utc, leaps, local));
        let fell = old_utc.saturating_sub(utc);

        // A leap moves UTC against monotonic time. A step since then hides by how much.
        let leap = leaps.saturating_sub(old_leaps);
        let announced = keeper.status().intersects(Status::INS | Status::DEL);
        if matches!(leap, -1 | 1) && (fell == leap.into() || (announced && fell != 0)) {
            (self.east, self.awaits_event) = (self.east.saturating_add(leap), true);
        }
        if let Some(told) = self.told.take().filter(|_| !core::mem::take(&mut self.awaits_event)) {
            self.east = self.east.saturating_add(if told == Leap::Insert { 1 } else { -1 });
        }

        // NetWare's change of zone holds local time, and with it a local face.
        let change = local.saturating_sub(old_local);
        if self.local && fell == change.into() {
            self.east = self.east.saturating_add(change);
        }
    }
}
