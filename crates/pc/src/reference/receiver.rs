//! Taking pulses and sentences from the hardware to the clock.

use syncclock::{Clock, Instant, Span, Stamp, Timecode, Timekeeper};

use super::nmea::{Nmea, Sentence};
use super::pairing::{Paired, Pairing};
use super::rollover;
use super::uart::{Input, Uart};
use crate::config::Config;
use crate::counters::Counters;
use crate::error::Error;
use crate::hardware::Hardware;

/// The most that one interrupt takes from the UART. The next tick takes more.
const BURST: usize = 256;

const NEVER: Stamp = Stamp { utc: Instant::EPOCH, monotonic: Span::ZERO, raw: Span::ZERO };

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

pub struct Receiver {
    uart: Option<Uart>,
    has_rtc_pulse: bool,
    source: PpsSource,
    nmea: Nmea,
    pub(super) pairing: Pairing,
    /// The first year that RMC's two digits can mean.
    first_year: i32,
    /// When this interrupt began, and the sentence that is arriving.
    now: Stamp,
    began: Stamp,
    /// What the clock has yet to be told, and whether the UART has more.
    pulse: Option<Stamp>,
    sentence: Option<(Sentence, Stamp)>,
    unread: bool,
    pulses: u32,
    timecodes: u32,
    bad_lines: u32,
}

impl Receiver {
    pub const NEW: Self = Self {
        uart: None,
        has_rtc_pulse: false,
        source: PpsSource::None,
        nmea: Nmea::NEW,
        pairing: Pairing::NEW,
        first_year: 0,
        now: NEVER,
        began: NEVER,
        pulse: None,
        sentence: None,
        unread: false,
        pulses: 0,
        timecodes: 0,
        bad_lines: 0,
    };

    #[inline(never)]
    pub fn start(&mut self, hardware: &impl Hardware, config: &Config) -> Result<(), Error> {
        let start = |port| Uart::start(hardware, port, config.timecode_baud);
        self.uart = config.timecode_port.map(start).transpose()?.flatten();
        self.has_rtc_pulse = config.rtc_interrupt;
        self.first_year = rollover::first_year(config.backstop);
        Ok(())
    }

    pub fn report(&self) -> ReferenceReport {
        ReferenceReport {
            pps_source: self.source,
            has_dcd: self.uart.is_some(),
            has_rtc_pulse: self.has_rtc_pulse,
            pulses: self.pulses,
            timecodes: self.timecodes,
            bad_lines: self.bad_lines,
            delay: self.pairing.delay,
            accuracy: self.pairing.accuracy,
        }
    }

    pub fn source(&self) -> PpsSource {
        self.source
    }

    pub fn set_source(&mut self, source: PpsSource) -> Result<(), Error> {
        match source {
            PpsSource::Dcd if self.uart.is_none() => return Err(Error::NoPulse),
            PpsSource::Rtc if !self.has_rtc_pulse => return Err(Error::NoPulse),
            _ if source == self.source => {}
            _ => (self.source, self.pulse, self.pairing.pulse) = (source, None, None),
        }
        Ok(())
    }

    /// Marks the moment of the input that follows.
    #[inline(never)]
    pub fn stamp<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) {
        self.now = clock.stamp();
    }

    /// Takes a pulse from the chosen source.
    pub fn note_pulse(&mut self) {
        self.pulse = Some(self.now);
        self.pulses = self.pulses.wrapping_add(1);
    }

    pub fn is_busy(&self) -> bool {
        self.unread || self.has_news()
    }

    fn has_news(&self) -> bool {
        self.pulse.is_some() || self.sentence.is_some()
    }

    /// Empties the UART and tells the clock, as far as it can without waiting.
    #[inline]
    pub fn work<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) {
        if let Some(uart) = self.uart {
            self.stamp(clock);
            self.listen(uart, clock.counter().hardware());
        }
        if self.has_news()
            && let Some(mut keeper) = clock.try_lock()
        {
            self.deliver_pulse(&mut keeper);
            self.deliver_sentence(&mut keeper);
        }
    }

    #[inline(never)]
    fn listen(&mut self, uart: Uart, hardware: &impl Hardware) {
        self.unread =
            (0..BURST).all(|_| uart.poll(hardware).map(|input| self.note(input)).is_some());
    }

    fn note(&mut self, input: Input) {
        match input {
            // Only the receiver's own pulses mark the seconds that it names.
            Input::Pulse if self.source == PpsSource::Dcd => {
                self.note_pulse();
                self.pairing.pulse = Some(self.now);
            }
            Input::Pulse => {}
            Input::Byte(byte) => {
                if let Some(sentence) = self.nmea.push(byte, self.first_year) {
                    self.note_sentence(sentence);
                }
                if byte == b'$' {
                    self.began = self.now;
                }
            }
        }
    }

    fn note_sentence(&mut self, sentence: Sentence) {
        match sentence {
            Sentence::Bad => return self.bad_lines = self.bad_lines.wrapping_add(1),
            Sentence::Time(_) => self.timecodes = self.timecodes.wrapping_add(1),
            Sentence::NoFix => {}
        }
        self.sentence = Some((sentence, self.began));
    }

    #[inline(never)]
    fn deliver_pulse(&mut self, keeper: &mut Timekeeper) {
        if let Some(pulse) = self.pulse.take() {
            keeper.hardpps(pulse);
        }
    }

    #[inline(never)]
    fn deliver_sentence(&mut self, keeper: &mut Timekeeper) {
        if let Some((Sentence::NoFix, _)) = self.sentence {
            keeper.external_fault();
        }
        if let Some(timecode) = self.take_timecode(keeper.backstop()) {
            // A refusal shows in the external clock's state.
            let time = Timecode::Utc(timecode.time);
            let _ = keeper.external_timecode(time, timecode.stamp, timecode.accuracy);
        }
    }

    #[inline(never)]
    fn take_timecode(&mut self, backstop: Instant) -> Option<Paired> {
        let (Sentence::Time(time), began) = self.sentence.take()? else { return None };
        self.first_year = rollover::first_year(backstop);
        self.pairing.pair(rollover::undo(time, backstop)?, &began, self.source == PpsSource::Dcd)
    }
}
