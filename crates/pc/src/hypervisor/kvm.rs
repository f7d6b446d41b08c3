//! KVM's clock, after "KVM-specific MSRs" and "KVM CPUID bits" in Linux's documentation.

use syncclock::{Frequency, Instant, Span};

use super::page::{Page, TRIES};
use crate::hardware::Hardware;

/// KVM's leaves move up when it also plays Hyper-V.
const FIRST_LEAVES: [u32; 2] = [0x4000_0000, 0x4000_0100];
const SIGNATURE: [[u8; 4]; 3] = [*b"KVMK", *b"VMKV", *b"M\0\0\0"];
const HAS_CLOCK: u32 = 1 << 3;

const MSR_WALL_CLOCK: u32 = 0x4b56_4d00;
const MSR_SYSTEM_TIME: u32 = 0x4b56_4d01;
const ENABLE: u64 = 1;

// The system time: nanoseconds at a count of the TSC, and the scale of the cycles since.
const VERSION: usize = 0;
const TSC: usize = 8;
const NANOS: usize = 16;
const MULTIPLIER: usize = 24;
const SHIFT: usize = 28;
const FLAGS: usize = 29;
const PAUSED: u8 = 2;

// UTC when the system time was zero. Its place in the page is our choice.
const WALL_VERSION: usize = 64;
const WALL_SECONDS: usize = 68;
const WALL_NANOS: usize = 72;

pub const FREQUENCY: Frequency = Frequency::from_hz(1_000_000_000);

pub fn is_offered(hardware: &impl Hardware) -> bool {
    FIRST_LEAVES.into_iter().any(|first| {
        let [_, name @ ..] = hardware.cpuid(first);
        name == SIGNATURE.map(u32::from_le_bytes) && hardware.cpuid(first + 1)[0] & HAS_CLOCK != 0
    })
}

/// Has KVM keep the system time of this CPU in the page.
pub fn enable(page: &Page<impl Hardware>) {
    // KVM carries on from the version and the flags that it finds.
    (0..=FLAGS).for_each(|offset| page.hardware.write_page(page.address + offset, 0));
    page.hardware.write_msr(MSR_SYSTEM_TIME, page.physical | ENABLE);
}

/// What `read` gives while the version at `offset` is even, and stays the same.
#[inline(always)]
fn untorn<T>(
    page: &Page<impl Hardware>,
    offset: usize,
    read: impl FnOnce() -> Option<T>,
) -> Option<T> {
    let version = page.u32(offset);
    (version & 1 == 0).then(read)?.filter(|_| page.u32(offset) == version)
}

#[inline(always)]
fn scale(page: &Page<impl Hardware>) -> (u32, i8) {
    (page.u32(MULTIPLIER), page.u32(SHIFT) as i8)
}

/// The system time, or nonsense during an update.
#[inline(always)]
fn nanos(page: &Page<impl Hardware>) -> u64 {
    let (multiplier, shift) = scale(page);
    // Another CPU's TSC may be a little behind the one that the page is for.
    let cycles = page.hardware.tsc().wrapping_sub(page.u64(TSC)) as i64;
    let by = u32::from(shift.unsigned_abs());
    let cycles = if shift < 0 { cycles.wrapping_shr(by) } else { cycles.wrapping_shl(by) };
    page.u64(NANOS).wrapping_add(((i128::from(cycles) * i128::from(multiplier)) >> 32) as u64)
}

#[inline(always)]
pub fn count(page: &Page<impl Hardware>) -> Option<u64> {
    (0..TRIES).find_map(|_| untorn(page, VERSION, || Some(nanos(page))))
}

pub fn tsc_frequency(page: &Page<impl Hardware>) -> Option<Frequency> {
    let (multiplier, shift) =
        (0..TRIES).find_map(|_| untorn(page, VERSION, || Some(scale(page))))?;
    // 2³² shifted cycles take `multiplier` nanoseconds.
    let cycles = 1u64.checked_shl(u32::try_from(32 - i32::from(shift)).ok()?)?;
    Some(Frequency::measured(cycles, Span::from_nanos(multiplier.into())))
}

/// The host's UTC. The origin is asked for each time, since a pause moves it.
#[inline(always)]
pub fn wall_time(page: &Page<impl Hardware>) -> Option<Instant> {
    let origin = || Some((page.u32(WALL_SECONDS), page.u32(WALL_NANOS)));
    let both = || {
        page.hardware.write_msr(MSR_WALL_CLOCK, page.physical + WALL_VERSION as u64);
        Some((untorn(page, WALL_VERSION, origin)?, nanos(page)))
    };
    let ((seconds, fraction), since) = (0..TRIES).find_map(|_| untorn(page, VERSION, both))?;
    let origin = u64::from(seconds) * 1_000_000_000 + u64::from(fraction);
    let nanos = i64::try_from(origin.checked_add(since)?).ok()?;
    Some(Instant::after_epoch(Span::from_nanos(nanos)))
}

/// The host sets the flag, and it is the guest's to clear.
pub fn take_pause(page: &Page<impl Hardware>) -> bool {
    let flags = page.u32(SHIFT).to_le_bytes()[FLAGS - SHIFT];
    if flags & PAUSED != 0 {
        page.hardware.write_page(page.address + FLAGS, flags & !PAUSED);
    }
    flags & PAUSED != 0
}
