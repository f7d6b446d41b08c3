//! Dates that a receiver gets wrong. GPS counts weeks in ten bits, so every 1024 weeks an old
//! receiver goes back to the start of the era that it was made in.

use core::ops::Range;

use crate::{DateTime, Instant, Span};

const ERA: i64 = 1024 * 7 * 86_400;
const FIRST_YEAR: i32 = 1980;

/// A clock that is further out than this tells nothing of the era, so that a right receiver can still
/// correct an RTC with a wrong year. Twenty years are 137 days from an era, and 39 are 92 from two.
const NEAR: Span = Span::from_secs(12 * 7 * 86_400);

/// Up to the end of GPS's week 0, 1980-01-12. A receiver that knows no date counts from its start.
const UNKNOWN: Range<Instant> = Instant::from_unix(i64::MIN)..Instant::from_unix(316_569_600);

/// The first of the hundred years that two digits can mean. It leaves room for two rollovers, and
/// does not depend on the clock, which may be wrong.
pub fn first_year(backstop: Instant) -> i32 {
    DateTime::from_instant(backstop).map_or(FIRST_YEAR, |time| FIRST_YEAR.max(time.date().0 - 40))
}

/// What a receiver means by `time`, if anything: the time whole eras later that is near the
/// `clock`, or else the first from the backstop on. `clock` is `None` while it is only a guess.
pub fn undo(time: Instant, backstop: Instant, clock: Option<Instant>) -> Option<Instant> {
    let first_from = |start: Instant| {
        time - Span::from_secs(ERA) * (time - start).floor_secs().div_euclid(ERA).min(0)
    };
    let near = clock.and_then(|now| {
        Some(first_from(backstop.max(now - NEAR))).filter(|&moved| moved < now + NEAR)
    });
    (!UNKNOWN.contains(&time)).then(|| near.unwrap_or_else(|| first_from(backstop)))
}
