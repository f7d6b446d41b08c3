//! What a tick does for the RTC. One survey runs at a time.

use syncclock::Source;

use super::survey::Edge;
use super::upkeep::{Purpose, Rtc};
use crate::error::RtcError;
use crate::hardware::Hardware;

/// Seconds between looks at whether to write back, and at whether a local face is right.
const ROUND: u8 = 15;

impl<H: Hardware> Rtc<'_, H> {
    /// Does a tick's work.
    #[inline]
    pub fn tick(&mut self) {
        self.state.look_due = false;
        if let Err(error) = self.use_edge().and_then(|()| self.write_if_due()) {
            self.todr.distrust(error);
        }
        self.plan();
    }

    /// Lets go of the clock if it must, and starts the next survey.
    #[inline(never)]
    pub(super) fn plan(&mut self) {
        let (synchronized, raw) = (self.is_synchronized(), self.keeper.raw());
        if self.state.sync.gives_way(synchronized) || self.todr.error.is_some() {
            self.keeper.release(Source::Rtc);
        }
        if self.state.round_in == 0 {
            (self.state.round_in, self.state.review_due) = (ROUND, true);
            let follows_rtc = self.state.pulsing || self.is_steered_by(Source::Rtc);
            if synchronized && self.is_confirmed() && !follows_rtc {
                self.state.writer.offer(raw, self.keeper.steps());
            }
        }
        if self.todr.survey.is_running() || self.todr.error.is_some() {
            return;
        }
        if core::mem::take(&mut self.state.review_due) && self.state.scale.may_be_stale() {
            self.begin(Purpose::Review);
        } else if self.state.sync.is_due(raw, synchronized) && !self.state.writer.is_pending() {
            self.begin(Purpose::Sync(raw, self.keeper.steps()));
        }
    }

    #[inline]
    fn use_edge(&mut self) -> Result<(), RtcError> {
        let Some(Edge { lead, settled }) = self.todr.take_edge(self.keeper) else { return Ok(()) };
        match self.state.purpose {
            Purpose::Review => self.review(lead).map(drop),
            _ if !settled => Ok(()),
            Purpose::Pickup => {
                self.sharpen_baseline(lead);
                Ok(())
            }
            Purpose::Readback(_) => self.read_back(lead),
            Purpose::Sync(..) => self.synchronize(lead),
        }
    }
}
