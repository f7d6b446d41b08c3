//! Hyper-V's reference time, after "Timers" in its Top-Level Functional Specification.

use syncclock::{Frequency, Span};

use super::page::{Page, SIZE, TRIES};
use crate::hardware::Hardware;

const LAST_LEAF: u32 = 0x4000_0000;
const INTERFACE: u32 = 0x4000_0001;
const FEATURES: u32 = 0x4000_0003;
/// In EAX: the privileges of the reference counter and of its page.
const HAS_CLOCK: u32 = 1 << 1 | 1 << 9;
/// The privilege in EAX, and the feature in EDX, of the registers that hold frequencies.
const MAY_READ_FREQUENCIES: u32 = 1 << 11;
const HAS_FREQUENCIES: u32 = 1 << 8;

const MSR_REFERENCE_COUNT: u32 = 0x4000_0020;
const MSR_REFERENCE_PAGE: u32 = 0x4000_0021;
const MSR_TSC_FREQUENCY: u32 = 0x4000_0022;
const ENABLE: u64 = 1;

/// It is 0 while the page is not to be used.
const SEQUENCE: usize = 0;
const SCALE: usize = 8;
const OFFSET: usize = 16;

const HERTZ: u64 = 10_000_000;
pub const FREQUENCY: Frequency = Frequency::from_hz(HERTZ);

pub fn is_offered(hardware: &impl Hardware) -> bool {
    hardware.cpuid(LAST_LEAF)[0] >= FEATURES
        && hardware.cpuid(INTERFACE)[0] == u32::from_le_bytes(*b"Hv#1")
        && hardware.cpuid(FEATURES)[0] & HAS_CLOCK == HAS_CLOCK
}

pub fn enable(page: &Page<impl Hardware>) {
    let reserved = page.hardware.read_msr(MSR_REFERENCE_PAGE) % SIZE;
    page.hardware.write_msr(MSR_REFERENCE_PAGE, page.physical | reserved | ENABLE);
}

/// What `read` gives while the sequence stays the same, unless that is 0.
#[inline(always)]
fn untorn(page: &Page<impl Hardware>, read: impl Fn() -> u64) -> Option<u64> {
    let sequences = (0..TRIES).map(|_| page.u32(SEQUENCE)).take_while(|&sequence| sequence != 0);
    sequences.map(|before| (before, read())).find(|it| page.u32(SEQUENCE) == it.0).map(|it| it.1)
}

#[inline(always)]
pub fn count(page: &Page<impl Hardware>) -> u64 {
    let read = || {
        let scaled = (u128::from(page.hardware.tsc()) * u128::from(page.u64(SCALE))) >> 64;
        page.u64(OFFSET).wrapping_add(scaled as u64)
    };
    untorn(page, read).unwrap_or_else(|| page.hardware.read_msr(MSR_REFERENCE_COUNT))
}

pub fn tsc_frequency(page: &Page<impl Hardware>) -> Option<Frequency> {
    // A cycle is `scale` / 2⁶⁴ counts, so `HERTZ` cycles take that many seconds.
    if let Some(scale) = untorn(page, || page.u64(SCALE)) {
        return Some(Frequency::measured(HERTZ, Span::from_bits(scale.into())));
    }
    let [privileges, .., features] = page.hardware.cpuid(FEATURES);
    (privileges & MAY_READ_FREQUENCIES != 0 && features & HAS_FREQUENCIES != 0)
        .then(|| Frequency::from_hz(page.hardware.read_msr(MSR_TSC_FREQUENCY)))
}
