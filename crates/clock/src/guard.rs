//! The locked clock. Unlocking it publishes what was changed.

use core::ops::{Deref, DerefMut};
use core::panic::{RefUnwindSafe, UnwindSafe};

use crate::lock::LockGuard;
use crate::{Counter, Events, TimePage, Timekeeper};

/// A counter's count, or zero before the clock starts.
#[inline]
pub(crate) fn count(counter: &(impl Counter + ?Sized), id: u8) -> u64 {
    if id == 0 { 0 } else { counter.read(id) }
}

/// The locked [`Timekeeper`] of a [`Clock`](crate::Clock). Its time stands at the moment of
/// locking.
///
/// Dropping it may read the clock's counter. If that is not `Sync`, drop it on the thread that
/// locked the clock.
pub struct ClockGuard<'a> {
    keeper: LockGuard<'a, Timekeeper>,
    page: &'a TimePage,
    counter: AnyCounter<'a>,
}

impl<'a> ClockGuard<'a> {
    #[inline]
    pub(crate) fn new(
        mut keeper: LockGuard<'a, Timekeeper>,
        page: &'a TimePage,
        counter: &'a dyn Counter,
        count: u64,
    ) -> Self {
        keeper.advance(count);
        Self { keeper, page, counter: AnyCounter(counter) }
    }

    #[inline]
    pub(crate) fn finish_tick(mut self) -> Events {
        self.keeper.take_events()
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
        let Self { keeper, page, counter: AnyCounter(counter) } = self;
        keeper.settle();
        if !keeper.needs_line() {
            return keeper.publish(page);
        }
        let id = keeper.counter().id;
        keeper.lay_line(counter.read(id));
        keeper.publish(page);
        keeper.line_published(counter.read(id));
    }
}

/// The counter of any clock, since the guard's type does not name it.
struct AnyCounter<'a>(&'a dyn Counter);

// SAFETY: only `drop` uses the counter, and that has the guard to itself.
#[allow(unsafe_code, reason = "a guard has always been `Sync`")]
unsafe impl Sync for AnyCounter<'_> {}

// SAFETY: a clock that threads share has a `Sync` counter. For any other, the guard's
// documentation asks that it stay on its thread; its type cannot say so without naming the counter.
#[allow(unsafe_code, reason = "a guard has always been `Send`")]
unsafe impl Send for AnyCounter<'_> {}

impl UnwindSafe for AnyCounter<'_> {}
impl RefUnwindSafe for AnyCounter<'_> {}
