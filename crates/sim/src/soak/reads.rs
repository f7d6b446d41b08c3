//! No read goes back, wherever it is made.

use std::cell::Cell;

use syncclock::{Clock, Counter, Reading, Scale, Span};

const SCALES: [Scale; 3] = [Scale::Monotonic, Scale::Raw, Scale::BootTime];

/// The latest that the clock has shown. A read may be interrupted by another, so each is held
/// against those that had ended when it began.
#[derive(Default)]
pub struct Reads {
    latest: Cell<[Span; SCALES.len()]>,
    /// The first fall.
    pub fell: Cell<Option<(Scale, Span)>>,
    pub interruptions: Cell<u64>,
}

impl Reads {
    pub fn reading(&self, clock: &Clock<impl Counter>) -> Reading {
        let floor = self.latest.get();
        let reading = clock.reading();
        self.note(floor, SCALES.map(|scale| reading.get(scale)));
        reading
    }

    /// Reads by the fast path, as a handler that has interrupted the clock's own code.
    pub fn interrupt(&self, clock: &Clock<impl Counter>) {
        self.interruptions.set(self.interruptions.get() + 1);
        self.note(self.latest.get(), SCALES.map(|scale| clock.read(scale)));
    }

    fn note(&self, floor: [Span; SCALES.len()], times: [Span; SCALES.len()]) {
        let mut latest = self.latest.get();
        for (index, time) in times.into_iter().enumerate() {
            if time < floor[index] && self.fell.get().is_none() {
                self.fell.set(Some((SCALES[index], floor[index] - time)));
            }
            latest[index] = latest[index].max(time);
        }
        self.latest.set(latest);
    }
}
