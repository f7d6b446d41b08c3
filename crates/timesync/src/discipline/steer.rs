//! TIMESYNC's requests to the clock. A PPS signal or an external clock has priority over the
//! network, so a request that is refused for that reason is not an error.

use syncclock::{Error, Rate, Request, Source, Span, SyncFlags, Timekeeper};

use crate::settings::ServerType;
use crate::snapshot::{error_bound, has_external_clock};

/// A correction ends this many ticks before the next poll, so that no slew runs during a poll.
const SPARE_TICKS: i64 = 4;

/// Precision mode slews an offset over this many times its size (1000 ppm), or by the next poll.
pub(crate) const SLEW_TIME_FACTOR: i64 = 1000;

/// The greatest error bound that the clock can hold.
const MAX_ERROR: Span = Span::from_secs(16);

/// Whether a PPS signal steers the clock.
pub(crate) fn has_pulses(clock: &Timekeeper) -> bool {
    clock.owner().is_some_and(|owner| owner.source == Source::Pulse)
}

/// The clock's flags that show that TIMESYNC runs, as which type, and with what result.
pub(crate) fn flags(server_type: ServerType, synchronized: bool) -> SyncFlags {
    let mut flags = SyncFlags::ACTIVE | SyncFlags::from_bits_retain((server_type as u32) << 8);
    flags.set(SyncFlags::SYNCHRONIZED | SyncFlags::NETWORK_SYNCHRONIZED, synchronized);
    flags
}

/// Returns whether the clock did as asked.
fn ask(clock: &mut Timekeeper, request: Request) -> Result<bool, Error> {
    match clock.request(Source::Network, request) {
        Err(Error::Outranked(_)) => Ok(false),
        result => result.map(|()| true),
    }
}

/// Ends our correction, so that a source of lower priority, such as the RTC, may steer the clock.
pub(crate) fn release(clock: &mut Timekeeper) {
    clock.release(Source::Network);
}

/// Returns whether the clock was stepped.
pub(crate) fn step(clock: &mut Timekeeper, by: Span) -> Result<bool, Error> {
    ask(clock, Request::Step(by))
}

/// Gives the clock its error bounds. It refuses only while an external clock gives them.
pub(crate) fn bound(clock: &mut Timekeeper, maximum: Span, estimated: Span, synchronized: bool) {
    let synchronized = synchronized && maximum < MAX_ERROR;
    let _ = ask(clock, Request::Bound { maximum, estimated, synchronized });
}

/// Marks the clock's time as confirmed by other servers, unless the error bound is too large.
pub(crate) fn confirm(clock: &mut Timekeeper, maximum: Span) {
    if maximum < MAX_ERROR {
        let _ = ask(clock, Request::Confirm);
    }
}

/// Raises the clock's error bound, if it has one, to at least `maximum`.
pub(crate) fn widen(clock: &mut Timekeeper, maximum: Span) {
    if error_bound(clock).is_some_and(|bound| bound < maximum) {
        bound(clock, maximum, clock.estimated_error(), true);
    }
}

/// Sets the clock's estimated error, unless an external clock sets that.
pub(crate) fn estimate(clock: &mut Timekeeper, error: Span) {
    if !has_external_clock(clock) {
        clock.set_estimated_error(error);
    }
}

/// Makes the clock run `rate` faster than its counter, whatever else already changes its rate.
pub(crate) fn set_rate(clock: &mut Timekeeper, rate: Rate) -> Result<(), Error> {
    ask(clock, Request::Frequency(clock.frequency() + rate - clock.rate())).map(drop)
}

/// The time that precision mode takes over a correction.
pub(crate) fn precise_period(correction: Span, tick: Span) -> Span {
    correction.abs() * SLEW_TIME_FACTOR + tick * (SPARE_TICKS + 1)
}

/// Replaces every running correction with one that moves the clock by `by` within `period`.
/// The clock never runs at less than an eighth of its rate, and later polls find what that leaves.
pub(crate) fn correct(clock: &mut Timekeeper, by: Span, period: Span) -> Result<(), Error> {
    let ticks = (period.to_bits() / clock.std_tick_increment().to_bits()) - i128::from(SPARE_TICKS);
    let ticks = ticks.clamp(1, u32::MAX.into()) as u32;
    let most_lost = clock.tick_increment() * i64::from(ticks) * 7 / 8;
    // Reads gain under a second per counter cycle. More would show late, and be corrected twice.
    let cycles = clock.counter().frequency.cycles_in(clock.std_tick_increment() * i64::from(ticks));
    let most_gained = Span::from_secs((cycles / 2) as i64);
    ask(clock, Request::Adjust { by: by.clamp(-most_lost, most_gained), ticks }).map(drop)
}
