//! Taking pulses and sentences from a port to the clock.

use core::ops::Range;

use super::nmea::{Kind, Nmea, Sentence, Sentences};
use super::pairing::{Paired, Pairing};
use super::port::{Input, Port};
use super::rollover;
use crate::{Clock, Counter, Events, Instant, Span, Stamp, Timecode, Timekeeper, Trust};

/// The most that one interrupt takes from the port. The next tick takes more.
const BURST: usize = 256;
/// That tick is not asked for at once, or a port that floods would get the whole processor.
const BREATHER: Span = Span::from_millis(10);

/// An interrupt that is lost leaves input in the port, and no other comes until that is taken. So a
/// port that has been silent this long is emptied.
const SILENCE: Span = Span::from_ratio(5, 2);

/// The seconds of the clock that begin between two looks for such a silence.
const REST: u8 = 4;

/// ZDA stands in once there has been no RMC for this long.
const RMC_TIMEOUT: Span = Span::from_secs(10);

const DELAYS: Range<Span> = Span::ZERO..Span::from_secs(2);
const NEVER: Stamp = Stamp { utc: Instant::EPOCH, monotonic: Span::ZERO, raw: Span::ZERO };

/// A receiver's delay or its accuracy is out of range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a receiver's delay and its accuracy must each be 0 or more, and under 2 seconds")]
pub struct DelayError;

/// What a [`Receiver`] has delivered. The counters wrap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Pulses taken.
    pub pulses: u32,
    /// RMC and ZDA sentences that gave a time.
    pub timecodes: u32,
    /// Lines that were malformed, too long, or failed their checksum.
    pub bad_lines: u32,
    /// The receiver's [delay](Receiver::set_delay).
    pub delay: Span,
    /// How far out that may be.
    pub accuracy: Span,
}

/// All that is known about one GPS receiver.
///
/// Keep it under a lock that its interrupts can take. It only ever tries the clock's lock, and
/// leaves to the next tick what it cannot deliver.
pub struct Receiver {
    takes_pulses: bool,
    pub(crate) sentences: Sentences,
    /// The raw time until which RMC counts as coming.
    rmc_until: Span,
    nmea: Nmea,
    pairing: Pairing,
    /// The first year that RMC's two digits can mean.
    first_year: i32,
    /// When this interrupt began, and the sentence that is arriving.
    now: Stamp,
    began: Stamp,
    /// The raw times of the port's last interrupt, and at which it was last emptied.
    heard: Span,
    emptied: Span,
    /// Once it has started, the seconds until the next look.
    rest: Option<u8>,
    /// What the clock has yet to be told, and whether the port has more.
    pulse: Option<Stamp>,
    sentence: Option<(Sentence, Stamp)>,
    unread: bool,
    pulses: u32,
    timecodes: u32,
    bad_lines: u32,
}

impl Receiver {
    /// One that has not started, and so asks for no ticks.
    pub const NEW: Self = Self {
        takes_pulses: false,
        sentences: Sentences::Auto,
        rmc_until: Span::ZERO,
        nmea: Nmea::NEW,
        pairing: Pairing::NEW,
        first_year: 0,
        now: NEVER,
        began: NEVER,
        heard: Span::MAX,
        emptied: Span::MAX,
        rest: None,
        pulse: None,
        sentence: None,
        unread: false,
        pulses: 0,
        timecodes: 0,
        bad_lines: 0,
    };

    /// Starts listening, or starts again after a sleep. The settings and the counters stay.
    #[inline(never)]
    pub fn start(&mut self, keeper: &Timekeeper) {
        self.first_year = rollover::first_year(keeper.backstop());
        (self.heard, self.emptied) = (keeper.raw(), keeper.raw());
        self.rest = Some(REST);
        (self.pulse, self.pairing.pulse, self.sentence) = (None, None, None);
        self.nmea.clear();
    }

    /// Whether the port's pulses drive [`hardpps`](Timekeeper::hardpps) and mark the seconds that
    /// the sentences name. They do not by default.
    pub fn take_pulses(&mut self, on: bool) {
        if core::mem::replace(&mut self.takes_pulses, on) != on {
            (self.pulse, self.pairing.pulse) = (None, None);
        }
    }

    /// Says that the receiver starts a sentence `delay` after the moment that it names, give or
    /// take `accuracy`. Each is under two seconds. The default is no delay, give or take a second.
    ///
    /// With pulses this only tells which pulse a sentence belongs to, and the default suits any
    /// delay under a second. Without them it corrects the time, and sets the error bound.
    pub fn set_delay(&mut self, delay: Span, accuracy: Span) -> Result<(), DelayError> {
        if !DELAYS.contains(&delay) || !DELAYS.contains(&accuracy) {
            return Err(DelayError);
        }
        (self.pairing.delay, self.pairing.accuracy) = (delay, accuracy);
        Ok(())
    }

    /// What it has delivered.
    pub fn report(&self) -> Report {
        let Self { pulses, timecodes, bad_lines, .. } = *self;
        let Pairing { delay, accuracy, .. } = self.pairing;
        Report { pulses, timecodes, bad_lines, delay, accuracy }
    }

    /// Takes the port's interrupt.
    #[inline]
    pub fn interrupt(&mut self, port: &impl Port, clock: &Clock<impl Counter>) {
        self.stamp(clock);
        self.listen(port);
        self.deliver(clock);
    }

    /// Takes a pulse from another source, such as an RTC, for the next tick to deliver. It says
    /// nothing of the receiver's seconds.
    pub fn other_pulse(&mut self, pulse: &Stamp) {
        self.pulse = Some(*pulse);
        self.pulses = self.pulses.wrapping_add(1);
    }

    /// Takes the events of a tick, and says whether they matter. Unless they do, or the receiver
    /// [is busy](Self::is_busy), or [asked for](Self::next_tick) the tick, it can be left out.
    #[inline]
    pub fn heeds(&mut self, events: &Events) -> bool {
        let Some(rest) = self.rest.as_mut().filter(|_| events.second) else { return false };
        *rest = if *rest > 1 { *rest - 1 } else { REST };
        *rest == REST
    }

    /// Takes a tick.
    #[inline]
    pub fn tick(&mut self, port: &impl Port, clock: &Clock<impl Counter>) {
        if self.unread {
            self.stamp(clock);
            self.listen(port);
        } else if self.rest.is_some() {
            self.empty_if_silent(port, clock);
        }
        self.deliver(clock);
    }

    /// Whether it wants the next tick.
    #[inline]
    pub fn is_busy(&self) -> bool {
        self.unread || self.has_news()
    }

    /// For a kernel without a periodic tick: raw time until one is needed. Ask again after any
    /// other call. A silent port is looked at whenever its silence has doubled.
    pub fn next_tick(&self, clock: &Clock<impl Counter>) -> Span {
        let look = self.emptied + SILENCE.max(self.emptied - self.heard);
        let wait = if self.unread { BREATHER } else { look - clock.raw() };
        clock.once_unlocked(if self.has_news() { Span::ZERO } else { wait })
    }

    fn has_news(&self) -> bool {
        self.pulse.is_some() || self.sentence.is_some()
    }

    /// Marks the moment of the input that follows.
    #[inline(never)]
    fn stamp(&mut self, clock: &Clock<impl Counter>) {
        self.now = clock.stamp();
    }

    #[inline(never)]
    fn listen(&mut self, port: &impl Port) {
        (self.heard, self.emptied) = (self.now.raw, self.now.raw);
        self.rest = Some(REST);
        self.unread = (0..BURST).all(|_| port.poll().map(|input| self.note(input)).is_some());
    }

    /// Nobody knows when such input came, so it is dropped.
    #[inline(never)]
    fn empty_if_silent(&mut self, port: &impl Port, clock: &Clock<impl Counter>) {
        let raw = clock.raw();
        if raw - self.emptied >= SILENCE {
            self.emptied = raw;
            if (0..BURST).map_while(|_| port.poll()).count() != 0 {
                self.heard = raw;
                self.nmea.clear();
            }
        }
    }

    fn note(&mut self, input: Input) {
        match input {
            Input::Pulse if self.takes_pulses => {
                (self.pulse, self.pairing.pulse) = (Some(self.now), Some(self.now));
                self.pulses = self.pulses.wrapping_add(1);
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
        let (Sentence::Time(kind, _) | Sentence::NoFix(kind)) = sentence else {
            return self.bad_lines = self.bad_lines.wrapping_add(1);
        };
        let has_time = matches!(sentence, Sentence::Time(..));
        self.timecodes = self.timecodes.wrapping_add(has_time.into());
        let counts = match kind {
            Kind::Rmc => {
                self.rmc_until = self.began.raw + RMC_TIMEOUT;
                self.sentences != Sentences::Zda || !has_time
            }
            Kind::Zda if self.sentences == Sentences::Auto => self.began.raw >= self.rmc_until,
            Kind::Zda => self.sentences == Sentences::Zda,
        };
        if counts {
            self.sentence = Some((sentence, self.began));
        }
    }

    #[inline]
    fn deliver(&mut self, clock: &Clock<impl Counter>) {
        if self.has_news() {
            if let Some(keeper) = &mut clock.try_lock() {
                self.deliver_pulse(keeper);
                self.deliver_sentence(keeper);
            }
        }
    }

    #[inline(never)]
    fn deliver_pulse(&mut self, keeper: &mut Timekeeper) {
        if let Some(pulse) = self.pulse.take() {
            keeper.hardpps(pulse);
        }
    }

    #[inline(never)]
    fn deliver_sentence(&mut self, keeper: &mut Timekeeper) {
        if let Some((Sentence::NoFix(_), _)) = self.sentence {
            keeper.external_fault();
        }
        if let Some(Paired { time, stamp, accuracy }) = &self.take_timecode(keeper) {
            // A refusal shows in the external clock's state.
            let _ = keeper.take_timecode(&Timecode::Utc(*time), stamp, accuracy);
        }
    }

    #[inline(never)]
    fn take_timecode(&mut self, keeper: &Timekeeper) -> Option<Paired> {
        let (Sentence::Time(_, time), began) = self.sentence.take()? else { return None };
        self.first_year = rollover::first_year(keeper.backstop());
        let clock = (keeper.trust() != Trust::Guess).then(|| keeper.stamp().utc);
        self.pairing.pair(
            rollover::undo(time, keeper.backstop(), clock)?,
            &began,
            self.takes_pulses,
        )
    }
}
