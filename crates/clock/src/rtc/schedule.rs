//! What a tick does for the RTC, and when the next is needed. One survey runs at a time.

use super::chip::{Chip, sure_face};
use super::error::RtcError;
use super::survey::Edge;
use super::upkeep::{Purpose, Rtc};
use super::writer::WRITE_BACK_INTERVAL;
use crate::{Source, Span};

/// Between looks at whether to write back, and at whether a local face is right. Ticks are not
/// asked for this often, but are used if they come.
const ROUND: Span = Span::from_secs(15);

impl<C: Chip> Rtc<'_, C> {
    /// Does a tick's work.
    #[inline]
    pub(super) fn tick(&mut self) {
        self.state.look_due = false;
        if core::mem::take(&mut self.state.was_paused) {
            self.measure_pause();
        }
        if let Err(error) = self.use_edge().and_then(|()| self.write_if_due()) {
            self.todr.distrust(error);
        }
        self.count_sleep_early();
        self.make_round();
        self.plan();
    }

    #[inline]
    fn use_edge(&mut self) -> Result<(), RtcError> {
        let steps = self.keeper.steps();
        let Some(Edge { lead, settled }) = self.todr.take_edge(self.keeper) else { return Ok(()) };
        match self.state.purpose {
            Purpose::Review => {
                self.todr.stop_watching();
                self.review(lead).map(drop)
            }
            _ if !settled => Ok(()),
            Purpose::Pickup => {
                self.end_pickup(lead, steps != self.keeper.steps());
                Ok(())
            }
            Purpose::Readback(_) => self.read_back(lead),
            Purpose::Sync(..) => self.synchronize(lead),
            Purpose::Sleep(boot) => self.end_sleep(lead, boot),
        }
    }

    #[inline(never)]
    fn make_round(&mut self) {
        let raw = self.keeper.raw();
        if raw >= self.state.round_at.min(self.state.wake_at) {
            (self.state.round_at, self.state.review_due) = (raw + ROUND, true);
            // A write would move the reference.
            let follows_rtc = self.state.pulsing.is_some() || self.is_steered_by(Source::Rtc);
            if self.is_synchronized() && self.is_confirmed() && !follows_rtc {
                self.state.writer.offer(raw, self.keeper.steps());
            }
        }
    }

    /// Starts the next survey, lets go of the clock if it must, and sets the alarm.
    #[inline]
    pub(super) fn plan(&mut self) {
        if self.is_free() && core::mem::take(&mut self.state.review_due) {
            match self.is_stale() {
                Ok(true) => self.begin(Purpose::Review),
                Ok(false) => {}
                Err(error) => self.todr.distrust(error),
            }
        }
        self.plan_sync();
        self.set_alarm();
    }

    fn is_free(&self) -> bool {
        !self.todr.survey.is_running() && self.todr.error.is_none()
    }

    /// Whether the face has to be moved. It also notes when it next will.
    #[inline(never)]
    fn is_stale(&mut self) -> Result<bool, RtcError> {
        let scale = &self.state.scale;
        if !scale.may_be_stale() {
            return Ok(false);
        }
        let time = sure_face(self.chip)? - scale.east();
        self.state.change_at = self.keeper.raw() + scale.until_change(self.keeper, time);
        Ok(scale.wanted(self.keeper, time) != scale.east())
    }

    #[inline(never)]
    fn plan_sync(&mut self) {
        let (synchronized, raw) = (self.is_synchronized(), self.keeper.raw());
        if self.state.sync.gives_way(synchronized) || self.todr.error.is_some() {
            self.keeper.release(Source::Rtc);
        }
        let due = self.state.sync.is_due(raw, synchronized) && !self.state.writer.is_pending();
        if due && self.is_free() {
            self.begin(Purpose::Sync(raw, self.keeper.steps()));
        }
    }

    #[inline(never)]
    fn set_alarm(&mut self) {
        if self.todr.error == Some(RtcError::Absent) && !self.state.writer.is_pending() {
            return self.state.wake_at = Span::MAX;
        }
        let (state, raw) = (&*self.state, self.keeper.raw());
        // Nothing tells the policy when the clock becomes synchronized, or ceases to be.
        let watches = state.writer.writes_back() || state.sync.is_on();
        let mut wake = if watches { raw + WRITE_BACK_INTERVAL } else { Span::MAX };
        // What is overdue waits for a survey, or for a change that a round will notice.
        let mut consider = |at: Span| wake = if at > raw { wake.min(at) } else { wake };
        consider(state.change_at);
        consider(state.writer.next_write_back());
        if !self.is_synchronized() {
            consider(state.sync.next());
        }
        if state.writer.is_pending() && !self.holds_off_writes() {
            wake = wake.min(raw + self.until_phase());
        }
        self.state.wake_at = wake;
    }
}
