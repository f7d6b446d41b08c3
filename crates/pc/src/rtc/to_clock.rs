//! From the RTC to the clock: setting it, and synchronizing it.

use syncclock::{Instant, Request, Source, Span};

use super::sync::{Correction, Measurement};
use super::upkeep::{Purpose, Rtc};
use crate::error::RtcError;
use crate::hardware::Hardware;

impl<H: Hardware> Rtc<'_, H> {
    pub fn readtodr(&self) -> Result<Instant, RtcError> {
        self.todr.readtodr(self.hardware, self.keeper, self.state.scale.east())
    }

    pub fn inittodr(&mut self, base: Option<Instant>) -> Result<(), RtcError> {
        #[cfg(feature = "zones")]
        self.interpret();
        self.keeper.release(Source::Rtc);
        let loaded = self.todr.inittodr(self.hardware, self.keeper, base, self.state.scale.east());
        self.note_load();
        loaded
    }

    /// Takes a local face to show the time of the zone now in force.
    #[cfg(feature = "zones")]
    #[inline(never)]
    pub fn interpret(&mut self) {
        if self.state.scale.local
            && let Ok(face) = self.todr.cmos.read(self.hardware)
        {
            let utc = self.keeper.zone().to_utc_near(face, self.keeper.now());
            self.state.scale.set_east(face - utc);
        }
    }

    /// Follows an attempt to set the clock from the RTC, which is then up to a second ahead.
    #[inline(never)]
    pub fn note_load(&mut self) {
        let now = self.keeper.stamp();
        let lead = now.utc.since_epoch() + self.state.scale.east() + Span::SECOND - now.raw;
        self.state.baseline = self.todr.error.is_none().then(|| self.baseline(lead));
        self.state.purpose = Purpose::Pickup;
    }

    #[inline(never)]
    pub(super) fn sharpen_baseline(&mut self, lead: Span) {
        let found = self.baseline(lead);
        self.state.baseline = self.state.baseline.filter(|it| it.lead < found.lead).or(Some(found));
    }

    #[inline(never)]
    pub(super) fn synchronize(&mut self, lead: Span) -> Result<(), RtcError> {
        let Some(correction) = self.measure(lead)? else { return Ok(()) };
        correction.resume().map_or(Ok(()), |resume| self.request(resume))?;
        correction.step().map_or(Ok(()), |step| self.request(step))?;
        self.request(correction.slew())
    }

    #[inline(never)]
    fn measure(&mut self, lead: Span) -> Result<Option<Correction>, RtcError> {
        let Purpose::Sync(begun, steps) = self.state.purpose else { return Ok(None) };
        // Whoever has stepped the clock gets the time of another survey to write it to the RTC.
        if steps != self.keeper.steps()
            || self.state.writer.is_pending()
            || !self.state.sync.is_due(begun, self.is_synchronized())
        {
            return Ok(None);
        }
        let (time, now) = (self.rtc_time(lead), self.baseline(lead));
        if time < self.keeper.backstop() {
            return Err(RtcError::BeforeBackstop);
        }
        let offset = time - self.keeper.stamp().utc;
        let measurement = Measurement {
            offset: (offset, offset + self.todr.blur),
            slept: self.slept_until(&now),
            rests_on_rtc: !self.is_confirmed(),
        };
        self.state.baseline = Some(now);
        Ok(Some(self.state.sync.measure(begun, &measurement)))
    }

    fn request(&mut self, request: Request) -> Result<(), RtcError> {
        match self.keeper.request(Source::Rtc, request) {
            Ok(()) | Err(syncclock::Error::Outranked(_)) => Ok(()),
            Err(_) => Err(RtcError::Invalid),
        }
    }
}
