//! Which counter the page is of.

use core::mem::offset_of;

use super::line::Origin;
use super::page::{TURN, TimePage};
use super::slot::field;
use crate::Frequency;

impl TimePage {
    /// The counter's id, frequency and greatest count.
    pub(crate) fn running_counter(&self) -> (u8, Frequency, u64) {
        loop {
            let sequence = self.begin();
            let slot = if sequence & TURN == 0 { &self.main } else { &self.spare };
            let period: u128 = field!(slot.origin, Origin, period);
            let counter = (
                slot.id(),
                Frequency::from_period(period.max(1)),
                field!(slot.origin, Origin, mask),
            );
            if self.still(sequence) {
                return counter;
            }
        }
    }
}
