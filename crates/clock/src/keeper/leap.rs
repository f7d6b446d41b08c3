//! The leap-second state machine (Mills, section 3.3).
//!
//! The writer only arms a leap and clears up after it. Readers take the leap itself, at the edge
//! of the second, from what is armed. Each `now` is a monotonic time.

use crate::read::{Reach, Scales, Slot, Smear};
use crate::{Leap, LeapMode, Span, Status};

pub(super) const DAY: i64 = 86_400;

/// The keeper's way in. It takes this up with the first announcement, so that the linker leaves the
/// machine out of a kernel that makes none. `run` and `before_step` return a leap that has ended.
pub(super) struct LeapMachine<Keeper> {
    pub run: fn(&mut Scales, Span) -> Option<Leap>,
    pub before_step: fn(&mut Scales, Span, Span) -> Option<Leap>,
    pub outlook: fn(&Scales, Span) -> (bool, Span),
    pub keep_utc_in_order: fn(&mut Keeper, &Slot, Reach),
}

impl<Keeper> LeapMachine<Keeper> {
    pub const fn new(keep_utc_in_order: fn(&mut Keeper, &Slot, Reach)) -> Self {
        let (run, before_step) = (Scales::run_leap, Scales::before_step);
        Self { run, before_step, outlook: Scales::leap_outlook, keep_utc_in_order }
    }
}

impl Scales {
    /// Takes every transition that is due. This is at the bottom of the deepest calls, so each part
    /// has a frame of its own.
    pub(super) fn run_leap(&mut self, now: Span) -> Option<Leap> {
        let ended = self.turn_leap(now);
        self.aim_smear(now);
        if self.least_utc != Span::ZERO && self.utc(now).since_epoch() > self.least_utc {
            self.least_utc = Span::ZERO;
        }
        ended
    }

    #[inline(never)]
    fn turn_leap(&mut self, now: Span) -> Option<Leap> {
        if self.in_leap_second(now) {
            return None;
        }
        let ended = self.finish_leap(now);
        self.arm_leap(now);
        ended
    }

    /// Folds a leap that has happened into the offsets.
    fn finish_leap(&mut self, now: Span) -> Option<Leap> {
        let step = Some(self.leapt(now)).filter(|&step| step != 0)?;
        let second = Span::from_secs(step.into());
        self.utc_offset += second;
        self.tai_offset -= i64::from(step);
        self.leaps_taken -= i32::from(step);
        if self.mode() == LeapMode::Smear {
            self.smear.from -= second;
            self.smear.to -= second;
        }
        (self.leap_step, self.leap_done, self.external_valid) = (0, 1, 0);
        self.folded_step = step.into();
        Some(if step < 0 { Leap::Insert } else { Leap::Delete })
    }

    fn arm_leap(&mut self, now: Span) {
        let status = self.status();
        if !status.intersects(Status::INS | Status::DEL) {
            (self.leap_step, self.leap_done) = (0, 0);
        } else if self.leap_done == 0 {
            // An insertion happens at midnight, and a deletion one second before.
            let (step, early) = if status.contains(Status::INS) { (-1, 0) } else { (1, 1) };
            let now = (now + self.utc_offset).floor_secs();
            self.folded_step = 0;
            let into_day = now.saturating_add(early).rem_euclid(DAY);
            (self.leap_step, self.leap_edge) = (step, now.saturating_add(DAY - into_day));
        }
    }

    /// Points the smear at the armed leap, or at nothing, from wherever it has got to.
    #[inline(never)]
    fn aim_smear(&mut self, now: Span) {
        let smearing = self.mode() == LeapMode::Smear;
        let to = if smearing { Span::from_secs(self.leap_step.into()) } else { Span::ZERO };
        let from = self.smear.at(now);
        if from == Span::ZERO {
            let noon = self.leap_edge.saturating_add(i64::from(self.leap_step.max(0)) - DAY / 2);
            let start = now.max(Span::from_secs(noon) - self.utc_offset);
            self.smear = Smear { start, from, to };
        } else if to != self.smear.to {
            self.smear = Smear { start: now, from, to };
        }
    }

    /// Whether UTC is showing a leap: repeated, held or smeared.
    pub(super) fn shows_leap(&self, now: Span) -> bool {
        self.leapt(now) != 0 || self.smear.at(now) != Span::ZERO
    }

    /// Whether a step by `offset` stays with the leap that is being shown, which then runs on.
    pub(super) fn stays_with_leap(&self, now: Span, offset: Span) -> bool {
        let since = self.since_leap(now + offset);
        match self.mode() {
            LeapMode::Smear => self.shows_leap(now) && since.abs() < Span::from_secs(DAY),
            _ => self.in_leap_second(now) && since >= Span::ZERO,
        }
    }

    /// What the leap takes from a step by `offset` that stays with it and crosses its edge. Sources
    /// count the leap themselves, so their steps make up for that.
    pub(super) fn leap_crossed(&self, now: Span, offset: Span) -> Span {
        if !self.stays_with_leap(now, offset) {
            return Span::ZERO;
        }
        Span::from_secs((self.leapt(now) - self.leapt(now + offset)).into())
    }

    /// Unless a step by `offset` stays with the leap, finishes it if it has begun, and otherwise
    /// disarms it.
    fn before_step(&mut self, now: Span, offset: Span) -> Option<Leap> {
        if self.stays_with_leap(now, offset) {
            return None;
        }
        let ended = self.finish_leap(now);
        self.leap_step = 0;
        ended
    }

    /// Whether UTC is monotonic time plus the offset from `now` on, and the time at which that, or
    /// the leap's state, next changes.
    fn leap_outlook(&self, now: Span) -> (bool, Span) {
        let edge = now - self.since_leap(now);
        let next = if edge > now { edge } else { edge + Span::SECOND };
        let smears = !self.smear.is_idle();
        match self.leap_step {
            _ if self.least_utc != Span::ZERO => (false, self.second + Span::SECOND),
            0 => (!smears, Span::MAX),
            _ if smears && self.smear.start > now => (true, self.smear.start.min(next)),
            _ if edge - Span::DECIMAL_SLACK > now => (!smears, edge - Span::DECIMAL_SLACK),
            _ => (false, next),
        }
    }
}
