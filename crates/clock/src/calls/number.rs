//! Call numbers. Those below 0x5c00 are x86_64 Linux's; 0x5c00 to 0x5cff are this crate's.

/// `nanosleep(request, remainder)`.
pub const NANOSLEEP: u64 = 35;
/// `gettimeofday(timeval, timezone)`.
pub const GETTIMEOFDAY: u64 = 96;
/// `adjtimex(timex)`.
pub const ADJTIMEX: u64 = 159;
/// `settimeofday(timeval, timezone)`.
pub const SETTIMEOFDAY: u64 = 164;
/// `time(seconds)`.
pub const TIME: u64 = 201;
/// `clock_settime(clock, timespec)`.
pub const CLOCK_SETTIME: u64 = 227;
/// `clock_gettime(clock, timespec)`.
pub const CLOCK_GETTIME: u64 = 228;
/// `clock_getres(clock, timespec)`.
pub const CLOCK_GETRES: u64 = 229;
/// `clock_nanosleep(clock, flags, request, remainder)`.
pub const CLOCK_NANOSLEEP: u64 = 230;
/// `clock_adjtime(clock, timex)`.
pub const CLOCK_ADJTIME: u64 = 305;

/// Mills' `ntp_gettime(ntptimeval)`.
pub const NTP_GETTIME: u64 = 0x5c00;
/// Mills' `ntp_adjtime(timex)`.
pub const NTP_ADJTIME: u64 = 0x5c01;
/// BSD's `adjtime(delta, olddelta)`.
pub const ADJTIME: u64 = 0x5c02;
/// NetWare's `GetSyncClockFields(mask, clock)`.
pub const GET_SYNC_CLOCK_FIELDS: u64 = 0x5c03;
/// NetWare's `SetSyncClockFields(mask, clock)`.
pub const SET_SYNC_CLOCK_FIELDS: u64 = 0x5c04;
/// NetWare's `GetClockStatus(words)`.
pub const GET_CLOCK_STATUS: u64 = 0x5c05;
/// Guardian's `SYSTEMCLOCK_SET_(value, mode, tuid)`.
pub const SYSTEMCLOCK_SET: u64 = 0x5c06;
/// Guardian's `JULIANTIMESTAMP(type, tuid)`.
pub const JULIANTIMESTAMP: u64 = 0x5c07;
/// The RTC proposal's call to read the RTC: `readtodr(timeval)`.
pub const READTODR: u64 = 0x5c08;
/// The RTC proposal's call to set the clock and not the RTC: `set_softclock(timeval)`.
pub const SET_SOFTCLOCK: u64 = 0x5c09;
