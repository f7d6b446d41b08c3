//! A GPS receiver: a pulse on each true second, and sentences some time after.

use syncclock::{DateTime, Instant, Span};

use crate::units::SECOND;

/// A sentence with its `$`, checksum and line end.
pub fn sentence(body: &str) -> Vec<u8> {
    format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte)).into_bytes()
}

/// The sentences that carry a time.
#[derive(Clone, Copy, Debug, Default)]
pub enum Format {
    /// With a two-digit year, and whether there is a fix.
    #[default]
    Rmc,
    /// With a four-digit year.
    Zda,
}

impl Format {
    /// The sentence that names `time`.
    pub fn naming(self, time: Instant) -> Vec<u8> {
        let time = DateTime::from_instant(time + Span::from_micros(500)).unwrap();
        let ((year, month, day), (hour, minute, second)) = (time.date(), time.time());
        let time = format!("{hour:02}{minute:02}{second:02}.{:03}", time.nanosecond() / 1_000_000);
        sentence(&match self {
            Self::Rmc => {
                let date = format!("{day:02}{month:02}{:02}", year % 100);
                format!("GPRMC,{time},A,4807.038,N,01131.000,E,0.0,0.0,{date},,")
            }
            Self::Zda => format!("GPZDA,{time},{day:02},{month:02},{year:04},00,00"),
        })
    }
}

/// A receiver. The default is honest, prompt and has no pulse.
#[derive(Clone, Copy, Debug)]
pub struct Gps {
    /// Whether DCD rises on each true second.
    pub pulses: bool,
    /// What it sends.
    pub format: Format,
    /// Nanoseconds between the moments that sentences name.
    pub period: u64,
    /// Nanoseconds from that moment until the sentence arrives.
    pub delay: u64,
    /// What it adds to the time in each sentence.
    pub error: Span,
}

impl Default for Gps {
    fn default() -> Self {
        Self { pulses: false, format: Format::Rmc, period: SECOND, delay: 0, error: Span::ZERO }
    }
}

impl Gps {
    /// Nanoseconds since the last pulse and the last sentence, at a true time.
    fn phases(&self, time: Instant) -> [u64; 2] {
        let nanos = time.since_epoch().as_nanos() as i128;
        [nanos % i128::from(SECOND), (nanos - i128::from(self.delay)) % i128::from(self.period)]
            .map(|phase| phase as u64)
    }

    /// Nanoseconds from a true time until the next pulse or sentence.
    pub(crate) fn quiet_for(&self, time: Instant) -> u64 {
        let [pulse, sentence] = self.phases(time);
        (SECOND - pulse).min(self.period - sentence)
    }

    /// Whether it pulses at exactly this true time, and what it sends.
    pub(crate) fn output(&self, time: Instant) -> (bool, Vec<u8>) {
        let [pulse, sentence] = self.phases(time).map(|phase| phase == 0);
        let named = time - Span::from_nanos(self.delay as i64) + self.error;
        (self.pulses && pulse, if sentence { self.format.naming(named) } else { Vec::new() })
    }
}
