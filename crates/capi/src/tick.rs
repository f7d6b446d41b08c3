//! The timer interrupt.

use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::Relaxed;

use syncclock::system::Warning;
use syncclock::{Cause, Source};

use crate::constants::*;
use crate::machine::CLOCK;
use crate::values::nanos;

/// Why the last step that `syncclock_hardclock` reported happened.
static CAUSE: AtomicU8 = AtomicU8::new(SYNCCLOCK_CAUSE_NONE);

/// Takes the timer interrupt. Returns the `SYNCCLOCK_ON_*` bits of what has happened.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_hardclock() -> u32 {
    let events = CLOCK.tick();
    if let Some(cause) = events.cause {
        CAUSE.store(cause_number(cause), Relaxed);
    }
    let bit = |bit, happened| if happened { bit } else { 0 };
    bit(SYNCCLOCK_ON_STEP, events.stepped.is_some())
        | bit(SYNCCLOCK_ON_LEAP, events.leap.is_some())
        | bit(SYNCCLOCK_ON_ZONE_CHANGE, events.zone_changed)
        | events.warning.map_or(0, warning_bit)
}

fn warning_bit(warning: Warning) -> u32 {
    match warning {
        Warning::Counter { .. } => SYNCCLOCK_ON_BAD_COUNTER,
        Warning::Rtc(_) => SYNCCLOCK_ON_BAD_RTC,
        Warning::TscRate | Warning::CounterBack(_) => SYNCCLOCK_ON_COUNTER_CHANGE,
        Warning::ForeignTick => SYNCCLOCK_ON_FOREIGN_TICK,
        Warning::Paused => SYNCCLOCK_ON_PAUSE,
        _ => 0,
    }
}

fn cause_number(cause: Cause) -> u8 {
    match cause {
        Cause::Operator => SYNCCLOCK_CAUSE_OPERATOR,
        Cause::Schedule => SYNCCLOCK_CAUSE_SCHEDULE,
        Cause::Zone => SYNCCLOCK_CAUSE_ZONE,
        Cause::Suspend => SYNCCLOCK_CAUSE_SUSPEND,
        Cause::CatchUp => SYNCCLOCK_CAUSE_CATCH_UP,
        Cause::Source(Source::Rtc) => SYNCCLOCK_CAUSE_RTC,
        Cause::Source(Source::External) => SYNCCLOCK_CAUSE_EXTERNAL,
        _ => SYNCCLOCK_CAUSE_OTHER,
    }
}

/// Why the clock stepped when `syncclock_hardclock` last returned `SYNCCLOCK_ON_STEP`: one of
/// `SYNCCLOCK_CAUSE_*`.
///
/// No lock. Stack: 256 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_step_cause() -> u8 {
    CAUSE.load(Relaxed)
}

/// For a kernel without a periodic tick: nanoseconds until `syncclock_hardclock` is next needed, or
/// 0 if it is due. Ask again after each of the clock's interrupts, and after each call that locks.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_next_hardclock() -> i64 {
    nanos(CLOCK.next_tick())
}
