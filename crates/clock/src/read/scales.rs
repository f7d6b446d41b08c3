//! From monotonic time to the other scales.
//!
//! A leap is published ahead of time, so that readers take it at the edge of the second. The
//! writer folds it into the offsets later, which changes no reading.

use bytemuck::{Pod, Zeroable};

use super::line::{with_slack, without_slack};
use crate::{Instant, LeapMode, Rate, Span, State, Status};

/// The error bound of a clock that is not synchronized.
pub(crate) const MAX_ERROR: Span = Span::from_secs(16);

/// What the writer publishes when it is steered, and once a second.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Scales {
    /// UTC less monotonic time, before the pending leap.
    pub utc_offset: Span,
    /// Boot time less monotonic time.
    pub suspended: Span,
    pub smear: Smear,
    /// UTC stands here until it has caught up with what readers have seen; or zero.
    pub least_utc: Span,
    /// The monotonic time at which the writer's current second began.
    pub second: Span,
    /// The bound at that time, which grows by `tolerance` from there.
    pub max_error: Span,
    /// Monotonic less raw time, when the bound was stated.
    pub steered: Span,
    /// What the external clock would have shown at raw time zero.
    pub external: Span,
    /// What the external clock gains on raw time, as a [`Rate`].
    pub external_rate: i64,
    /// A [`Rate`].
    pub tolerance: i64,
    /// The second of UTC at whose start the pending leap happens, or the last one did.
    pub leap_edge: i64,
    /// The second of UTC at whose start local time moves from `local[0]` to `local[1]` east.
    pub local_edge: i64,
    pub local: [i32; 2],
    /// TAI less UTC, before the pending leap.
    pub tai_offset: i64,
    pub status: u16,
    /// What the pending leap adds to UTC: −1 for an insertion, 1 for a deletion, or 0.
    pub leap_step: i8,
    /// A [`LeapMode`].
    pub leap_mode: u8,
    /// Nonzero in `TIME_WAIT`.
    pub leap_done: u16,
    /// What the leap at `leap_edge` added, once that is in `utc_offset`, and until a step.
    pub folded_step: i16,
    /// Nonzero while the external clock can be read.
    pub external_valid: u32,
    /// The seconds that finished leaps have inserted, less those that they have deleted.
    pub leaps_taken: i32,
}

impl Scales {
    pub fn status(&self) -> Status {
        Status::from_bits_retain(self.status)
    }

    pub fn flag(&mut self, bits: Status, on: bool) {
        self.status = if on { self.status | bits.bits() } else { self.status & !bits.bits() };
    }

    pub fn mode(&self) -> LeapMode {
        match self.leap_mode {
            0 => LeapMode::Repeat,
            1 => LeapMode::Hold,
            _ => LeapMode::Smear,
        }
    }

    /// Whether UTC is simply monotonic time plus the offset.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.leap_step == 0 && self.smear.is_idle() && self.least_utc == Span::ZERO
    }

    /// Whether the [pending leap](Self::pending_leap) is all that UTC needs: it is neither held nor
    /// smeared.
    pub fn is_abrupt(&self) -> bool {
        let is_shown_so = self.mode() == LeapMode::Repeat || self.leap_step == 0;
        is_shown_so && self.smear.is_idle() && self.least_utc == Span::ZERO
    }

    pub(super) fn pending_leap(&self) -> PendingLeap {
        PendingLeap { utc_offset: self.utc_offset, edge: self.leap_edge, step: self.leap_step }
    }

    /// How long ago the pending leap happened; negative before it.
    pub fn since_leap(&self, monotonic: Span) -> Span {
        monotonic + self.utc_offset - Span::from_secs(self.leap_edge)
    }

    /// What the pending leap has added to UTC so far.
    pub fn leapt(&self, monotonic: Span) -> i8 {
        if self.leap_step == 0 || self.since_leap(monotonic) < Span::ZERO {
            0
        } else {
            self.leap_step
        }
    }

    pub fn in_leap_second(&self, monotonic: Span) -> bool {
        self.leapt(monotonic) < 0 && self.since_leap(monotonic) < Span::SECOND
    }

    /// UTC with the repeated second, whatever the mode.
    pub fn true_utc(&self, monotonic: Span) -> Instant {
        let leapt = Span::from_secs(self.leapt(monotonic).into());
        Instant::after_epoch(monotonic + self.utc_offset + leapt)
    }

    /// UTC as the mode presents it.
    #[inline]
    pub fn utc(&self, monotonic: Span) -> Instant {
        match self.is_plain() {
            true => Instant::after_epoch(monotonic + self.utc_offset),
            false => self.utc_near_leap(monotonic),
        }
    }

    #[inline(never)]
    fn utc_near_leap(&self, monotonic: Span) -> Instant {
        let utc = match self.mode() {
            LeapMode::Smear => monotonic + self.utc_offset + self.smear.at(monotonic),
            LeapMode::Hold if self.in_leap_second(monotonic) => self.pending_leap().last_before(),
            _ => self.pending_leap().utc(monotonic),
        };
        Instant::after_epoch(utc.max(self.least_utc))
    }

    pub fn microtime(&self, monotonic: Span, raw: Span) -> Instant {
        if self.external_valid == 0 || !self.is_plain() {
            return self.utc(monotonic);
        }
        Instant::after_epoch(self.external + raw + raw * Rate::from_bits(self.external_rate))
    }

    pub fn tai_offset(&self, monotonic: Span) -> i32 {
        let offset = self.tai_offset - i64::from(self.leapt(monotonic));
        offset.clamp(i32::MIN.into(), i32::MAX.into()) as i32
    }

    pub fn local_offset(&self, monotonic: Span) -> i32 {
        self.local[usize::from(self.utc(monotonic).unix_seconds() >= self.local_edge)]
    }

    /// The maximum error at the start of the second that holds `monotonic`, without its ceiling.
    pub fn grown_error(&self, monotonic: Span) -> Span {
        let seconds = Span::from_secs((monotonic - self.second).floor_secs());
        self.max_error + seconds * Rate::from_bits(self.tolerance)
    }

    pub fn state(&self, monotonic: Span) -> State {
        let lost = self.status().is_error() || self.grown_error(monotonic) > MAX_ERROR;
        if lost { State::Error } else { self.leap_state(monotonic) }
    }

    /// The earliest and the latest that true UTC can be. Steering does not move true time, so the
    /// bound holds around the time that the counter alone would have given.
    pub fn bounds(&self, monotonic: Span, raw: Span) -> Option<(Instant, Instant)> {
        let unsteered = raw + self.steered;
        // The error grows by monotonic time, which steering may have held back.
        let age = (monotonic - self.second).abs() + (unsteered - monotonic).max(Span::ZERO);
        let error = self.max_error + age * Rate::from_bits(self.tolerance);
        let (low, high) = (monotonic.min(unsteered) - error, monotonic.max(unsteered) + error);
        // Either end may be across the leap from the clock, and UTC then skips or repeats a second.
        let step = self.folded_step + i16::from(self.leap_step);
        let before_leap = self.utc_offset - Span::from_secs(self.folded_step.into());
        let [low, high] = [low, high].map(|end| Instant::after_epoch(end + before_leap));
        let (step, edge) = (Span::from_secs(step.into()), Instant::from_unix(self.leap_edge));
        let (earliest, latest) = match (low < edge, high < edge) {
            (_, true) => (low, high),
            (false, _) => (low + step, high + step),
            (true, false) => (low.min(edge + step), (high + step).max(edge)),
        };
        let shown = self.utc(monotonic);
        (self.state(monotonic) != State::Error).then(|| (earliest.min(shown), latest.max(shown)))
    }

    pub fn leap_state(&self, monotonic: Span) -> State {
        match (self.leap_step, self.leapt(monotonic)) {
            (0, _) if self.leap_done == 0 => State::Ok,
            (..0, 0) => State::Insert,
            (1.., 0) => State::Delete,
            _ if self.in_leap_second(monotonic) && self.mode() != LeapMode::Smear => {
                State::InProgress
            }
            _ => State::Wait,
        }
    }
}

/// The few of the [`Scales`] that give UTC with a second repeated or skipped.
#[derive(Clone, Copy)]
pub(super) struct PendingLeap {
    pub utc_offset: Span,
    pub edge: i64,
    /// 0 if none is pending.
    pub step: i8,
}

impl PendingLeap {
    #[inline(always)]
    pub fn utc(&self, monotonic: Span) -> Span {
        let unleapt = monotonic.plus(self.utc_offset);
        if self.step == 0 || with_slack(unleapt).floor_secs() < self.edge {
            unleapt
        } else if unleapt.floor_secs() < self.edge {
            self.last_before()
        } else {
            unleapt.plus(Span::from_secs(self.step.into()))
        }
    }

    /// The last time that no decimal form rounds up to the edge.
    #[inline(always)]
    fn last_before(&self) -> Span {
        without_slack(Span::from_secs(self.edge).plus(Span::from_bits(-1)))
    }

    /// As much of a `wait` from `now` as does not cross the edge.
    #[inline]
    pub fn up_to_edge(&self, now: Span, wait: Span) -> Span {
        let left = Span::from_secs(self.edge).less(now.plus(self.utc_offset));
        if self.step != 0 && left > Span::ZERO { wait.min(left) } else { wait }
    }
}

/// The part of a leap second that smeared UTC has taken so far. It stands at `from` until
/// monotonic time `start`, and then moves to `to` at one second a day.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Smear {
    pub start: Span,
    pub from: Span,
    pub to: Span,
}

impl Smear {
    /// From noon to noon is 86,401 s around an insertion and 86,399 s around a deletion.
    const SLOWER: Rate = Rate::from_bits((u64::MAX / 86_401) as i64);
    pub const FASTER: Rate = Rate::from_bits((u64::MAX / 86_399) as i64);

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.from == Span::ZERO && self.to == Span::ZERO
    }

    pub fn at(&self, monotonic: Span) -> Span {
        let elapsed = (monotonic - self.start).max(Span::ZERO);
        if self.to < self.from {
            (self.from - elapsed * Self::SLOWER).max(self.to)
        } else {
            (self.from + elapsed * Self::FASTER).min(self.to)
        }
    }
}
