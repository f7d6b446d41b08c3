//! Dates that a receiver gets wrong. GPS counts weeks in ten bits, so every 1024 weeks an old
//! receiver goes back to the start of the era that it was made in.

use core::ops::Range;

use crate::{DateTime, Instant, Span};

const ERA: i64 = 1024 * 7 * 86_400;
const FIRST_YEAR: i32 = 1980;

/// Up to 1980-01-07. A receiver that knows no date counts from GPS's first day, the 6th.
const UNKNOWN: Range<Instant> = Instant::from_unix(i64::MIN)..Instant::from_unix(316_051_200);

/// The first of the hundred years that two digits can mean. It leaves room for two rollovers, and
/// does not depend on the clock, which may be wrong.
pub fn first_year(backstop: Instant) -> i32 {
    DateTime::from_instant(backstop).map_or(FIRST_YEAR, |time| FIRST_YEAR.max(time.date().0 - 40))
}

/// The first time from the backstop on that a receiver could show as `time`, if it means one.
pub fn undo(time: Instant, backstop: Instant) -> Option<Instant> {
    let eras = (time - backstop).floor_secs().div_euclid(ERA).min(0);
    (!UNKNOWN.contains(&time)).then(|| time - Span::from_secs(ERA) * eras)
}
