//! Sleeps that end between ticks.

use crate::{
    clock::CLOCK,
    machine::{apic, interrupts::wait_for},
};
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use syncclock::{Deadline, Scale, Span};
use x86_64::instructions::interrupts::without_interrupts;

/// A longer wait ends with a tick in any case, so it needs no timer yet.
const LONGEST_SHOT: Span = Span::from_millis(60);
/// Read with the PIT's 838 ns, this gives the timer's rate to 2 parts in 10,000, and so the longest
/// shot to 13 µs.
const CALIBRATION: Span = Span::from_millis(4);
/// Added to a shot, so that rounding seldom makes a second one necessary.
const MARGIN: Span = Span::from_micros(2);

static CYCLES_PER_SECOND: AtomicU64 = AtomicU64::new(0);

/// Measures the timer against the running clock.
pub(crate) fn calibrate() {
    // Of a few tries, the quickest is the one that the host did not interrupt.
    let sample = || {
        let attempt = |_| without_interrupts(|| (CLOCK.raw(), apic::remaining(), CLOCK.raw()));
        let quickest = (0..5).map(attempt).min_by_key(|&(before, _, after)| after - before);
        quickest.map(|(time, cycles, _)| (time, u64::from(cycles))).unwrap_or_default()
    };
    apic::arm(u32::MAX);
    let (start, first) = sample();
    while CLOCK.raw() - start < CALIBRATION {}
    let (end, last) = sample();
    apic::arm(0);
    CYCLES_PER_SECOND
        .store((first - last) * 1_000_000_000 / (end - start).as_nanos() as u64, Relaxed);
}

/// The deadline that is `span` from now, whatever is done to UTC meanwhile.
pub fn after(span: Span) -> Deadline {
    Deadline { scale: Scale::Monotonic, at: CLOCK.monotonic() + span }
}

/// Halts until `deadline`.
pub fn until(deadline: Deadline) {
    until_or(deadline, || false);
}

/// Halts until `deadline` or until `woken`, which is asked after each interrupt. Returns whether it
/// was woken.
///
/// The clock is asked again each time too, so the sleep follows steps and leaps, and a timer that
/// is fast cannot end it.
pub fn until_or(deadline: Deadline, mut woken: impl FnMut() -> bool) -> bool {
    wait_for(|| match CLOCK.time_until(deadline) {
        _ if woken() => Some(true),
        Span::ZERO => Some(false),
        wait => {
            if wait <= LONGEST_SHOT {
                let cycles = (wait + MARGIN).as_nanos() as u64 * CYCLES_PER_SECOND.load(Relaxed)
                    / 1_000_000_000;
                apic::arm(cycles.try_into().unwrap_or(u32::MAX));
            }
            None
        }
    })
}
