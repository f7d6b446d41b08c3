//! The fields of NetWare's synchronized clock.

use super::Timekeeper;
use super::step::check_range;
use super::sum::times;
use crate::{Error, Instant, Span, SyncFlags};

pub(super) const MAX_CORRECTION: Span = Span::from_secs(1 << 32);

/// NetWare's gradual correction. Each of the next `count` ticks adds `value`, except the last,
/// which adds `gross_correction`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Adjustment {
    /// `adjustmentCount`.
    pub count: u32,
    /// `adjustmentValue`.
    pub value: Span,
    /// `grossCorrection`.
    pub gross_correction: Span,
}

impl Adjustment {
    /// No adjustment.
    pub const NONE: Self = Self { count: 0, value: Span::ZERO, gross_correction: Span::ZERO };

    /// What the remaining ticks will add in all.
    pub fn total(mut self) -> Span {
        self.take(i64::MAX)
    }

    pub(super) fn take(&mut self, ticks: i64) -> Span {
        let count = i64::from(self.count);
        if ticks < count {
            self.count -= ticks as u32;
            return times(self.value, ticks);
        }
        self.count = 0;
        if count == 0 { Span::ZERO } else { times(self.value, count - 1) + self.gross_correction }
    }

    fn check(self, tick_increment: Span) -> Result<(), Error> {
        let stops = |term: Span| tick_increment + term <= Span::ZERO;
        let largest = self.value.abs().max(self.gross_correction.abs()).max(self.total().abs());
        if largest > MAX_CORRECTION {
            Err(Error::TooLarge)
        } else if (self.count > 1 && stops(self.value))
            || (self.count > 0 && stops(self.gross_correction))
        {
            Err(Error::Backwards)
        } else {
            Ok(())
        }
    }
}

/// NetWare's scheduled event: a step that happens once, when UTC reaches a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScheduledStep {
    /// `eventTime`. Its fraction is dropped.
    pub at: Instant,
    /// `eventOffset`.
    pub offset: Span,
}

/// The event as NetWare keeps it, in fields that can be set one at a time.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub(crate) struct Schedule {
    /// Zero when nothing is scheduled.
    pub time: i64,
    pub offset: Span,
    /// `eventOffset[1]`, which the clock keeps for the synchronizing agent.
    #[cfg(feature = "calls")]
    pub agent_word: i32,
}

impl Schedule {
    pub const NONE: Self = bytemuck::zeroed();
}

impl Timekeeper {
    /// NetWare's `clock`: the sum at the last tick, as UTC. Reads run on from it, and trail it by
    /// up to a tick's corrections.
    pub fn clock(&self) -> Instant {
        self.now() + (self.sum.total - self.monotonic())
    }

    /// `stdTickIncrement`: the true length of a tick.
    pub fn std_tick_increment(&self) -> Span {
        self.sum.tick
    }

    /// `tickIncrement`: what each tick adds before any correction.
    pub fn tick_increment(&self) -> Span {
        self.sum.tick_increment()
    }

    /// Sets the tick increment, to within 25 % of the standard one.
    pub fn set_tick_increment(&mut self, increment: Span) -> Result<(), Error> {
        if (increment - self.sum.tick).abs() > self.sum.tick / 4 {
            return Err(Error::TickIncrement);
        }
        self.sum.adjustment.check(increment)?;
        self.sum.set_tick_increment(increment);
        Ok(())
    }

    /// What remains of the running adjustment.
    pub fn adjustment(&self) -> Adjustment {
        self.sum.adjustment
    }

    /// Replaces the running adjustment.
    pub fn set_adjustment(&mut self, adjustment: Adjustment) -> Result<(), Error> {
        adjustment.check(self.tick_increment())?;
        if adjustment.count > 0 {
            self.last_change = Some(self.monotonic());
        }
        self.sum.adjustment = adjustment;
        Ok(())
    }

    /// Moves the clock by exactly `error` over the next `ticks` ticks, in place of the running
    /// adjustment.
    ///
    /// The clock note divides by `ticks − 1` and leaves the last tick only the remainder. Here
    /// every tick takes an equal share, and the last the remainder too. That serves one tick as
    /// well, and refuses only what no division could deliver.
    pub fn adjust(&mut self, error: Span, ticks: u32) -> Result<(), Error> {
        if ticks == 0 {
            return Err(Error::NoTicks);
        }
        let value = error / i64::from(ticks);
        let gross_correction = error - value * i64::from(ticks - 1);
        self.set_adjustment(Adjustment { count: ticks, value, gross_correction })
    }

    /// `statusFlags`.
    pub fn sync_flags(&self) -> SyncFlags {
        self.flags
    }

    /// Replaces the flags. [`SyncFlags::SYNCHRONIZED`] is derived, and without an `ACTIVE` agent
    /// nothing is `NETWORK_SYNCHRONIZED`.
    pub fn set_sync_flags(&mut self, flags: SyncFlags) {
        let active = flags.contains(SyncFlags::ACTIVE);
        let networked = active && flags.contains(SyncFlags::NETWORK_SYNCHRONIZED);
        self.flags = flags & SyncFlags::all();
        self.flags.set(SyncFlags::NETWORK_SYNCHRONIZED, networked);
        self.flags.set(SyncFlags::SYNCHRONIZED, networked || !active);
    }

    /// Tells the synchronizing agent that UTC may need correcting.
    pub(super) fn alert_agent(&mut self) {
        self.set_sync_flags(self.flags - SyncFlags::NETWORK_SYNCHRONIZED);
    }

    /// The step that is waiting for its time.
    pub fn scheduled_step(&self) -> Option<ScheduledStep> {
        let Schedule { time, offset, .. } = self.scheduled;
        (time != 0).then(|| ScheduledStep { at: Instant::from_unix(time), offset })
    }

    /// Schedules a step, or with `None` cancels it. One that is overdue happens within a second.
    pub fn schedule_step(&mut self, step: Option<ScheduledStep>) -> Result<(), Error> {
        (self.scheduled.time, self.scheduled.offset) = match step {
            None => (0, Span::ZERO),
            Some(ScheduledStep { at, offset }) => {
                check_range(at).and(check_range(at + offset))?;
                (at.unix_seconds().max(1), offset)
            }
        };
        Ok(())
    }

    pub(super) fn run_scheduled_step(&mut self) {
        if let Some(step) = self.scheduled_step().filter(|step| self.now() >= step.at) {
            self.scheduled.time = 0;
            // Only a step that is overdue by millennia can fall out of range, and it is dropped.
            let _ = self.step(step.offset);
        }
    }
}
