//! Dates, and RFC 3339.

use core::ffi::{c_char, c_int};

use syncclock::{DateTime, Instant, Timespec};

use crate::constants::SYNCCLOCK_EOVERFLOW;
use crate::machine::CLOCK;
use crate::values::{INVALID, Text, bytes, checked};

/// Room for any text from `syncclock_format_date`, with its NUL.
pub const SYNCCLOCK_DATE_SIZE: usize = 40;

/// A date and time of day on the Gregorian calendar.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct CDate {
    /// 0 to 99999.
    pub year: i32,
    /// 1 to 12.
    pub month: u8,
    /// 1 to 31.
    pub day: u8,
    /// 0 to 23.
    pub hour: u8,
    /// 0 to 59.
    pub minute: u8,
    /// 0 to 59, or 60 in a leap second.
    pub second: u8,
    /// 0 for Sunday to 6 for Saturday. It is written, and never read.
    pub weekday: u8,
    /// 0 to 999,999,999.
    pub nanosecond: u32,
    /// Seconds east of UTC.
    pub utc_offset: i32,
}

impl From<DateTime> for CDate {
    fn from(date: DateTime) -> Self {
        let ((year, month, day), (hour, minute, second)) = (date.date(), date.time());
        let (weekday, nanosecond, utc_offset) = (date.weekday(), date.nanosecond(), date.offset());
        Self { year, month, day, hour, minute, second, weekday, nanosecond, utc_offset }
    }
}

impl CDate {
    pub(crate) fn checked(&self) -> Option<DateTime> {
        let &Self { year, month, day, hour, minute, second, nanosecond, utc_offset, .. } = self;
        let offset = Some(utc_offset).filter(|&offset| offset != 0);
        DateTime::from_parts((year, month, day), (hour, minute, second), nanosecond, offset).ok()
    }
}

/// The date and time now, in UTC or `local`, with second 60 in a leap second. Returns 0 or
/// `-EINVAL`.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_date_now(local: bool, date: Option<&mut CDate>) -> c_int {
    let now = CLOCK.reading();
    checked(|| {
        *date? = if local { now.local() } else { now.date_time() }.ok()?.into();
        Some(())
    })
}

/// The date and time in UTC of a Unix `time`. Returns 0 or `-EINVAL`.
///
/// No lock. Stack: 512 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_gmtime(time: Option<&Timespec>, date: Option<&mut CDate>) -> c_int {
    checked(|| {
        *date? = DateTime::from_instant(Instant::try_from(*time?).ok()?).ok()?.into();
        Some(())
    })
}

/// The Unix time of a `date` at its `utc_offset`. Second 60 gives second 59 again. Returns 0, or
/// `-EINVAL` if there is no such date.
///
/// No lock. Stack: 512 bytes.
#[unsafe(no_mangle)]
pub extern "C" fn syncclock_timegm(date: Option<&CDate>, time: Option<&mut Timespec>) -> c_int {
    checked(|| {
        *time? = date?.checked()?.to_instant().into();
        Some(())
    })
}

/// Writes RFC 3339 with 0 to 9 `decimals`, such as `2016-12-31T23:59:60.25Z`, and a NUL. Returns the
/// length without the NUL, `-EINVAL`, or `-EOVERFLOW` if `size` is too small.
///
/// # Safety
///
/// `text` has room for `size` bytes.
///
/// No lock. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_format_date(
    date: Option<&CDate>,
    decimals: c_int,
    text: *mut c_char,
    size: usize,
) -> c_int {
    let (Some(date), 0..=9, false) = (date.and_then(CDate::checked), decimals, text.is_null())
    else {
        return INVALID;
    };
    let mut buffer = [0; SYNCCLOCK_DATE_SIZE];
    let length = Text::print(&mut buffer, format_args!("{date:.*}", decimals as usize));
    let Some(length) = length.filter(|&length| length < size) else { return -SYNCCLOCK_EOVERFLOW };
    // SAFETY: the caller vouches for `size` bytes, and these are no more.
    unsafe { text.copy_from_nonoverlapping(buffer.as_ptr().cast(), length + 1) };
    length as c_int
}

/// Reads `length` bytes of RFC 3339. Returns 0 or `-EINVAL`.
///
/// # Safety
///
/// `text` points to `length` bytes.
///
/// No lock. Stack: 512 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_parse_date(
    text: *const c_char,
    length: usize,
    date: Option<&mut CDate>,
) -> c_int {
    // SAFETY: the caller vouches for the bytes.
    let text = unsafe { bytes(text.cast(), length) };
    checked(|| {
        *date? = str::from_utf8(text?).ok()?.parse::<DateTime>().ok()?.into();
        Some(())
    })
}
