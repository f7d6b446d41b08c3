//! The kernel's controls over the RTC.

use syncclock::{Instant, Span};

use super::follow::is_synchronized;
use crate::clock::PcClock;
use crate::error::{Error, RtcError};
use crate::hardware::Hardware;

const INTERVALS: core::ops::RangeInclusive<Span> = Span::from_secs(3)..=Span::from_secs(86_400);

/// How the RTC is being used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RtcReport {
    /// The bad-clock flag: why the RTC is not trusted. A write clears it.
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
    /// Sets the clock and the RTC, as `settimeofday` does. The clock is set even if the RTC then
    /// fails. To leave the RTC alone, use [`syncclock::Timekeeper::set_time`].
    pub fn settimeofday(&self, time: Instant) -> Result<(), Error> {
        self.with_drivers(|drivers, keeper| {
            keeper.set_time(time)?;
            Ok(drivers.todr.resettodr(self.hardware(), keeper)?)
        })
    }

    /// Sets the clock from the RTC again, as at boot. An RTC that cannot be trusted, or that is
    /// more than two days before `base_time`, is refused.
    pub fn inittodr(&self, base_time: Option<Instant>) -> Result<(), Error> {
        self.with_drivers(|drivers, keeper| {
            Ok(drivers.todr.load(self.hardware(), keeper, base_time)?)
        })
    }

    /// The RTC's whole second, as UTC. It fails while the bad-clock flag is set.
    pub fn readtodr(&self) -> Result<Instant, Error> {
        self.with_drivers(|drivers, _| Ok(drivers.todr.readtodr(self.hardware())?))
    }

    /// Writes the clock to the RTC now, and clears the bad-clock flag. Unless this is the
    /// [right phase](Self::until_rtc_phase) of the second, a later tick that is writes it again.
    pub fn resettodr(&self) -> Result<(), Error> {
        self.with_drivers(|drivers, keeper| Ok(drivers.todr.resettodr(self.hardware(), keeper)?))
    }

    /// Writes the clock to the RTC on a later tick that falls on the right phase of the second.
    pub fn resettodr_in_phase(&self) -> Result<(), Error> {
        self.with_drivers(|drivers, keeper| {
            drivers.todr.request_write(keeper);
            Ok(())
        })
    }

    /// How long until the next moment at which a write keeps the clock's fraction of a second.
    pub fn until_rtc_phase(&self) -> Result<Span, Error> {
        self.with_drivers(|drivers, keeper| {
            let (_, late) = drivers.todr.sync.aim(keeper.reading().stamp().utc);
            Ok(if late > Span::ZERO { Span::SECOND - late } else { -late })
        })
    }

    /// Synchronizes the clock from the RTC once, over its next two seconds. The clock steps
    /// forward if it is more than 128 ms behind, as after a suspend, and otherwise slews.
    pub fn sync_from_rtc(&self) -> Result<(), Error> {
        self.with_drivers(|drivers, _| {
            drivers.todr.begin_measurement();
            Ok(drivers.todr.error.map_or(Ok(()), Err)?)
        })
    }

    /// [Synchronizes from the RTC](Self::sync_from_rtc) at this interval, or with `None`, the
    /// default, never. The proposal suggests 30 s. It yields while anything else synchronizes the
    /// clock.
    pub fn set_rtc_sync(&self, interval: Option<Span>) -> Result<(), Error> {
        if interval.is_some_and(|interval| !INTERVALS.contains(&interval)) {
            return Err(Error::Interval);
        }
        self.with_drivers(|drivers, _| {
            let sync = &mut drivers.todr.sync;
            (sync.interval, sync.next_sync) = (interval, Span::ZERO);
            sync.abandon_measurement();
            Ok(())
        })
    }

    /// Whether a synchronized clock is written to the RTC every eleven minutes. It is by default.
    pub fn set_rtc_write_back(&self, on: bool) -> Result<(), Error> {
        self.with_drivers(|drivers, _| {
            (drivers.todr.sync.write_back, drivers.todr.sync.write_back_in) = (on, 0);
            Ok(())
        })
    }

    /// Call this before power goes off. It writes the RTC only if the clock is surely the better:
    /// the RTC is bad and the clock has been set, or the clock is synchronized and the RTC is
    /// more than a second out. Returns whether it wrote.
    pub fn shutdown(&self) -> Result<bool, Error> {
        self.with_drivers(|drivers, keeper| {
            let todr = &mut drivers.todr;
            let better = match todr.readtodr(self.hardware()) {
                Ok(time) => {
                    let out = (keeper.now() - time).floor_secs().abs() > 1;
                    out && is_synchronized(keeper) || todr.east != todr.wanted_east(keeper)
                }
                Err(error) => error != RtcError::Absent && !todr.is_guessing(keeper),
            };
            if better {
                todr.resettodr(self.hardware(), keeper)?;
            }
            Ok(better)
        })
    }

    /// How the RTC is being used.
    pub fn rtc_report(&self) -> Result<RtcReport, Error> {
        self.with_drivers(|drivers, _| {
            let (todr, sync) = (&drivers.todr, &drivers.todr.sync);
            Ok(RtcReport {
                error: todr.error,
                finding_edge: todr.pickup.is_some(),
                sync_interval: sync.interval,
                last_offset: sync.last_offset,
                write_back: sync.write_back,
                write_pending: sync.is_writing(),
                writes: sync.writes,
            })
        })
    }
}
