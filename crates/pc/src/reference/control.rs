//! The kernel's controls over pulses and timecodes.

use core::ops::Range;

use syncclock::Span;

use super::receiver::{PpsSource, ReferenceReport};
use crate::clock::PcClock;
use crate::error::Error;
use crate::hardware::Hardware;

const DELAYS: Range<Span> = Span::ZERO..Span::from_secs(2);

impl<H: Hardware> PcClock<H> {
    /// Takes the interrupt of [`Config::timecode_port`](crate::Config::timecode_port): NMEA bytes,
    /// and pulses on DCD. Timecodes count once
    /// [the external clock is on](syncclock::Timekeeper::use_external_clock).
    pub fn serial_interrupt(&self) {
        let drivers = &mut *self.drivers.lock();
        if drivers.steward.active.is_some() {
            drivers.receiver.work(self);
            drivers.busy |= drivers.receiver.is_busy();
        }
    }

    /// Chooses what drives [`hardpps`](syncclock::Timekeeper::hardpps).
    pub fn set_pps_source(&self, source: PpsSource) -> Result<(), Error> {
        self.with_drivers(|drivers, _| {
            drivers.receiver.set_source(source)?;
            drivers.upkeep.pulsing = source == PpsSource::Rtc;
            Ok(())
        })
    }

    /// Says that the receiver starts a sentence `delay` after the moment that it names, give or
    /// take `accuracy`. Each is under two seconds. The default is no delay, give or take a second.
    ///
    /// With pulses on DCD this only tells which pulse a sentence belongs to, and the default suits
    /// any delay under a second. Without them it corrects the time, and sets the error bound.
    pub fn set_timecode_delay(&self, delay: Span, accuracy: Span) -> Result<(), Error> {
        if !DELAYS.contains(&delay) || !DELAYS.contains(&accuracy) {
            return Err(Error::Delay);
        }
        self.with_drivers(|drivers, _| {
            let pairing = &mut drivers.receiver.pairing;
            (pairing.delay, pairing.accuracy) = (delay, accuracy);
            Ok(())
        })
    }

    /// What the outside references have delivered.
    pub fn reference_report(&self) -> Result<ReferenceReport, Error> {
        self.with_drivers(|drivers, _| Ok(drivers.receiver.report()))
    }
}
