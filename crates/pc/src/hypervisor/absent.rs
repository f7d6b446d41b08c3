//! What is left without the `hypervisor` feature: a machine that has none.
#![cfg_attr(not(feature = "tsc"), allow(dead_code, reason = "nothing then looks for one"))]

use syncclock::rtc::RtcError;
use syncclock::{Frequency, Instant};

use crate::chips::Chips;
use crate::hardware::Hardware;

pub(crate) struct Hypervisor;

impl Hypervisor {
    pub const fn new() -> Self {
        Self
    }

    pub fn find(&self, _: &impl Hardware, _: &Chips) -> Option<Frequency> {
        None
    }

    pub fn enable(&self, _: &impl Hardware) {}

    pub fn frequency(&self) -> Option<Frequency> {
        None
    }

    pub fn is_counter(&self) -> bool {
        false
    }

    pub fn count(&self, _: &impl Hardware) -> u64 {
        0
    }

    pub fn sample(&self, _: &impl Hardware) -> u64 {
        0
    }

    pub fn was_paused(&self, _: &impl Hardware) -> bool {
        false
    }

    pub fn offer_rtc(&self, _is_needed: impl FnOnce() -> bool) {}

    pub fn is_rtc(&self) -> bool {
        false
    }

    pub fn read_rtc(&self, _: &impl Hardware) -> Result<Instant, RtcError> {
        Err(RtcError::Absent)
    }

    pub fn write_rtc(&self, _: &impl Hardware, _: Instant) -> Result<(), RtcError> {
        Err(RtcError::Absent)
    }
}
