//! What stands in for the steward without the `tsc` feature, when the PIT is the only counter.

use syncclock::{Clock, CounterSpec, Frequency, Rate, Span, Timekeeper};

use super::bank::Counters;
use super::kind::CounterKind::{self, Pit, Tsc};
use super::report::{Calibration, CounterReport};
use crate::config::Config;
use crate::error::{Error, Warning};
use crate::hardware::Hardware;

pub(crate) struct Steward {
    /// `None` until the clock has started.
    pub active: Option<CounterKind>,
    pub detuning: Rate,
    pub own_tick: bool,
    frequency: Frequency,
}

impl Steward {
    pub const NEW: Self = Self {
        active: None,
        detuning: Rate::ZERO,
        own_tick: false,
        frequency: Frequency::from_hz(0),
    };

    pub fn start<H: Hardware>(
        &mut self,
        counters: &Counters<H>,
        config: &Config,
    ) -> Result<CounterKind, Error> {
        if config.own_tick {
            return Err(Error::NoCounter(Tsc));
        }
        self.frequency = Frequency::from_hz(config.pit_hz.into());
        let counts = counters.pit.program(&counters.hardware, config.divisor);
        if counts { Ok(Pit) } else { Err(Error::PitStopped) }
    }

    pub fn works(&self, kind: CounterKind) -> bool {
        kind == Pit
    }

    pub fn calibration(&self, _: CounterKind) -> Calibration {
        Calibration::Nominal
    }

    pub fn report(&self, kind: CounterKind) -> Option<CounterReport> {
        let (frequency, calibration) = (self.frequency, self.calibration(kind));
        let report =
            CounterReport { kind, frequency, calibration, in_use: true, fault: None, rate: None };
        self.works(kind).then_some(report)
    }

    pub fn spec(&self, kind: CounterKind) -> Result<CounterSpec, Error> {
        let spec = CounterSpec::new(self.frequency.gaining(self.detuning)).with_id(Pit as u8);
        if self.works(kind) { Ok(spec) } else { Err(Error::NoCounter(kind)) }
    }

    pub fn switch<H>(
        &mut self,
        _: &Counters<H>,
        _: &mut Timekeeper,
        kind: CounterKind,
    ) -> Result<(), Error> {
        self.spec(kind).map(drop)
    }

    pub fn leave_skewed_tsc<H>(&self, _: &Counters<H>, _: &mut Timekeeper) -> Result<(), Error> {
        Ok(())
    }

    pub fn next_tick<H>(&self, _: &Counters<H>) -> Span {
        Span::MAX
    }

    pub fn horizon<H>(&self, counters: &Counters<H>) -> u64 {
        counters.pit.last()
    }

    pub fn resume<H: Hardware>(
        &mut self,
        counters: &Counters<H>,
        keeper: &mut Timekeeper,
        old: u64,
    ) -> Result<(), Error> {
        counters.pit.program(&counters.hardware, counters.pit.divisor());
        Ok(keeper.switch_counter(self.spec(Pit)?, old, counters.pit.last())?)
    }

    /// Every tick on the PIT needs [`tick`](Self::tick).
    #[inline]
    pub fn passes<H: Hardware>(&mut self, _clock: &Clock<Counters<H>>) -> bool {
        false
    }

    #[inline]
    pub fn tick<H: Hardware>(&mut self, clock: &Clock<Counters<H>>) -> Option<Warning> {
        let counters = clock.counter();
        counters.pit.interrupt(&counters.hardware).then_some(Warning::ForeignTick)
    }
}
