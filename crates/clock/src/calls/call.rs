//! One call in progress, and what becomes of it.

use super::host::{Caller, Errno};
use super::width::{Structure, Width};
use crate::{Clock, Deadline};

/// What became of a system call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Return this: a result, or a negated [`Errno`].
    Return(i64),
    /// Wait until [`Clock::time_until`] the deadline is zero, and return 0.
    Sleep {
        /// When to wake.
        deadline: Deadline,
        /// Where to write the time left, as a `timespec`, if a signal ends the sleep; or 0.
        /// [`Width::write_remainder`] writes one of the caller's size.
        remainder: u64,
    },
    /// It is not a time call.
    NotOurs,
}

pub(super) type Result<T = i64> = core::result::Result<T, Errno>;

/// Each dialect adds its methods. One that changes the clock checks all of its request first, so
/// that a refusal changes nothing. A method with more than a few words of stack is never
/// inlined, so that no call pays for another, and the board is called from a small frame.
pub(super) struct Call<'a, C, B, U> {
    pub clock: &'a Clock<C>,
    pub board: &'a B,
    pub caller: &'a mut U,
    pub width: Width,
}

impl<C, B, U: Caller> Call<'_, C, B, U> {
    pub fn copy_in<T: Structure>(&mut self, address: u64) -> Result<T> {
        let mut value = T::zeroed();
        self.fill(address, &mut value).map(|()| value)
    }

    /// As `copy_in`, without a second copy on the stack.
    #[inline]
    pub fn fill<T: Structure>(&mut self, address: u64, value: &mut T) -> Result<()> {
        self.width.read(self.caller, address, value)
    }

    #[inline]
    pub fn copy_out<T: Structure>(&mut self, address: u64, value: &T) -> Result<()> {
        self.width.write(self.caller, address, value)
    }

    pub fn copy_out_unless_null<T: Structure>(&mut self, address: u64, value: &T) -> Result<()> {
        if address == 0 { Ok(()) } else { self.copy_out(address, value) }
    }

    pub fn require_privilege(&self) -> Result<()> {
        if self.caller.is_privileged() { Ok(()) } else { Err(Errno::Permission) }
    }
}
