//! Steering by measurement: Mills' loop, pulse per second and external clock, and Guardian's calls.
//! They meet the clock once a second, and at a step.

mod external;
mod guardian;
mod pll;
mod pps;

pub use external::{ExternalState, Timecode};
pub use guardian::Series;
pub use pll::LoopModel;
pub use pps::PpsReport;

use crate::Timekeeper;

#[derive(Clone)]
pub(crate) struct Discipline {
    pub pll: pll::Pll,
    pps: pps::Pps,
    external: external::External,
    guardian: guardian::Guardian,
}

impl Discipline {
    pub const NEW: Self = Self {
        pll: pll::Pll::NEW,
        pps: pps::Pps::NEW,
        external: external::External::OFF,
        guardian: guardian::Guardian::NEW,
    };
}

impl Timekeeper {
    pub(crate) fn discipline_second(&mut self, seconds: i64) {
        let seconds = u32::try_from(seconds).unwrap_or(u32::MAX);
        self.pll_second(seconds);
        self.pps_second(seconds);
        self.external_second(seconds);
    }

    /// Phases measured before a step mean nothing after it.
    pub(crate) fn discipline_step(&mut self) {
        self.discipline.pll.forget_phase();
        self.discipline.pps.forget_phase();
    }

    fn apply_frequency(&mut self) {
        self.sum.set_frequency(self.frequency() + self.guardian_rate());
    }
}
