//! Finding the moment that a sentence's time belongs to.
//!
//! A sentence comes some delay after the moment that it names, so other pulses may come between.
//! The delay need only be known to half a second to tell which second the latest pulse began.

use crate::{Instant, Span, Stamp};

/// A pulse is stamped within an interrupt's latency.
const PULSE_ACCURACY: Span = Span::from_millis(1);

/// Sentences stand alone once there has been no pulse for this long. Until then the clock coasts,
/// so that one lost pulse does not pull it by the receiver's delay.
const PULSE_TIMEOUT: Span = Span::from_secs(5);

/// Sentences that start, or start again, wait this long for a pulse.
const FIRST_PULSE_TIMEOUT: Span = Span::from_millis(1100);

/// A sentence with no delay may seem this early, through that latency and the oscillator's error.
const EARLINESS: Span = Span::from_millis(2);

/// The time at a stamp, and how far out it may be.
pub struct Paired {
    pub time: Instant,
    pub stamp: Stamp,
    pub accuracy: Span,
}

pub struct Pairing {
    /// From the moment that a sentence names until its first byte, and how far out that may be.
    pub delay: Span,
    pub accuracy: Span,
    /// The receiver's latest pulse.
    pub pulse: Option<Stamp>,
    /// The raw times of the first and the latest sentence, since the last long silence.
    run: Option<(Span, Span)>,
    /// The second of the last timecode.
    last: Option<i64>,
}

impl Pairing {
    /// A receiver that nothing is known of speaks within a second.
    pub const NEW: Self =
        Self { delay: Span::ZERO, accuracy: Span::SECOND, pulse: None, run: None, last: None };

    /// Takes a sentence that names `time`. Of those that tell of one second the first is the least
    /// delayed, and only it gives a timecode.
    pub fn pair(&mut self, time: Instant, began: &Stamp, expects_pulses: bool) -> Option<Paired> {
        let run = self.run.filter(|&(_, latest)| began.raw - latest < PULSE_TIMEOUT);
        let first = run.map_or(began.raw, |(first, _)| first);
        self.run = Some((first, began.raw));
        let (second, timecode) = match self.pulse {
            Some(pulse) if began.raw - pulse.raw < PULSE_TIMEOUT => {
                let shortest = (self.delay - self.accuracy).max(Span::ZERO);
                let middle = (shortest + self.delay + self.accuracy) / 2 - EARLINESS;
                let second = (time.since_epoch() + middle + (pulse.raw - began.raw)).round_secs();
                let time = Instant::from_unix(second);
                (second, Paired { time, stamp: pulse, accuracy: PULSE_ACCURACY })
            }
            _ if expects_pulses && began.raw - first < FIRST_PULSE_TIMEOUT => return None,
            _ => {
                let (second, time) = (time.unix_seconds(), time + self.delay);
                (second, Paired { time, stamp: *began, accuracy: self.accuracy })
            }
        };
        (self.last.replace(second) != Some(second)).then_some(timecode)
    }
}
