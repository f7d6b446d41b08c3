//! An RTC kept in local time, as Windows and DOS keep it.

use syncclock::{Span, Timekeeper};

use super::todr::Todr;
use crate::clock::PcClock;
use crate::error::Error;
use crate::hardware::Hardware;

/// What the RTC's face shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RtcScale {
    /// UTC.
    #[default]
    Utc,
    /// The clock's local time. The chip is rewritten within a second of a change of zone or of
    /// daylight saving.
    Local,
}

impl Todr {
    /// Takes the chip to show the scale and the zone now in force.
    pub(super) fn interpret(&mut self, hardware: &impl Hardware, keeper: &Timekeeper) {
        self.east = match self.local.then(|| self.cmos.read(hardware)) {
            Some(Ok(face)) => face - keeper.zone().to_utc_near(face, keeper.now()),
            Some(Err(_)) => self.wanted_east(keeper),
            None => Span::ZERO,
        };
    }
}

impl<H: Hardware> PcClock<H> {
    /// What the RTC's face is taken to show.
    pub fn rtc_scale(&self) -> RtcScale {
        match self.with_drivers(|drivers, _| Ok(drivers.todr.local)) {
            Ok(true) => RtcScale::Local,
            _ => RtcScale::Utc,
        }
    }

    /// Says what the RTC's face shows, and changes neither it nor the clock. Set the zone first,
    /// and follow this with [`inittodr`](Self::inittodr) or [`resettodr`](Self::resettodr).
    pub fn set_rtc_scale(&self, scale: RtcScale) -> Result<(), Error> {
        self.with_drivers(|drivers, keeper| {
            let todr = &mut drivers.todr;
            let before = todr.east;
            todr.local = scale == RtcScale::Local;
            todr.interpret(self.hardware(), keeper);
            if let Some(pickup) = &mut todr.pickup {
                pickup.lead += before - todr.east;
            }
            todr.sync.abandon_measurement();
            Ok(())
        })
    }
}
