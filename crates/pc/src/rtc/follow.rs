//! Synchronizing from the RTC, and writing to it.

use syncclock::{Clock, Events, Instant, Span, Stamp, State, SyncFlags, Timekeeper};

use super::sync::Measurement;
use super::todr::Todr;
use crate::counters::Counters;
use crate::error::RtcError;
use crate::hardware::Hardware;

/// An RTC further ahead than this means a suspend or lost ticks, and the clock steps to it.
const STEP_LIMIT: Span = Span::from_millis(128);

/// Eleven minutes between write-backs, as in Linux, and less while the clock is not synchronized.
const WRITE_BACK_SECONDS: u16 = 660;
const RETRY_SECONDS: u16 = 16;

/// A write waits for a tick this close to the right phase of the second. Ticks that keep step with
/// the second never come closer, so the window widens by a ten-thousandth of the wait.
const WRITE_WINDOW: Span = Span::from_millis(1);
const WINDOW_GROWTH: i64 = 10_000;

pub(super) fn is_synchronized(keeper: &Timekeeper) -> bool {
    keeper.reading().state() != State::Error
        || keeper.sync_flags().contains(SyncFlags::NETWORK_SYNCHRONIZED)
}

impl Todr {
    #[cfg(feature = "discipline")]
    pub fn set_pulsing(&mut self, pulsing: bool) {
        self.sync.pulsing = pulsing;
    }

    /// Takes every tick's events. There is work once a second, and on each tick while a write waits.
    #[inline]
    pub fn follow<H: Hardware>(&mut self, clock: &Clock<Counters<H>>, events: &Events) {
        if events.second || self.sync.is_writing() {
            self.run_sync(clock, events);
        }
    }

    #[inline(never)]
    fn run_sync<H: Hardware>(&mut self, clock: &Clock<Counters<H>>, events: &Events) {
        self.sync.leapt |= events.leap.is_some();
        self.sync.write_back_in = self.sync.write_back_in.saturating_sub(events.second.into());
        let sync = &self.sync;
        let idle = !(self.local || sync.leapt || sync.is_writing() || sync.interval.is_some());
        if self.pickup.is_some() || (idle && sync.write_back_in > 0) {
            return;
        }
        let Some(keeper) = clock.try_lock() else { return };
        if let Err(error) = self.write_if_due(clock.counter().hardware(), &keeper) {
            self.sync.write = None;
            if self.error.is_none() {
                self.distrust(error);
            }
        }
        let raw = keeper.raw();
        if let Some(interval) = self.sync.interval.filter(|_| raw >= self.sync.next_sync) {
            self.sync.next_sync = raw + interval;
            if !is_synchronized(&keeper) {
                self.begin_measurement();
            }
        }
    }

    fn write_if_due(
        &mut self,
        hardware: &impl Hardware,
        keeper: &Timekeeper,
    ) -> Result<(), RtcError> {
        // The chip knows nothing of leaps or daylight saving, and would pull the clock back.
        let outdated =
            core::mem::take(&mut self.sync.leapt) || self.east != self.wanted_east(keeper);
        if outdated && self.error.is_none() {
            return self.resettodr(hardware, keeper);
        }
        let (raw, sync) = (keeper.raw(), &mut self.sync);
        if sync.write_back_in == 0 {
            let due = sync.write_back && !sync.pulsing && is_synchronized(keeper);
            sync.write_back_in = if due { WRITE_BACK_SECONDS } else { RETRY_SECONDS };
            if due {
                self.request_write(keeper);
            }
        }
        // After a step, the clock no longer shows the time that was meant for the RTC.
        self.sync.write = self.sync.write.filter(|&(_, steps)| steps == keeper.steps());
        let Some((since, _)) = self.sync.write else { return Ok(()) };
        let (_, late) = self.sync.aim(keeper.reading().stamp().utc);
        if late.abs() <= WRITE_WINDOW + (raw - since) / WINDOW_GROWTH {
            self.resettodr(hardware, keeper)?;
            self.sync.write = None;
        }
        Ok(())
    }

    /// How far east of UTC the chip's face should be.
    pub(super) fn wanted_east(&self, keeper: &Timekeeper) -> Span {
        let local = self.local.then(|| keeper.reading().local().ok()).flatten();
        Span::from_secs(local.map_or(0, |time| time.offset().into()))
    }

    pub(super) fn request_write(&mut self, keeper: &Timekeeper) {
        self.sync.write = self.sync.write.or(Some((keeper.raw(), keeper.steps())));
    }

    pub(super) fn resettodr(
        &mut self,
        hardware: &impl Hardware,
        keeper: &Timekeeper,
    ) -> Result<(), RtcError> {
        let (second, late) = self.sync.aim(keeper.reading().stamp().utc);
        let east = self.wanted_east(keeper);
        self.cmos.write(hardware, second + east)?;
        self.forget_edges();
        (self.east, self.error, self.sync.write) = (east, None, None);
        self.sync.writes = self.sync.writes.wrapping_add(1);
        if late.abs() > WRITE_WINDOW {
            self.request_write(keeper);
        }
        Ok(())
    }

    pub(super) fn begin_measurement(&mut self) {
        if self.error.is_none() && !self.wants_edge() && !self.sync.is_writing() {
            self.forget_edges();
            self.sync.measurement = Measurement::Begun;
        }
    }

    /// Takes two edges, and believes the one that was noticed sooner.
    pub(super) fn measure(&mut self, keeper: &mut Timekeeper, time: Instant, stamp: Stamp) {
        let stamped = keeper.reading().stamp().utc - (keeper.monotonic() - stamp.monotonic);
        let offset = time - stamped;
        let offset = match self.sync.measurement {
            Measurement::Idle => return,
            Measurement::Half(first, steps) if steps == keeper.steps() => first.max(offset),
            _ => return self.sync.measurement = Measurement::Half(offset, keeper.steps()),
        };
        self.sync.measurement = Measurement::Idle;
        // The truth lies between `offset` and a blur later, so do the least that is surely needed.
        let offset = Span::ZERO.clamp(offset, offset + self.blur);
        self.sync.last_offset = Some(offset);
        let done = if offset > STEP_LIMIT {
            keeper.adjtime(Span::ZERO).and_then(|_| keeper.resume(offset))
        } else {
            keeper.adjtime(offset).map(drop)
        };
        if done.is_err() {
            self.distrust(RtcError::Invalid);
        }
    }
}
