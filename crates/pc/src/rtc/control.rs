//! The kernel's controls over the RTC.

#[cfg(feature = "zones")]
use syncclock::rtc::RtcScale;
use syncclock::rtc::{Rtc, RtcReport};
use syncclock::{Instant, Span};

use super::cmos::Wired;
use crate::clock::PcClock;
use crate::error::Error;
use crate::hardware::Hardware;

impl<H: Hardware> PcClock<H> {
    /// Runs `work` with the clock and the RTC locked, once they have started.
    pub(crate) fn on_rtc<T>(
        &self,
        work: impl FnOnce(&mut Rtc<'_, Wired<'_, H>>) -> T,
    ) -> Option<T> {
        self.locked(|drivers, keeper| {
            work(&mut drivers.rtc.with(&drivers.cmos.on(self.hardware()), keeper))
        })
    }

    fn with_rtc<T>(&self, work: impl FnOnce(&mut Rtc<'_, Wired<'_, H>>) -> T) -> Result<T, Error> {
        self.on_rtc(work).ok_or(Error::NotStarted)
    }

    /// Sets the clock and the RTC, as `settimeofday` does. The clock is set even if the RTC then
    /// fails. To leave the RTC alone, use [`syncclock::Timekeeper::set_time`].
    pub fn settimeofday(&self, time: Instant) -> Result<(), Error> {
        self.with_rtc(|rtc| {
            rtc.keeper().set_time(time)?;
            Ok(rtc.resettodr()?)
        })?
    }

    /// Sets the clock from the RTC again, as at boot, and clears the bad-clock flag. An RTC that
    /// cannot be trusted, or that is more than two days before `base_time`, is refused, and the
    /// flag is set.
    pub fn inittodr(&self, base_time: Option<Instant>) -> Result<(), Error> {
        Ok(self.with_rtc(|rtc| rtc.inittodr(base_time))??)
    }

    /// The RTC's whole second, as UTC. It fails while the bad-clock flag is set.
    pub fn readtodr(&self) -> Result<Instant, Error> {
        Ok(self.with_rtc(|rtc| rtc.readtodr())??)
    }

    /// Writes the clock to the RTC now, on the caller's word that it is right, and clears the
    /// bad-clock flag. Unless this is the [right phase](Self::until_rtc_phase) of the second, a
    /// later tick that is writes it again.
    pub fn resettodr(&self) -> Result<(), Error> {
        Ok(self.with_rtc(|rtc| rtc.resettodr())??)
    }

    /// Writes the clock to the RTC on a later tick that falls on the right phase of the second.
    /// This is for automatic sources: it does nothing unless the time is
    /// [the operator's or a confirmed one](syncclock::Timekeeper::trust).
    pub fn resettodr_in_phase(&self) -> Result<(), Error> {
        self.with_rtc(|rtc| rtc.resettodr_in_phase())
    }

    /// How long until the next moment at which a write keeps the clock's fraction of a second.
    pub fn until_rtc_phase(&self) -> Result<Span, Error> {
        self.with_rtc(|rtc| rtc.until_phase())
    }

    /// Synchronizes the clock from the RTC once, over its next seconds, unless a higher source has
    /// the clock. The clock steps forward if it is more than 128 ms behind, and otherwise slews.
    pub fn sync_from_rtc(&self) -> Result<(), Error> {
        Ok(self.with_rtc(|rtc| rtc.sync())??)
    }

    /// [Synchronizes from the RTC](Self::sync_from_rtc) at this interval, or with `None`, the
    /// default, never. The proposal suggests 30 s. Its correction ends when it is switched off,
    /// and while anything else synchronizes the clock.
    pub fn set_rtc_sync(&self, interval: Option<Span>) -> Result<(), Error> {
        self.with_rtc(|rtc| rtc.set_sync(interval))?.map_err(|_| Error::Interval)
    }

    /// Whether a synchronized clock is written to the RTC every eleven minutes, if its time is the
    /// operator's or a confirmed one. It is by default.
    pub fn set_rtc_write_back(&self, on: bool) -> Result<(), Error> {
        self.with_rtc(|rtc| rtc.set_write_back(on))
    }

    /// Call this before power goes off. It writes the clock to the RTC only if that is surely the
    /// better: its time is the operator's or a confirmed one, and either the RTC is bad, or the
    /// clock is synchronized and the RTC more than a second out. Returns whether it wrote.
    pub fn shutdown(&self) -> Result<bool, Error> {
        Ok(self.with_rtc(|rtc| rtc.shutdown())??)
    }

    /// How the RTC is being used.
    pub fn rtc_report(&self) -> Result<RtcReport, Error> {
        self.with_rtc(|rtc| rtc.report())
    }

    /// What the RTC's face is taken to show.
    #[cfg(feature = "zones")]
    pub fn rtc_scale(&self) -> RtcScale {
        self.on_rtc(|rtc| rtc.scale()).unwrap_or_default()
    }

    /// Says what the RTC's face shows, and changes neither it nor the clock. Set the zone first,
    /// and follow this with [`inittodr`](Self::inittodr) or [`resettodr`](Self::resettodr).
    #[cfg(feature = "zones")]
    pub fn set_rtc_scale(&self, scale: RtcScale) -> Result<(), Error> {
        self.with_rtc(|rtc| rtc.set_scale(scale))
    }
}
