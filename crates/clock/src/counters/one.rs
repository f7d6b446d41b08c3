//! A machine's only counter.

use super::kind::CounterKind;
use super::report::{Calibration, CounterReport};
use super::steward::{Counters, Steward};
use super::warning::Warning;
use crate::{Clock, Counter, CounterSpec, Error, Frequency, Rate};

impl<C: Counter> Counters for C {
    type Steward = One;

    #[inline]
    fn count(&self, id: u8) -> u64 {
        self.read(id)
    }
}

/// The steward of a counter that has no other to be checked against.
pub struct One {
    kind: CounterKind,
    spec: CounterSpec,
    detuning: Rate,
}

impl One {
    /// Says which counter it is.
    pub fn start(&mut self, kind: CounterKind, spec: CounterSpec) {
        (self.kind, self.spec) = (kind, spec);
    }
}

impl<S: Counters> Steward<S> for One {
    const NEW: Self = Self {
        kind: CounterKind::Timer,
        spec: CounterSpec::new(Frequency::from_hz(0)),
        detuning: Rate::ZERO,
    };

    fn active(&self) -> CounterKind {
        self.kind
    }

    fn spec(&self, kind: CounterKind) -> Result<CounterSpec, Error> {
        let spec =
            CounterSpec { frequency: self.spec.frequency.gaining(self.detuning), ..self.spec };
        if kind == self.kind { Ok(spec) } else { Err(Error::NoCounter(kind)) }
    }

    fn report(&self, rank: usize) -> Option<CounterReport> {
        (rank == 0).then_some(CounterReport {
            kind: self.kind,
            frequency: self.spec.frequency,
            calibration: Calibration::Nominal,
            in_use: true,
            fault: None,
            rate: None,
        })
    }

    fn detuning(&mut self) -> &mut Rate {
        &mut self.detuning
    }

    #[inline]
    fn tick(&mut self, counters: &S, _: &Clock<impl Counter>) -> Option<Warning> {
        counters.tick(self.spec.id)
    }

    fn last_count(&self, counters: &S) -> u64 {
        counters.last_count(self.spec.id, 0)
    }

    fn restart(&mut self, counters: &S) -> u64 {
        counters.restart(self.spec.id)
    }
}
