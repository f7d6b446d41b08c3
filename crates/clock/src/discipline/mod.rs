//! Steering by measurement: Mills' loop, pulse per second and external clock, and Guardian's calls.
//!
//! Each is a state machine that takes a measurement and returns what it wants done. None knows the
//! keeper, which alone changes the clock.

mod external;
mod guardian;
mod pll;
mod pps;

pub(crate) use external::Outcome;
pub use external::{ExternalState, Timecode};
pub(crate) use guardian::Action;
pub use guardian::Series;
pub use pll::LoopModel;
pub(crate) use pps::Circumstances;
pub use pps::PpsReport;

use crate::{Rate, Span, Status};

#[derive(Clone)]
pub(crate) struct Discipline {
    pub pll: pll::Pll,
    pub pps: pps::Pps,
    pub external: external::External,
    pub guardian: guardian::Guardian,
}

impl Discipline {
    pub const NEW: Self = Self {
        pll: pll::Pll::NEW,
        pps: pps::Pps::NEW,
        external: external::External::OFF,
        guardian: guardian::Guardian::NEW,
    };

    /// Lets seconds pass, and says whether a reference has been silent for too long.
    pub fn second(&mut self, seconds: u32) -> bool {
        self.pll.second(seconds);
        self.pps.second(seconds) | self.external.second(seconds)
    }

    /// The seconds after which a silent reference will count as lost.
    pub fn timeout(&self) -> Option<u32> {
        [self.pps.timeout(), self.external.timeout()].into_iter().flatten().min()
    }

    /// The [`Status::REFERENCES`] that should be set.
    pub fn status(&self) -> Status {
        self.pps.status() | self.external.status()
    }

    /// The loop counts its interval from when it is switched on.
    pub fn status_replaced(&mut self, old: Status) {
        if !old.contains(Status::PLL) {
            self.pll.restart_interval();
        }
    }

    /// The rate that they want, all together.
    pub fn rate(&self) -> Rate {
        self.pll.frequency() + self.guardian.rate()
    }

    pub fn set_frequency(&mut self, frequency: Rate) {
        self.pll.set_frequency(frequency);
    }

    /// The phase that the loop has yet to start on.
    pub fn owed(&self) -> Span {
        self.pll.owed()
    }

    pub fn drop_offset(&mut self) {
        self.pll.drop_offset();
    }

    /// Phases measured before a step mean nothing after it.
    pub fn forget_phase(&mut self) {
        self.drop_offset();
        self.pll.restart_interval();
        self.pps.forget_phase();
    }
}
