//! The structures that cross the call boundary. Padding is spelt out, and goes out as zeros.

use core::mem::offset_of;

use bytemuck::{Pod, Zeroable};

use crate::{Timespec, Timeval};

/// Linux's `struct timex`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Timex {
    /// The `ADJ_` bits of the fields to set.
    pub modes: u32,
    /// Unused.
    pub pad0: u32,
    /// The loop's offset, in µs, or with `STA_NANO` in ns.
    pub offset: i64,
    /// The frequency correction, in 2⁻¹⁶ ppm.
    pub freq: i64,
    /// The maximum error, in µs.
    pub maxerror: i64,
    /// The estimated error, in µs.
    pub esterror: i64,
    /// The `STA_` bits.
    pub status: i32,
    /// Unused.
    pub pad1: u32,
    /// The time constant, or with `ADJ_TAI` the TAI offset to set.
    pub constant: i64,
    /// The clock's resolution, in µs.
    pub precision: i64,
    /// The greatest frequency correction, in 2⁻¹⁶ ppm.
    pub tolerance: i64,
    /// UTC, or with `ADJ_SETOFFSET` the step; its fraction may be in ns.
    pub time: Timeval,
    /// The microseconds that the clock gains in 10 ms.
    pub tick: i64,
    /// The pulses' share of the frequency, in 2⁻¹⁶ ppm.
    pub ppsfreq: i64,
    /// The pulses' jitter, in the unit of `offset`.
    pub jitter: i64,
    /// The logarithm of the calibration interval.
    pub shift: i32,
    /// Unused.
    pub pad2: u32,
    /// The pulses' stability, in 2⁻¹⁶ ppm.
    pub stabil: i64,
    /// Pulses with too much jitter.
    pub jitcnt: i64,
    /// Calibrations.
    pub calcnt: i64,
    /// Calibrations discarded.
    pub errcnt: i64,
    /// Calibrations with too much wander.
    pub stbcnt: i64,
    /// TAI less UTC, in seconds.
    pub tai: i32,
    /// Unused.
    pub reserved: [u32; 11],
}

/// Mills' `struct ntptimeval`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct NtpTimeval {
    /// UTC, or the external clock's time while that works.
    pub time: Timeval,
    /// The maximum error, in µs.
    pub maxerror: i64,
    /// The estimated error, in µs.
    pub esterror: i64,
}

/// Mills' `struct timex`. Times are in µs, and frequencies in 2⁻¹⁶ ppm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct NtpTimex {
    /// The `MOD_` bits of the fields to set.
    pub mode: u32,
    /// Unused.
    pub pad0: u32,
    /// The loop's offset.
    pub offset: i64,
    /// The frequency correction.
    pub frequency: i64,
    /// The maximum error.
    pub maxerror: i64,
    /// The estimated error.
    pub esterror: i64,
    /// The `STA_` bits.
    pub status: i32,
    /// Unused.
    pub pad1: u32,
    /// The time constant, 0 to 6.
    pub constant: i64,
    /// The clock's resolution.
    pub precision: i64,
    /// The greatest frequency correction.
    pub tolerance: i64,
    /// The pulses' share of the frequency.
    pub ppsfreq: i64,
    /// The pulses' jitter.
    pub jitter: i64,
    /// The logarithm of the calibration interval.
    pub shift: i32,
    /// Unused.
    pub pad2: u32,
    /// The pulses' stability.
    pub stabil: i64,
    /// Pulses with too much jitter.
    pub jitcnt: i64,
    /// Calibrations.
    pub calcnt: i64,
    /// Calibrations discarded.
    pub errcnt: i64,
    /// Calibrations with too much wander.
    pub stbcnt: i64,
}

/// NetWare's `Synchronized_Clock_T`. A pair is whole seconds, rounded down, and a 32-bit fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct SyncClock {
    /// UTC.
    pub clock: [u32; 2],
    /// The `CLOCK_` status bits.
    pub status_flags: u32,
    /// Ticks left in the adjustment.
    pub adjustment_count: u32,
    /// What each of them adds, but the last.
    pub adjustment_value: [i32; 2],
    /// What the last adds.
    pub gross_correction: [i32; 2],
    /// What every tick adds.
    pub tick_increment: [i32; 2],
    /// The true length of a tick. Read-only.
    pub std_tick_increment: [u32; 2],
    /// The scheduled step in whole seconds, and a word for the synchronizing agent.
    pub event_offset: [i32; 2],
    /// When the step happens, or 0.
    pub event_time: u32,
    /// Whether the zone has a daylight name. This and the rest are read-only.
    pub daylight: u32,
    /// Standard time's seconds west of UTC.
    pub timezone_offset: i32,
    /// Where the two names begin in `timezone_string`.
    pub tzname: [i32; 2],
    /// The zone string and the two names, each ended by a NUL.
    pub timezone_string: [u8; 80],
    /// The seconds that daylight saving adds.
    pub daylight_offset: i32,
    /// Whether daylight saving is in force.
    pub daylight_on_off: i32,
    /// When daylight saving next starts, in UTC, or 0.
    pub start_ds_time: u32,
    /// When it next ends, in UTC, or 0.
    pub stop_ds_time: u32,
}

impl Default for SyncClock {
    fn default() -> Self {
        Self::zeroed()
    }
}

macro_rules! assert_layout {
    ($name:ty = $size:literal: $($field:ident $offset:literal),*) => {
        const _: () = {
            assert!(size_of::<$name>() == $size);
            $(assert!(offset_of!($name, $field) == $offset);)*
        };
    };
}

assert_layout!(Timespec = 16: tv_nsec 8);
assert_layout!(Timeval = 16: tv_usec 8);
assert_layout!(Timex = 208: offset 8, freq 16, maxerror 24, esterror 32, status 40, constant 48,
    precision 56, tolerance 64, time 72, tick 88, ppsfreq 96, jitter 104, shift 112, stabil 120,
    jitcnt 128, calcnt 136, errcnt 144, stbcnt 152, tai 160);
assert_layout!(NtpTimeval = 32: maxerror 16, esterror 24);
assert_layout!(NtpTimex = 136: offset 8, frequency 16, maxerror 24, esterror 32, status 40,
    constant 48, precision 56, tolerance 64, ppsfreq 72, jitter 80, shift 88, stabil 96, jitcnt 104,
    calcnt 112, errcnt 120, stbcnt 128);
assert_layout!(SyncClock = 172: status_flags 8, adjustment_count 12, adjustment_value 16,
    gross_correction 24, tick_increment 32, std_tick_increment 40, event_offset 48, event_time 56,
    daylight 60, timezone_offset 64, tzname 68, timezone_string 76, daylight_offset 156,
    daylight_on_off 160, start_ds_time 164, stop_ds_time 168);
