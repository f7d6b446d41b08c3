//! The kernel's controls over the RTC, apart from setting the clock and the chip.

use super::chip::Chip;
use super::error::RtcError;
use super::upkeep::Rtc;
use crate::{Error, Instant, Source, Span, Timekeeper};

const INTERVALS: core::ops::RangeInclusive<Span> = Span::from_secs(3)..=Span::from_secs(86_400);

/// The interval of synchronization is out of range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the RTC can be consulted every 3 seconds to every 24 hours")]
pub struct IntervalError;

impl From<IntervalError> for Error {
    fn from(_: IntervalError) -> Self {
        Self::Interval
    }
}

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

impl<C: Chip> Rtc<'_, C> {
    /// The clock, to change under the same lock.
    pub fn keeper(&mut self) -> &mut Timekeeper {
        self.keeper
    }

    /// Sets the clock, and the RTC if there is one.
    pub(crate) fn set_time(&mut self, time: Instant) -> Result<(), Error> {
        self.keeper.set_time(time)?;
        match self.resettodr() {
            // One that was there until now has failed, and is not just missing.
            Err(RtcError::Absent) if self.todr.error.is_none() => {
                self.todr.distrust(RtcError::Absent);
                Err(RtcError::Absent.into())
            }
            Ok(()) | Err(RtcError::Absent) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// Synchronizes the clock from the RTC once, over its next seconds, unless a higher source has
    /// the clock. The clock steps forward if it is more than 128 ms behind, and otherwise slews.
    pub fn sync(&mut self) -> Result<(), RtcError> {
        self.todr.error.map_or(Ok(()), Err)?;
        self.state.sync.ask();
        self.plan();
        Ok(())
    }

    /// [Synchronizes](Self::sync) at this interval, or with `None`, the default, never. Its
    /// correction ends when it is switched off, and while anything else synchronizes the clock.
    pub fn set_sync(&mut self, interval: Option<Span>) -> Result<(), IntervalError> {
        if interval.is_some_and(|interval| !INTERVALS.contains(&interval)) {
            return Err(IntervalError);
        }
        self.state.sync.set_interval(interval);
        if interval.is_none() {
            self.keeper.release(Source::Rtc);
        }
        self.plan();
        Ok(())
    }

    /// Whether a synchronized clock is written to the RTC every eleven minutes, if its time is the
    /// operator's or a confirmed one. It is by default.
    pub fn set_write_back(&mut self, on: bool) {
        self.state.writer.set_write_back(on);
        self.state.look_due = true;
    }

    #[doc(hidden)]
    pub fn set_pulsing(&mut self, on: bool) {
        self.state.set_pulsing(self.chip, on);
    }

    /// How the RTC is being used.
    pub fn report(&self) -> RtcReport {
        let Self { todr, state, .. } = self;
        RtcReport {
            error: todr.error,
            finding_edge: todr.pickup.is_some(),
            sync_interval: state.sync.interval(),
            last_offset: state.sync.last_offset(),
            write_back: state.writer.writes_back(),
            write_pending: state.writer.is_pending(),
            writes: state.writes,
        }
    }
}

/// What the RTC's face shows.
#[cfg(feature = "zones")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RtcScale {
    /// UTC.
    #[default]
    Utc,
    /// The clock's local time, as Windows and DOS keep it. The chip is moved within a few seconds
    /// of a change of zone or of daylight saving.
    Local,
}

#[cfg(feature = "zones")]
impl<C: Chip> Rtc<'_, C> {
    /// What the RTC's face is taken to show.
    pub fn scale(&self) -> RtcScale {
        if self.state.scale.local { RtcScale::Local } else { RtcScale::Utc }
    }

    /// Says what the RTC's face shows, and changes neither it nor the clock. Set the zone first,
    /// and follow this with [`inittodr`](Self::inittodr) or [`resettodr`](Self::resettodr).
    pub fn set_scale(&mut self, scale: RtcScale) {
        if core::mem::replace(&mut self.state.scale.local, scale == RtcScale::Local) {
            self.state.scale.set_east(Span::ZERO);
        }
        self.interpret();
        (self.state.review_due, self.state.look_due) = (true, true);
    }
}
