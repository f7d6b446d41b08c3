//! The leap-second state machine (Mills, section 3.3).
//!
//! The writer only arms a leap and clears up after it. Readers take the leap itself, at the edge
//! of the second, from what is armed.

use super::Timekeeper;
use crate::read::Smear;
use crate::{Error, Span, Status};

const DAY: i64 = 86_400;

/// The two kinds of leap second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leap {
    /// The day ends with 23:59:60.
    Insert,
    /// The day ends with 23:59:58.
    Delete,
}

/// How reads of UTC present a leap second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LeapMode {
    /// 23:59:59 comes twice, the second time in [`State::InProgress`](crate::State::InProgress).
    #[default]
    Repeat = 0,
    /// UTC stands still just before midnight for the inserted second, and so never goes back.
    Hold = 1,
    /// The second is spread evenly over 24 hours: from the noon before it, or from the
    /// announcement if that comes later. A cancelled smear is undone at the same pace.
    Smear = 2,
}

impl Timekeeper {
    /// Announces a leap for the end of this UTC day, or with `None` withdraws the announcement.
    /// These are the `INS` and `DEL` bits of the status. After a leap, the next can be announced
    /// only once the last has been withdrawn.
    pub fn announce_leap(&mut self, leap: Option<Leap>) {
        self.flag(Status::INS, leap == Some(Leap::Insert));
        self.flag(Status::DEL, leap == Some(Leap::Delete));
        self.run_leap();
    }

    /// How a leap is presented.
    pub fn leap_mode(&self) -> LeapMode {
        self.scales.mode()
    }

    /// Chooses how a leap is presented. It is refused while UTC would jump.
    pub fn set_leap_mode(&mut self, mode: LeapMode) -> Result<(), Error> {
        let (scales, now) = (&mut self.scales, self.frame.monotonic);
        if mode == scales.mode() {
            return Ok(());
        }
        if scales.leapt(now) != 0 || scales.smear.at(now) != Span::ZERO {
            return Err(Error::LeapInProgress);
        }
        scales.leap_mode = mode as u8;
        self.run_leap();
        Ok(())
    }

    /// Sets TAI less UTC, in seconds. Leaps keep it up to date from then on.
    pub fn set_tai_offset(&mut self, seconds: i32) {
        self.scales.tai_offset = seconds.saturating_add(self.scales.leapt(self.monotonic()).into());
    }

    /// Takes every transition that is due.
    pub(super) fn run_leap(&mut self) {
        let now = self.monotonic();
        if !self.scales.in_leap_second(now) {
            self.finish_leap();
            self.arm_leap();
        }
        self.aim_smear();
    }

    /// Folds a leap that has happened into the offsets.
    pub(super) fn finish_leap(&mut self) {
        let scales = &mut self.scales;
        let step = scales.leapt(self.frame.monotonic);
        if step == 0 {
            return;
        }
        let second = Span::from_secs(step.into());
        scales.utc_offset += second;
        scales.tai_offset = scales.tai_offset.saturating_sub(step.into());
        if scales.mode() == LeapMode::Smear {
            scales.smear.from -= second;
            scales.smear.to -= second;
        }
        (scales.leap_step, scales.leap_done, scales.external_valid) = (0, 1, 0);
        self.events.leap = Some(if step < 0 { Leap::Insert } else { Leap::Delete });
    }

    fn arm_leap(&mut self) {
        let (status, scales) = (self.status(), &mut self.scales);
        if !status.intersects(Status::INS | Status::DEL) {
            (scales.leap_step, scales.leap_done) = (0, 0);
        } else if scales.leap_done == 0 {
            // An insertion happens at midnight, and a deletion one second before.
            let (step, early) = if status.contains(Status::INS) { (-1, 0) } else { (1, 1) };
            let now = (self.frame.monotonic + scales.utc_offset).floor_secs();
            let into_day = now.saturating_add(early).rem_euclid(DAY);
            (scales.leap_step, scales.leap_edge) = (step, now.saturating_add(DAY - into_day));
        }
    }

    /// Points the smear at the armed leap, or at nothing, from wherever it has got to.
    fn aim_smear(&mut self) {
        let (scales, now) = (&mut self.scales, self.frame.monotonic);
        let smearing = scales.mode() == LeapMode::Smear;
        let to = if smearing { Span::from_secs(scales.leap_step.into()) } else { Span::ZERO };
        let from = scales.smear.at(now);
        if from == Span::ZERO {
            let noon =
                scales.leap_edge.saturating_add(i64::from(scales.leap_step.max(0)) - DAY / 2);
            let start = now.max(Span::from_secs(noon) - scales.utc_offset);
            scales.smear = Smear { start, from, to };
        } else if to != scales.smear.to {
            scales.smear = Smear { start: now, from, to };
        }
    }
}
