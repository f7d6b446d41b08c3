//! Outside references: a pulse per second, and the timecodes of a GPS receiver.

use syncclock::{Clock, DateTime, ExternalState, Instant, Span, Stamp, Timecode, Timekeeper};

use super::nmea::{Nmea, Sentence};
use super::uart::{Input, Uart};
use crate::config::Config;
use crate::counters::Counters;
use crate::error::Error;
use crate::hardware::Hardware;
use crate::rtc::todr::Todr;

/// A pulse is stamped within an interrupt's latency. A sentence alone starts some time into the
/// second that it names, and how far depends on the receiver.
const PULSE_ACCURACY: Span = Span::from_millis(1);
const SENTENCE_ACCURACY: Span = Span::from_millis(500);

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
}

pub(crate) struct Reference {
    uart: Option<Uart>,
    nmea: Nmea,
    pub(super) report: ReferenceReport,
    earliest_year: i32,
    last_pulse: Option<Stamp>,
    /// The time in the last sentence, and when this one began.
    last_time: Option<Instant>,
    began: Stamp,
    /// What the clock has yet to be told, and whether the UART has more.
    pulse: Option<Stamp>,
    sentence: Option<(Sentence, Stamp)>,
    unread: bool,
}

impl Reference {
    pub fn new(hardware: &impl Hardware, config: &Config) -> Result<Self, Error> {
        let start = |port| Uart::start(hardware, port, config.timecode_baud);
        let uart = config.timecode_port.map(start).transpose()?.flatten();
        let (has_dcd, has_rtc_pulse) = (uart.is_some(), config.rtc_interrupt);
        Ok(Self {
            uart,
            nmea: Nmea::new(),
            report: ReferenceReport { has_dcd, has_rtc_pulse, ..ReferenceReport::default() },
            earliest_year: year_of(config.backstop),
            last_pulse: None,
            last_time: None,
            began: Stamp::default(),
            pulse: None,
            sentence: None,
            unread: false,
        })
    }

    pub fn listens_to_rtc(&self) -> bool {
        self.report.pps_source == PpsSource::Rtc
    }

    pub fn rtc_pulse<H: Hardware>(
        &mut self,
        stamp: Stamp,
        clock: &Clock<Counters<H>>,
        todr: &Todr,
    ) {
        self.note_pulse(PpsSource::Rtc, stamp);
        self.deliver(clock, todr);
    }

    fn note_pulse(&mut self, source: PpsSource, stamp: Stamp) {
        if source == self.report.pps_source {
            (self.pulse, self.last_pulse) = (Some(stamp), Some(stamp));
            self.report.pulses = self.report.pulses.wrapping_add(1);
        }
    }

    #[inline]
    pub fn has_work(&self) -> bool {
        self.unread || self.pulse.is_some() || self.sentence.is_some()
    }

    /// Empties the UART, or if it is flooded leaves the rest to the next tick.
    #[inline(never)]
    pub fn work<H: Hardware>(&mut self, clock: &Clock<Counters<H>>, todr: &Todr) {
        let (stamp, hardware) = (clock.stamp(), clock.counter().hardware());
        self.unread = (0..256).all(|_| match self.uart.and_then(|uart| uart.poll(hardware)) {
            Some(Input::Pulse) => {
                self.note_pulse(PpsSource::Dcd, stamp);
                true
            }
            Some(Input::Byte(byte)) => {
                self.note_byte(byte, stamp);
                true
            }
            None => false,
        });
        self.deliver(clock, todr);
    }

    fn note_byte(&mut self, byte: u8, stamp: Stamp) {
        if byte == b'$' {
            self.began = stamp;
        }
        let first_year = (year_of(stamp.utc) - 50).max(self.earliest_year);
        match self.nmea.push(byte, first_year) {
            Some(Sentence::Bad) => self.report.bad_lines = self.report.bad_lines.wrapping_add(1),
            Some(Sentence::Time(time)) => {
                self.report.timecodes = self.report.timecodes.wrapping_add(1);
                // Of the sentences that name one moment, the first is the least delayed.
                if self.last_time.replace(time) != Some(time) {
                    self.sentence = Some((Sentence::Time(time), self.began));
                }
            }
            Some(Sentence::NoFix) => self.sentence = Some((Sentence::NoFix, self.began)),
            None => {}
        }
    }

    fn deliver<H: Hardware>(&mut self, clock: &Clock<Counters<H>>, todr: &Todr) {
        if self.pulse.is_none() && self.sentence.is_none() {
            return;
        }
        let Some(mut keeper) = clock.try_lock() else { return };
        if let Some(pulse) = self.pulse.take() {
            keeper.hardpps(pulse);
        }
        match self.sentence.take() {
            Some((Sentence::Time(time), began)) => self.take_time(&mut keeper, todr, time, began),
            Some(_) => keeper.external_fault(),
            None => {}
        }
    }

    /// A sentence names the second that the pulse before it began.
    fn take_time(&self, keeper: &mut Timekeeper, todr: &Todr, time: Instant, began: Stamp) {
        let just_before =
            |pulse: &Stamp| (Span::ZERO..Span::SECOND).contains(&(began.raw - pulse.raw));
        let (time, stamp, accuracy) = match self.last_pulse.filter(just_before) {
            Some(pulse) => (time - time.fraction(), pulse, PULSE_ACCURACY),
            None => (time, began, SENTENCE_ACCURACY),
        };
        // A refusal shows in the external clock's state.
        if todr.is_guessing(keeper) && keeper.external_state() != ExternalState::Off {
            let _ = keeper.set_time(time + (keeper.monotonic() - stamp.monotonic));
        }
        let _ = keeper.external_timecode(Timecode::Utc(time), stamp, accuracy);
    }
}

fn year_of(time: Instant) -> i32 {
    DateTime::from_instant(time).map_or(1970, |time| time.date().0)
}
