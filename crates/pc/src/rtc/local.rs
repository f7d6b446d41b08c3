//! An RTC kept in local time, as Windows and DOS keep it.

use syncclock::Span;

use crate::clock::PcClock;
use crate::error::Error;
use crate::hardware::Hardware;

/// What the RTC's face shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RtcScale {
    /// UTC.
    #[default]
    Utc,
    /// The clock's local time. The chip is moved within a few seconds of a change of zone or of
    /// daylight saving.
    Local,
}

impl<H: Hardware> PcClock<H> {
    /// What the RTC's face is taken to show.
    pub fn rtc_scale(&self) -> RtcScale {
        match self.with_rtc(|rtc| Ok(rtc.state.scale.local)) {
            Ok(true) => RtcScale::Local,
            _ => RtcScale::Utc,
        }
    }

    /// Says what the RTC's face shows, and changes neither it nor the clock. Set the zone first,
    /// and follow this with [`inittodr`](Self::inittodr) or [`resettodr`](Self::resettodr).
    pub fn set_rtc_scale(&self, scale: RtcScale) -> Result<(), Error> {
        self.with_rtc(|rtc| {
            let local = scale == RtcScale::Local;
            if core::mem::replace(&mut rtc.state.scale.local, local) {
                rtc.state.scale.set_east(Span::ZERO);
            }
            rtc.interpret();
            Ok(())
        })
    }
}
