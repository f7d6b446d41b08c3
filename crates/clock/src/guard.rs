//! The locked clock. Unlocking it publishes what was changed.

use core::ops::{Deref, DerefMut};

use crate::lock::LockGuard;
use crate::{TimePage, Timekeeper};

/// The locked [`Timekeeper`]. Its time stands at the moment of locking, and readers see all of its
/// changes at once, when it is unlocked.
pub struct ClockGuard<'a> {
    keeper: LockGuard<'a, Timekeeper>,
    page: &'a TimePage,
}

impl<'a> ClockGuard<'a> {
    /// The page's readers were diverted before `count` was read.
    #[inline]
    pub(crate) fn new(
        mut keeper: LockGuard<'a, Timekeeper>,
        page: &'a TimePage,
        count: u64,
    ) -> Self {
        keeper.enter(count, page);
        Self { keeper, page }
    }

    /// The keeper, for work that does not steer.
    pub(crate) fn untouched(&mut self) -> &mut Timekeeper {
        &mut self.keeper
    }
}

impl Deref for ClockGuard<'_> {
    type Target = Timekeeper;
    fn deref(&self) -> &Timekeeper {
        &self.keeper
    }
}

impl DerefMut for ClockGuard<'_> {
    fn deref_mut(&mut self) -> &mut Timekeeper {
        self.keeper.touch();
        &mut self.keeper
    }
}

impl Drop for ClockGuard<'_> {
    fn drop(&mut self) {
        self.keeper.leave(self.page);
    }
}
