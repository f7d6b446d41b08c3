//! What stands in for the disciplines without their feature: it never wants anything.

use crate::{Rate, Span, Status};

#[derive(Clone)]
pub(crate) struct Discipline {
    /// Only a source's request sets it.
    frequency: Rate,
}

impl Discipline {
    pub const NEW: Self = Self { frequency: Rate::ZERO };

    pub fn timeout(&self) -> Option<u32> {
        None
    }

    pub fn status_replaced(&mut self, _old: Status) {}

    pub fn rate(&self) -> Rate {
        self.frequency
    }

    pub fn set_frequency(&mut self, frequency: Rate) {
        const LIMIT: Rate = Rate::from_ppm(500);
        self.frequency = frequency.clamp(-LIMIT, LIMIT);
    }

    pub fn owed(&self) -> Span {
        Span::ZERO
    }

    pub fn drop_offset(&mut self) {}

    pub fn forget_phase(&mut self) {}
}
