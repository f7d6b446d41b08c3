//! Waiting without an interrupt.

use super::wake::read;
use crate::{Clock, Counter, Scale, Span};

/// A counter may stand for this many reads beyond its cycle, as an emulator's can.
const SPARE_READS: u32 = 1 << 20;

/// Why a [`delay`] did not last its time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DelayError {
    /// It is longer than a second, and was not begun.
    #[error("a busy delay lasts at most one second: use a timer for more")]
    TooLong,
    /// The clock has not started, is suspended, or its counter stands.
    #[error("the clock is not running")]
    Stopped,
}

/// Spins for at least `span` of raw time, which no steering shortens, and for at most two cycles of
/// the counter more. It never waits for a lock and needs no interrupt: on a narrow counter it brings
/// the clock up to date itself, so that no wrap is lost.
pub fn delay(clock: &Clock<impl Counter>, span: Span) -> Result<(), DelayError> {
    if span > Span::SECOND {
        return Err(DelayError::TooLong);
    }
    if span <= Span::ZERO {
        return Ok(());
    }
    // No read takes less than a nanosecond.
    let patience = SPARE_READS + clock.page().resolution(Scale::Raw).tv_nsec as u32;
    let after = |last: Span| {
        clock.keep_up_with_wraps();
        let reads = (0..patience).map(|_| read(clock, Scale::Raw));
        let later = reads.inspect(|_| core::hint::spin_loop()).find(|&now| now > last);
        later.ok_or(DelayError::Stopped)
    };
    // The cycle in progress may be nearly over, so the span counts from the next one.
    let mut now = after(read(clock, Scale::Raw))?;
    let end = now + span;
    while now < end {
        now = after(now)?;
    }
    Ok(())
}
