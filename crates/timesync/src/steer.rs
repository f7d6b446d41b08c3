//! How a verdict reaches the clock.

use syncclock::{Adjustment, Error, ExternalState, Rate, Span, Status, SyncFlags, Timekeeper};

use crate::ServerType;
use crate::vote::Verdict;

/// A correction ends this many ticks before the next poll: reads trail the sum by two.
const SPARE_TICKS: i64 = 4;

/// Precision mode corrects the phase in this many times its size, or by the next poll.
const PRECISE_STRETCH: i64 = 1000;

/// The period of the clock's counter.
pub(crate) fn resolution(clock: &Timekeeper) -> Span {
    clock.counter().frequency.span_of(1)
}

/// Whether a radio clock or the like keeps this clock, and so answers for its error.
pub(crate) fn has_external_clock(clock: &Timekeeper) -> bool {
    clock.external_state() == ExternalState::Working
}

/// Shows in the clock's flags that TIMESYNC runs, as which type, and with what result.
pub(crate) fn raise_flags(clock: &mut Timekeeper, server_type: ServerType, synchronized: bool) {
    let mut flags = SyncFlags::ACTIVE | SyncFlags::from_bits_retain((server_type as u32) << 8);
    flags.set(SyncFlags::NETWORK_SYNCHRONIZED, synchronized);
    clock.set_sync_flags(flags);
}

/// Gives the clock its error bounds, from samples that are up to `age` old.
pub(crate) fn bound_error(clock: &mut Timekeeper, verdict: &Verdict, age: Span) {
    clock.set_max_error(verdict.max_error + age * clock.tolerance());
    clock.set_estimated_error(verdict.estimated_error);
    let mut status = clock.status();
    status.set(Status::UNSYNC, !verdict.synchronized);
    clock.set_status(status);
}

/// Makes the clock run `rate` faster than its counter, whatever else already changes its rate.
pub(crate) fn set_rate(clock: &mut Timekeeper, rate: Rate) {
    clock.set_frequency(clock.frequency() + rate - clock.rate());
}

/// The time that precision mode takes over a correction.
pub(crate) fn precise_period(correction: Span, tick: Span) -> Span {
    correction.abs() * PRECISE_STRETCH + tick * (SPARE_TICKS + 1)
}

/// Replaces the running adjustment with one that moves the clock by `correction` within `period`.
/// The clock never runs at less than an eighth of its rate, and later polls find what that leaves.
pub(crate) fn correct(clock: &mut Timekeeper, correction: Span, period: Span) -> Result<(), Error> {
    clock.set_adjustment(Adjustment::NONE)?;
    let ticks = period.to_bits() / clock.std_tick_increment().to_bits() - i128::from(SPARE_TICKS);
    let ticks = ticks.clamp(1, u32::MAX.into()) as u32;
    let most_lost = clock.tick_increment() * i64::from(ticks) * 7 / 8;
    // What reads have yet to show of earlier corrections was not in the measurement.
    clock.adjust((correction - clock.pending()).max(-most_lost), ticks)
}
