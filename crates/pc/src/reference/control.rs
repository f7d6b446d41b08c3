//! The kernel's controls over pulses and timecodes.

use syncclock::Span;
use syncclock::timecode::Report;

use super::wiring::{PpsSource, ReferenceReport};
use crate::clock::PcClock;
use crate::error::Error;
use crate::hardware::Hardware;

impl<H: Hardware> PcClock<H> {
    /// Takes the interrupt of [`Config::timecode_port`](crate::Config::timecode_port): NMEA bytes,
    /// and pulses on DCD. Timecodes count once
    /// [the external clock is on](syncclock::Timekeeper::use_external_clock).
    pub fn serial_interrupt(&self) {
        let drivers = &mut *self.drivers.lock();
        let references = &mut drivers.references;
        if let Some(port) = drivers.steward.active.and(references.port(self.hardware())) {
            references.receiver.interrupt(&port, self);
            drivers.busy |= references.receiver.is_busy();
        }
    }

    /// Chooses what drives [`hardpps`](syncclock::Timekeeper::hardpps).
    pub fn set_pps_source(&self, source: PpsSource) -> Result<(), Error> {
        self.with_drivers(|drivers, keeper| {
            let references = &mut drivers.references;
            match source {
                PpsSource::Dcd if references.uart.is_none() => return Err(Error::NoPulse),
                PpsSource::Rtc if !drivers.cmos.interrupts => return Err(Error::NoPulse),
                _ => references.source = source,
            }
            references.receiver.take_pulses(source == PpsSource::Dcd);
            let chip = &drivers.cmos.on(self.hardware());
            drivers.rtc.with(chip, keeper).set_pulsing(source == PpsSource::Rtc);
            Ok(())
        })
    }

    /// Says that the receiver starts a sentence `delay` after the moment that it names, give or
    /// take `accuracy`. Each is under two seconds. The default is no delay, give or take a second.
    ///
    /// With pulses on DCD this only tells which pulse a sentence belongs to, and the default suits
    /// any delay under a second. Without them it corrects the time, and sets the error bound.
    pub fn set_timecode_delay(&self, delay: Span, accuracy: Span) -> Result<(), Error> {
        self.with_drivers(|drivers, _| {
            drivers.references.receiver.set_delay(delay, accuracy).map_err(|_| Error::Delay)
        })
    }

    /// What the outside references have delivered.
    pub fn reference_report(&self) -> Result<ReferenceReport, Error> {
        self.with_drivers(|drivers, _| {
            let references = &drivers.references;
            let Report { pulses, timecodes, bad_lines, delay, accuracy, .. } =
                references.receiver.report();
            Ok(ReferenceReport {
                pps_source: references.source,
                has_dcd: references.uart.is_some(),
                has_rtc_pulse: drivers.cmos.interrupts,
                pulses,
                timecodes,
                bad_lines,
                delay,
                accuracy,
            })
        })
    }
}
