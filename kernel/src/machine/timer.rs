//! The local APIC's timer, one shot at a time.

use super::{apic::Register, interrupts};
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use syncclock::{Frequency, Span};
use x86_64::structures::idt::HandlerFunc;

const VECTOR: u8 = 48;

/// The divider's settings for 1, 2, 4 and so on to 128.
const DIVIDERS: [u32; 8] = [0b1011, 0b0000, 0b0001, 0b0010, 0b0011, 0b1000, 0b1001, 0b1010];

/// Read with the PIT's 838 ns, this gives the timer's rate to 2 parts in 10,000.
const CALIBRATION: Span = Span::from_millis(4);
/// Added to a shot, so that rounding seldom makes a second one necessary.
const MARGIN: Span = Span::from_micros(2);

static HERTZ: AtomicU64 = AtomicU64::new(0);

/// Measures the timer against the clock `raw`, with interrupts off, and gives its interrupt to
/// `handler`.
pub fn init(raw: impl Fn() -> Span, handler: HandlerFunc) {
    interrupts::install(VECTOR, handler);
    // SAFETY: the vector has a handler.
    unsafe { Register::Timer.write(VECTOR.into()) };

    // Of a few tries, the quickest is the one that the host did not interrupt.
    let sample = || {
        let attempt = |_| (raw(), Register::CurrentCount.read(), raw());
        let quickest = (0..5).map(attempt).min_by_key(|&(before, _, after)| after - before);
        quickest.map(|(time, cycles, _)| (time, u64::from(cycles))).unwrap_or_default()
    };
    start(0, u32::MAX);
    let (begin, first) = sample();
    while raw() - begin < CALIBRATION {}
    let (end, last) = sample();
    start(0, 0);
    assert!(first > last, "the local APIC's timer does not count");
    HERTZ.store(Frequency::measured(first - last, end - begin).as_hz(), Relaxed);
}

/// Asks for one interrupt after `wait`, in place of any asked for before. It comes sooner if that is
/// beyond the timer's range, which at 1 GHz is nine minutes.
pub fn arm(wait: Span) {
    let hertz = Frequency::from_hz(HERTZ.load(Relaxed));
    let cycles = hertz.cycles_in(wait.max(Span::ZERO) + MARGIN).max(1);
    // The least divider that makes the count fit gives the finest shot.
    let shift = (cycles.ilog2() as usize).saturating_sub(31).min(DIVIDERS.len() - 1);
    start(shift, (cycles >> shift).try_into().unwrap_or(u32::MAX));
}

/// Counts down from `count`, once in 2^`shift` cycles. Zero stops the timer.
fn start(shift: usize, count: u32) {
    // SAFETY: the timer is masked until `init` has given it a handler.
    unsafe {
        Register::Divider.write(DIVIDERS[shift]);
        Register::InitialCount.write(count);
    }
}
