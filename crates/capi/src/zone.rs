//! Local time.

use core::ffi::{c_char, c_int, c_void};

use syncclock::rtc::RtcScale;
use syncclock::zone::Zone;
use syncclock::{DateTime, Instant, Timespec};

use crate::calendar::CDate;
use crate::machine::CLOCK;
use crate::rtc::set_scale;
use crate::values::{INVALID, bytes, checked};

/// Sets the zone from `length` bytes of a POSIX or NetWare rule, and says whether the RTC keeps
/// that zone's time. UTC stays: follow with `syncclock_inittodr` to take it from a local RTC.
/// Returns 0 or `-EINVAL`.
///
/// # Safety
///
/// `rule` points to `length` bytes.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_set_zone(
    rule: *const c_char,
    length: usize,
    rtc_is_local: bool,
) -> c_int {
    // SAFETY: the caller vouches for the bytes.
    if unsafe { bytes(rule.cast(), length) }.and_then(set_zone).is_none() {
        return INVALID;
    }
    set_scale(if rtc_is_local { RtcScale::Local } else { RtcScale::Utc })
}

// A zone is large, and so are the frames that parse it and that lock the clock. These
// functions keep them from adding up.
#[inline(never)]
fn set_zone(rule: &[u8]) -> Option<()> {
    parse_zone(rule).as_ref().map(apply_zone)
}

#[inline(never)]
fn parse_zone(rule: &[u8]) -> Option<Zone> {
    str::from_utf8(rule).ok()?.parse().ok()
}

#[inline(never)]
fn apply_zone(zone: &Zone) {
    if CLOCK.has_started() {
        CLOCK.lock(|keeper| keeper.set_zone(*zone));
    }
}

/// As `syncclock_set_zone`, from a TZif file such as `/usr/share/zoneinfo/Europe/Paris`.
///
/// # Safety
///
/// `file` points to `length` bytes, which stay unchanged until another zone is set.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_set_zone_file(
    file: *const c_void,
    length: usize,
    rtc_is_local: bool,
) -> c_int {
    // SAFETY: the caller vouches for the bytes, and only the clock's zone keeps them.
    if unsafe { bytes(file, length) }.and_then(set_zone_file).is_none() {
        return INVALID;
    }
    set_scale(if rtc_is_local { RtcScale::Local } else { RtcScale::Utc })
}

#[inline(never)]
fn set_zone_file(file: &'static [u8]) -> Option<()> {
    Zone::from_tzif(file).as_ref().ok().map(apply_zone)
}

/// The local date and time at a `time` of UTC. Returns 0 or `-EINVAL`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_localtime(time: Option<&Timespec>, date: Option<&mut CDate>) -> c_int {
    checked(|| {
        let time = Instant::try_from(*time?).ok()?;
        let offset = CLOCK.lock(|keeper| keeper.zone().offset_at(time));
        *date? = DateTime::from_instant(time).ok()?.at_offset(offset).ok()?.into();
        Some(())
    })
}

/// The UTC of a local `date`, whose `utc_offset` is not looked at. A repeated time means its first
/// occurrence, and a skipped 02:30 becomes 03:30. Returns 0 or `-EINVAL`.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_mktime(date: Option<&CDate>, time: Option<&mut Timespec>) -> c_int {
    checked(|| {
        // Only in UTC can second 60 be told from a mistake, and it counts as 59 again.
        let second = Some(date?.second).filter(|&second| second != 60).unwrap_or(59);
        let wall = CDate { utc_offset: 0, second, ..*date? }.checked()?.to_instant();
        *time? = CLOCK.lock(|keeper| keeper.zone().to_utc(wall)).into();
        Some(())
    })
}
