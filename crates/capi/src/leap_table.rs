//! The list of leap seconds.

use core::ffi::c_void;

use syncclock::LeapTable;

use crate::machine::CLOCK;
use crate::values::{INVALID, bytes};

/// Takes leaps and the TAI offset from a `leap-seconds.list`, or with null stops doing so. Returns the
/// Unix time at which the list expires, 0 for null, or `-EINVAL`.
///
/// # Safety
///
/// `file` points to `length` bytes, which stay unchanged until the next call that succeeds.
///
/// Locks. Stack: 1024 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn syncclock_set_leap_table(file: *const c_void, length: usize) -> i64 {
    // SAFETY: the caller vouches for the bytes, and only the clock's table keeps them.
    let Ok(table) = unsafe { bytes(file, length) }.map(LeapTable::parse).transpose() else {
        return INVALID.into();
    };
    CLOCK.lock(|keeper| keeper.set_leap_table(table));
    table.map_or(0, |table| table.expires().unix_seconds())
}
