//! The kernel's controls over the RTC.

use syncclock::{Instant, Source, Span};

use super::upkeep::Rtc;
use crate::clock::PcClock;
use crate::error::{Error, RtcError};
use crate::hardware::Hardware;

const INTERVALS: core::ops::RangeInclusive<Span> = Span::from_secs(3)..=Span::from_secs(86_400);

/// How the RTC is being used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RtcReport {
    /// The bad-clock flag: why the RTC is not trusted. A write or a good `inittodr` clears it.
    pub error: Option<RtcError>,
    /// The clock has been set from the RTC, and is still finding the edge of its second.
    pub finding_edge: bool,
    /// How often the clock is synchronized from the RTC.
    pub sync_interval: Option<Span>,
    /// How far the RTC was ahead of the clock at the last synchronization.
    pub last_offset: Option<Span>,
    /// Whether a synchronized clock is written to the RTC every eleven minutes.
    pub write_back: bool,
    /// A write is waiting for the right phase of the second.
    pub write_pending: bool,
    /// Writes so far. It wraps.
    pub writes: u32,
}

impl<H: Hardware> PcClock<H> {
    /// Runs `work` with the clock and the RTC locked.
    pub(super) fn with_rtc<T>(
        &self,
        work: impl FnOnce(&mut Rtc<'_, H>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.with_drivers(|drivers, keeper| work(&mut drivers.rtc(self, keeper)))
    }

    /// Sets the clock and the RTC, as `settimeofday` does. The clock is set even if the RTC then
    /// fails. To leave the RTC alone, use [`syncclock::Timekeeper::set_time`].
    pub fn settimeofday(&self, time: Instant) -> Result<(), Error> {
        self.with_rtc(|rtc| {
            rtc.keeper.set_time(time)?;
            Ok(rtc.resettodr()?)
        })
    }

    /// Sets the clock from the RTC again, as at boot, and clears the bad-clock flag. An RTC that
    /// cannot be trusted, or that is more than two days before `base_time`, is refused, and the
    /// flag is set.
    pub fn inittodr(&self, base_time: Option<Instant>) -> Result<(), Error> {
        self.with_rtc(|rtc| Ok(rtc.inittodr(base_time)?))
    }

    /// The RTC's whole second, as UTC. It fails while the bad-clock flag is set.
    pub fn readtodr(&self) -> Result<Instant, Error> {
        self.with_rtc(|rtc| Ok(rtc.readtodr()?))
    }

    /// Writes the clock to the RTC now, on the caller's word that it is right, and clears the
    /// bad-clock flag. Unless this is the [right phase](Self::until_rtc_phase) of the second, a
    /// later tick that is writes it again.
    pub fn resettodr(&self) -> Result<(), Error> {
        self.with_rtc(|rtc| Ok(rtc.resettodr()?))
    }

    /// Writes the clock to the RTC on a later tick that falls on the right phase of the second.
    /// This is for automatic sources: it does nothing unless the time is
    /// [the operator's or a confirmed one](syncclock::Timekeeper::trust).
    pub fn resettodr_in_phase(&self) -> Result<(), Error> {
        self.with_rtc(|rtc| {
            if rtc.is_confirmed() {
                rtc.state.writer.ask(rtc.keeper.raw(), rtc.keeper.steps());
            }
            Ok(())
        })
    }

    /// How long until the next moment at which a write keeps the clock's fraction of a second.
    pub fn until_rtc_phase(&self) -> Result<Span, Error> {
        self.with_rtc(|rtc| {
            let (_, late) = rtc.state.writer.aim(rtc.keeper.stamp().utc);
            Ok(if late > Span::ZERO { Span::SECOND - late } else { -late })
        })
    }

    /// Synchronizes the clock from the RTC once, over its next seconds, unless a higher source has
    /// the clock. The clock steps forward if it is more than 128 ms behind, and otherwise slews.
    pub fn sync_from_rtc(&self) -> Result<(), Error> {
        self.with_rtc(|rtc| {
            rtc.todr.error.map_or(Ok(()), Err)?;
            rtc.state.sync.ask();
            rtc.plan();
            Ok(())
        })
    }

    /// [Synchronizes from the RTC](Self::sync_from_rtc) at this interval, or with `None`, the
    /// default, never. The proposal suggests 30 s. Its correction ends when it is switched off,
    /// and while anything else synchronizes the clock.
    pub fn set_rtc_sync(&self, interval: Option<Span>) -> Result<(), Error> {
        if interval.is_some_and(|interval| !INTERVALS.contains(&interval)) {
            return Err(Error::Interval);
        }
        self.with_rtc(|rtc| {
            rtc.state.sync.set_interval(interval);
            if interval.is_none() {
                rtc.keeper.release(Source::Rtc);
            }
            rtc.plan();
            Ok(())
        })
    }

    /// Whether a synchronized clock is written to the RTC every eleven minutes, if its time is the
    /// operator's or a confirmed one. It is by default.
    pub fn set_rtc_write_back(&self, on: bool) -> Result<(), Error> {
        self.with_rtc(|rtc| {
            rtc.state.writer.set_write_back(on);
            Ok(())
        })
    }

    /// Call this before power goes off. It writes the clock to the RTC only if that is surely the
    /// better: its time is the operator's or a confirmed one, and either the RTC is bad, or the
    /// clock is synchronized and the RTC more than a second out. Returns whether it wrote.
    pub fn shutdown(&self) -> Result<bool, Error> {
        self.with_rtc(|rtc| Ok(rtc.shutdown()?))
    }

    /// How the RTC is being used.
    pub fn rtc_report(&self) -> Result<RtcReport, Error> {
        self.with_rtc(|Rtc { todr, state, .. }| {
            Ok(RtcReport {
                error: todr.error,
                finding_edge: todr.pickup.is_some(),
                sync_interval: state.sync.interval(),
                last_offset: state.sync.last_offset(),
                write_back: state.writer.writes_back(),
                write_pending: state.writer.is_pending(),
                writes: state.writes,
            })
        })
    }
}
