//! The real clock on model hardware.

use std::cell::Cell;

use syncclock::system::{Board, Config, SystemClock};
use syncclock::{Counter, CounterSpec, Frequency, Instant, Span};

use crate::{Noise, Oscillator, Sample, fraction, rate, seconds, span};

/// The PIT's slowest tick: 18.2 Hz.
pub const PIT_TICK: Span = Span::from_ratio(65_536, 1_193_182);

/// True UTC when a run begins.
pub const START: Instant = Instant::from_unix(1_700_000_000);

/// The counter runs at 2³² Hz, so that a count is the oscillator's time, shifted.
const COUNTER_BITS: u32 = 32;

/// The faults of a machine, in seconds and in seconds per second.
#[derive(Clone, Copy, Debug)]
pub struct Hardware {
    /// The period of the timer interrupt.
    pub tick: Span,
    /// How far ahead the clock starts.
    pub offset: f64,
    /// How fast the oscillator runs at first.
    pub frequency: f64,
    /// The deviation of the normal step that the frequency takes each second.
    pub wander: f64,
    /// The mean of the exponential delay of a timer interrupt.
    pub jitter: f64,
    /// The probability that a timer interrupt never comes.
    pub lost_ticks: f64,
}

impl Hardware {
    /// No fault at all, at 18.2 Hz.
    pub const PERFECT: Self = Self {
        tick: PIT_TICK,
        offset: 0.0,
        frequency: 0.0,
        wander: 0.0,
        jitter: 0.0,
        lost_ticks: 0.0,
    };
}

/// A counter that the simulation moves.
#[derive(Debug, Default)]
pub struct Cycles(pub(crate) Cell<u64>);

impl Counter for Cycles {
    fn read(&self, _: u8) -> u64 {
        self.0.get()
    }
}

/// A clock, the oscillator that drives its counter and its timer, and the true time.
pub struct Bench {
    /// The clock under test.
    pub clock: SystemClock<Board<Cycles>>,
    /// Its oscillator.
    pub oscillator: Oscillator,
    /// Noise for the scenario's own use.
    pub noise: Noise,
    hardware: Hardware,
    interrupts: Noise,
    /// The oscillator's time at which the next tick is due, and at which its interrupt comes.
    due: Span,
    comes: Span,
}

impl Bench {
    /// Starts a clock at [`START`].
    ///
    /// # Panics
    ///
    /// If the clock refuses the tick or the offset.
    pub fn new(hardware: Hardware, seed: u64) -> Self {
        let clock = SystemClock::new(Board::new(Cycles::default(), ()));
        let mut config = Config::new(CounterSpec::new(Frequency::from_hz(1 << COUNTER_BITS)));
        config.tick = Some(hardware.tick);
        clock.init(config).expect("the tick is in range");
        clock.set_time(START + span(hardware.offset)).expect("the offset is in range");
        let mut noise = Noise::new(seed);
        Self {
            clock,
            oscillator: Oscillator::new(rate(hardware.frequency), hardware.wander, noise.fork()),
            interrupts: noise.fork(),
            noise,
            hardware,
            due: hardware.tick,
            comes: hardware.tick,
        }
    }

    /// Runs on to a true time since the start, taking every timer interrupt on the way.
    pub fn run_until(&mut self, true_time: Span) {
        let Hardware { tick, jitter, lost_ticks, .. } = self.hardware;
        let own_time = self.oscillator.run_to(true_time);
        while self.comes <= own_time {
            self.set_counter(self.comes);
            if lost_ticks == 0.0 || !self.interrupts.chance(lost_ticks) {
                self.clock.tick();
            }
            self.due += tick;
            let delay = if jitter == 0.0 { 0.0 } else { self.interrupts.exponential(jitter) };
            self.comes = self.comes.max(self.due + Span::from_nanos((delay * 1e9) as i64));
        }
        self.set_counter(own_time);
    }

    fn set_counter(&self, own_time: Span) {
        self.clock.platform().counter().0.set((own_time.to_bits() >> (64 - COUNTER_BITS)) as u64);
    }

    /// True UTC.
    pub fn true_utc(&self) -> Instant {
        START + self.oscillator.true_time()
    }

    /// How far the clock is ahead.
    pub fn offset(&self) -> Span {
        self.clock.now() - self.true_utc()
    }

    /// The clock against true time, now.
    pub fn sample(&self) -> Sample {
        let (error, correction) =
            (fraction(self.oscillator.error), fraction(self.clock.lock(|it| it.rate())));
        Sample {
            time: seconds(self.oscillator.true_time()),
            offset: seconds(self.offset()),
            frequency: error + correction + error * correction,
        }
    }
}
