//! The sets of signals that interrupts look at too. Bit 0 is signal 1.

use core::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

pub const fn bit(number: u8) -> u64 {
    1 << (number - 1)
}

/// `SIGKILL` and `SIGSTOP`, which cannot be blocked or caught.
pub const FIXED: u64 = bit(9) | bit(19);

/// `SIGCHLD`, `SIGCONT`, `SIGURG` and `SIGWINCH`; and the four that stop a process, since nothing
/// could continue it.
pub const IGNORED_BY_DEFAULT: u64 = (bit(24) - bit(17)) | bit(28);

pub static IGNORED: AtomicU64 = AtomicU64::new(IGNORED_BY_DEFAULT);
/// Those that the process has sent itself. The library has those of timers.
pub static SENT: AtomicU64 = AtomicU64::new(0);
static BLOCKED: AtomicU64 = AtomicU64::new(0);

/// The process must not go back to ring 3 before its signals have been looked at.
pub static ATTENTION: AtomicBool = AtomicBool::new(false);

pub fn blocked() -> u64 {
    BLOCKED.load(Relaxed)
}

/// Returns the set that was blocked before.
pub fn block(set: u64) -> u64 {
    ATTENTION.store(true, Relaxed);
    BLOCKED.swap(set & !FIXED, Relaxed)
}

/// Takes note of a new signal, or returns `false` if it is to be dropped.
pub fn admit(number: u8) -> bool {
    if blocked() & bit(number) != 0 {
        return true;
    }
    ATTENTION.store(true, Relaxed);
    IGNORED.load(Relaxed) & bit(number) == 0
}
