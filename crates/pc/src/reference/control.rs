//! The kernel's controls over pulses and timecodes.

use super::receiver::{PpsSource, ReferenceReport};
use crate::clock::PcClock;
use crate::error::Error;
use crate::hardware::Hardware;

impl<H: Hardware> PcClock<H> {
    /// Takes the interrupt of [`Config::timecode_port`](crate::Config::timecode_port): NMEA bytes, and pulses on DCD. Timecodes
    /// count once [the external clock is on](syncclock::Timekeeper::use_external_clock). If the clock had no
    /// RTC to start from, the first one sets it however far off it is.
    pub fn serial_interrupt(&self) {
        if let Some(drivers) = &mut *self.drivers.lock() {
            drivers.reference.work(self, &drivers.todr);
        }
    }

    /// Chooses what drives [`syncclock::Timekeeper::hardpps`].
    pub fn set_pps_source(&self, source: PpsSource) -> Result<(), Error> {
        self.with_drivers(|drivers, _| {
            let report = &mut drivers.reference.report;
            if (source == PpsSource::Dcd && !report.has_dcd)
                || (source == PpsSource::Rtc && !report.has_rtc_pulse)
            {
                return Err(Error::NoPulse);
            }
            report.pps_source = source;
            drivers.todr.set_pulsing(source == PpsSource::Rtc);
            Ok(())
        })
    }

    /// What the outside references have delivered.
    pub fn reference_report(&self) -> Result<ReferenceReport, Error> {
        self.with_drivers(|drivers, _| Ok(drivers.reference.report))
    }
}
