//! Values on their way to and from C.

use core::ffi::{c_int, c_void};

use syncclock::{Error, Instant, Scale, Span};

use crate::constants::{SYNCCLOCK_EINVAL, SYNCCLOCK_EIO, SYNCCLOCK_ENODEV};

/// What a function returns for a bad argument.
pub const INVALID: c_int = -SYNCCLOCK_EINVAL;

/// What a function returns when `work` either succeeds or finds a bad argument.
#[inline(always)]
pub fn checked(work: impl FnOnce() -> Option<()>) -> c_int {
    work().map_or(INVALID, |()| 0)
}

/// What a function returns for one of the clock's errors.
#[inline]
pub fn errno(error: Error) -> c_int {
    match error {
        Error::Rtc(_) | Error::TscSkew => -SYNCCLOCK_EIO,
        Error::NotStarted
        | Error::CountersStopped
        | Error::PitStopped
        | Error::NoCounter(_)
        | Error::NoPulse
        | Error::NoAnswer => -SYNCCLOCK_ENODEV,
        _ => INVALID,
    }
}

/// The same, or 0 for success.
#[allow(dead_code, reason = "some sets of features have no use for it")]
#[inline]
pub fn status<T>(result: Result<T, Error>) -> c_int {
    result.map_or_else(errno, |_| 0)
}

/// A wait in nanoseconds, rounded up. It is zero only when the wait is over.
pub fn nanos(wait: Span) -> i64 {
    // `as_nanos` rounds to the nearest.
    const UNDER_HALF_A_NANOSECOND: Span = Span::from_ratio(1, 2_000_000_001);
    (wait + UNDER_HALF_A_NANOSECOND).as_nanos().max((wait > Span::ZERO).into())
}

/// A Unix time, of which 0 means "none".
pub fn known_time(seconds: i64) -> Option<Instant> {
    (seconds != 0).then(|| Instant::from_unix(seconds))
}

/// The clock id of a scale.
pub fn clock_id(scale: Scale) -> c_int {
    (0..16).find(|&id| Scale::from_clock_id(id) == Some(scale)).unwrap_or(0)
}

/// # Safety
///
/// `start` is null, or points to `length` bytes that outlive the result.
pub unsafe fn bytes<'a>(start: *const c_void, length: usize) -> Option<&'a [u8]> {
    // SAFETY: the caller vouches for the bytes.
    (!start.is_null()).then(|| unsafe { core::slice::from_raw_parts(start.cast(), length) })
}

/// A buffer that takes formatted text, and always keeps room for a NUL after it.
pub struct Text<'a> {
    buffer: &'a mut [u8],
    length: usize,
}

impl<'a> Text<'a> {
    /// Returns the length without the NUL, or `None` if the text had to be cut short.
    #[inline]
    pub fn print(buffer: &'a mut [u8], text: core::fmt::Arguments) -> Option<usize> {
        let mut out = Self { buffer, length: 0 };
        let fits = core::fmt::write(&mut out, text).is_ok();
        *out.buffer.get_mut(out.length)? = 0;
        fits.then_some(out.length)
    }
}

impl core::fmt::Write for Text<'_> {
    fn write_str(&mut self, text: &str) -> core::fmt::Result {
        let end = self.length + text.len();
        if end >= self.buffer.len() {
            return Err(core::fmt::Error);
        }
        self.buffer[self.length..end].copy_from_slice(text.as_bytes());
        self.length = end;
        Ok(())
    }
}
