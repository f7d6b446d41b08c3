//! From monotonic time to the other scales.
//!
//! A leap is published ahead of time, so that readers take it at the edge of the second. The
//! writer folds it into the offsets later, which changes no reading.

use bytemuck::{Pod, Zeroable};

use crate::{Instant, LeapMode, Rate, Span, State, Status};

/// What the writer publishes when it is steered, and once a second.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Scales {
    /// UTC less monotonic time, before the pending leap.
    pub utc_offset: Span,
    /// Boot time less monotonic time.
    pub suspended: Span,
    pub smear: Smear,
    /// The bound at monotonic time `second`, which grows by `tolerance` from there.
    pub max_error: Span,
    /// The monotonic time at which the writer's current second began.
    pub second: Span,
    /// The external clock showed `external` at raw time `external_at`.
    pub external: Span,
    pub external_at: Span,
    /// What the external clock gains on raw time, as a [`Rate`].
    pub external_rate: i64,
    /// A [`Rate`].
    pub tolerance: i64,
    /// The second of UTC at whose start the pending leap happens.
    pub leap_edge: i64,
    /// The second of UTC at whose start local time moves from `local[0]` to `local[1]` east.
    pub local_edge: i64,
    pub local: [i32; 2],
    /// TAI less UTC, before the pending leap.
    pub tai_offset: i32,
    pub status: u16,
    /// What the pending leap adds to UTC: −1 for an insertion, 1 for a deletion, or 0.
    pub leap_step: i8,
    /// A [`LeapMode`].
    pub leap_mode: u8,
    /// Nonzero in `TIME_WAIT`.
    pub leap_done: u64,
    /// Nonzero while the external clock can be read.
    pub external_valid: u64,
}

impl Scales {
    pub fn status(&self) -> Status {
        Status::from_bits_retain(self.status)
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
        self.leap_step == 0 && self.smear.is_idle()
    }

    /// How long ago the pending leap happened; negative before it.
    pub fn since_leap(&self, monotonic: Span) -> Span {
        monotonic + self.utc_offset - Span::from_secs(self.leap_edge)
    }

    /// What the pending leap has added to UTC so far.
    pub fn leapt(&self, monotonic: Span) -> i8 {
        if self.since_leap(monotonic) < Span::ZERO { 0 } else { self.leap_step }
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
    pub fn utc(&self, monotonic: Span) -> Instant {
        match self.mode() {
            LeapMode::Smear => {
                Instant::after_epoch(monotonic + self.utc_offset + self.smear.at(monotonic))
            }
            LeapMode::Hold if self.in_leap_second(monotonic) => {
                Instant::from_unix(self.leap_edge) - Span::from_bits(1)
            }
            _ => self.true_utc(monotonic),
        }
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
