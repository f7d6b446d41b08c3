//! The board's clock, and its warnings as C has them.

use syncclock::Scale;
use syncclock::board::{BoardClock, Events};

use super::chips::Given;
use crate::constants::SYNCCLOCK_ON_BAD_RTC;

pub static CLOCK: BoardClock<Given, Given> = BoardClock::new(Given, Given);

pub fn has_started() -> bool {
    CLOCK.page().resolution(Scale::Raw) != Default::default()
}

#[inline]
pub fn warnings(events: &Events) -> u32 {
    if events.rtc_error.is_some() { SYNCCLOCK_ON_BAD_RTC } else { 0 }
}
