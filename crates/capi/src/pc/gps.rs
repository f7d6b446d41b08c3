//! A GPS receiver on a PC's serial port.

use core::ffi::c_int;

use syncclock::Span;
use syncclock::system::PpsSource;

use super::CLOCK;
use crate::values::status;

/// Uses the receiver's pulses and timecodes, if the clock was started with its port.
pub(crate) fn follow_receiver() {
    if CLOCK.set_pps_source(PpsSource::Dcd).is_ok() {
        CLOCK.lock(|keeper| keeper.use_external_clock(true));
    }
}

/// Takes the timecode port's interrupt.
///
/// Tries the lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_serial_interrupt() {
    CLOCK.receiver_interrupt();
}

/// Says that the receiver starts a sentence `delay_us` microseconds after the moment that it names,
/// give or take `accuracy_us`. Each is under two seconds. The default is no delay, give or take a
/// second. Returns 0 or `-EINVAL`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timecode_delay(delay_us: u32, accuracy_us: u32) -> c_int {
    let span = |micros: u32| Span::from_micros(micros.into());
    status(CLOCK.set_timecode_delay(span(delay_us), span(accuracy_us)))
}
