//! What the call layer needs from the kernel around it.

use crate::{Error, Instant, RangeError};

/// An address that the caller may not use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault;

/// The process that made a call.
pub trait Caller {
    /// Copies from the caller's memory, if it may read all of it.
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), Fault>;

    /// Copies to the caller's memory, if it may write all of it.
    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Fault>;

    /// Whether it may set the clock.
    fn is_privileged(&self) -> bool;
}

/// The choice of Mills' `MOD_CLKA` and `MOD_CLKB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Oscillator {
    /// The usual counter.
    A,
    /// The other one.
    B,
}

/// The hardware that some calls reach besides the counter. `()` is a board with none.
pub trait Board {
    /// The RTC's time, if it can be trusted.
    fn read_rtc(&self) -> Option<Instant> {
        None
    }

    /// Whether there is an RTC, and it could store `time`.
    fn rtc_can_hold(&self, _time: Instant) -> bool {
        false
    }

    /// Writes the clock to the RTC, if there is one.
    fn write_rtc(&self) {}

    /// Moves the clock to an oscillator, or returns `false` if there is no such one.
    fn select_oscillator(&self, oscillator: Oscillator) -> bool {
        oscillator == Oscillator::A
    }
}

impl Board for () {}

/// Why a call failed, with Linux's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Errno {
    /// `EPERM`: the caller may not set the clock.
    Permission = 1,
    /// `ESRCH`: the thread is not spawned, or a CPU clock's owner has ended.
    NoProcess = 3,
    /// `EINTR`: a signal has ended a wait.
    Interrupted = 4,
    /// `EIO`: the RTC is absent or not trusted.
    Io = 5,
    /// `EBADF`: the descriptor is not open.
    BadDescriptor = 9,
    /// `EAGAIN`: the TUID does not match, there is no room for a timer, or a read would block.
    Again = 11,
    /// `ENOMEM`: there is no room for a timerfd.
    NoMemory = 12,
    /// `EFAULT`: a bad pointer.
    Fault = 14,
    /// `ENODEV`: there is no such oscillator.
    NoDevice = 19,
    /// `EINVAL`: a bad value.
    Invalid = 22,
    /// `EMFILE`: the process has no descriptor left.
    TooManyFiles = 24,
    /// `ENOSYS`: the kernel has no such call or operation.
    NotImplemented = 38,
    /// `EOVERFLOW`: a value does not fit NetWare's 32 bits, or a 32-bit `time_t`.
    Overflow = 75,
    /// `EOPNOTSUPP`: that clock cannot do this.
    NotSupported = 95,
    /// `ETIMEDOUT`: a wait has reached its deadline.
    TimedOut = 110,
    /// `ECANCELED`: the time was set under a timerfd.
    Cancelled = 125,
}

impl From<Fault> for Errno {
    fn from(_: Fault) -> Self {
        Self::Fault
    }
}

impl From<RangeError> for Errno {
    fn from(_: RangeError) -> Self {
        Self::Invalid
    }
}

impl From<Error> for Errno {
    fn from(error: Error) -> Self {
        if matches!(error, Error::Tuid { .. }) { Self::Again } else { Self::Invalid }
    }
}
