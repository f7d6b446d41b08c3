//! Where a PC's pulses and timecodes come from.

use syncclock::timecode::Receiver;
use syncclock::{Span, Timekeeper};

use super::uart::{Uart, Wired};
use crate::config::Config;
use crate::error::Error;
use crate::hardware::Hardware;

/// Where the pulse per second comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PpsSource {
    /// Nowhere.
    #[default]
    None,
    /// The rising edge of DCD on [`Config::timecode_port`].
    Dcd,
    /// The RTC's update interrupt. It needs [`Config::rtc_interrupt`], and holds off write-back.
    Rtc,
}

/// What the outside references have delivered. The counters wrap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReferenceReport {
    /// Where pulses are taken from.
    pub pps_source: PpsSource,
    /// Whether DCD could be the source: a 16550 answers on the timecode port.
    pub has_dcd: bool,
    /// Whether the RTC could be.
    pub has_rtc_pulse: bool,
    /// Pulses taken.
    pub pulses: u32,
    /// RMC and ZDA sentences that gave a time.
    pub timecodes: u32,
    /// Lines that were malformed, too long, or failed their checksum.
    pub bad_lines: u32,
    /// The receiver's [delay](crate::PcClock::set_timecode_delay).
    pub delay: Span,
    /// How far out that may be.
    pub accuracy: Span,
}

pub struct References {
    pub uart: Option<Uart>,
    pub source: PpsSource,
    pub receiver: Receiver,
}

impl References {
    pub const NEW: Self = Self { uart: None, source: PpsSource::None, receiver: Receiver::NEW };

    pub fn find(&mut self, hardware: &impl Hardware, config: &Config) -> Result<(), Error> {
        let find = |port| Uart::find(hardware, port, config.timecode_baud);
        self.uart = config.timecode_port.map(find).transpose()?.flatten();
        Ok(())
    }

    /// Sets the port up, at boot or after a sleep.
    #[inline(never)]
    pub fn start(&mut self, hardware: &impl Hardware, keeper: &Timekeeper) {
        if let Some(port) = self.port(hardware) {
            port.set_up();
            self.receiver.start(keeper);
        }
    }

    pub fn port<'a, H>(&self, hardware: &'a H) -> Option<Wired<'a, H>> {
        self.uart.map(|uart| Wired { uart, hardware })
    }
}
