//! The shared clock: a counter, the writer's state behind a lock, and the page that readers use.

use crate::guard::{ClockGuard, count};
use crate::lock::{Lock, LockGuard};
use crate::{
    Counter, CounterSpec, Deadline, Error, Events, Instant, Interval, Reading, Scale, Span, Stamp,
    TimePage, Timekeeper,
};

/// The least that [`Clock::next_hardclock`] gives while the clock is locked.
pub(crate) const LOCKED_WAIT: Span = Span::from_ratio(1, 1000);

/// A clock, made to live in a `static`.
///
/// Reads take no lock and never wait for a writer, so they are safe in any context. Until
/// [`start`](Self::start) the clock stands at zero, and the counter is not touched.
#[repr(C)]
pub struct Clock<C> {
    page: TimePage,
    keeper: Lock<Timekeeper>,
    counter: C,
}

impl<C: Counter> Clock<C> {
    /// A clock that has not started.
    #[cfg(not(loom))]
    pub const fn new(counter: C) -> Self {
        Self { page: TimePage::new(), keeper: Lock::new(Timekeeper::new()), counter }
    }

    /// A clock that has not started. Loom's atomics have no `const` constructor.
    #[cfg(loom)]
    pub fn new(counter: C) -> Self {
        Self { page: TimePage::new(), keeper: Lock::new(Timekeeper::new()), counter }
    }

    /// Starts the clock on a counter. `tick` is the period of the timer interrupt. A kernel that has
    /// none chooses one all the same, since NetWare's adjustments count in ticks.
    pub fn start(&self, tick: Span, counter: CounterSpec) -> Result<(), Error> {
        self.lock().start(tick, counter, || self.counter.read(counter.id))
    }

    /// Takes a timer interrupt, and accounts for all the time that has elapsed.
    ///
    /// It never waits. If it interrupts a holder of the [`lock`](Self::lock) it does nothing, and
    /// the next call makes up for it.
    #[inline(always)]
    pub fn hardclock(&self) -> Events {
        let Some(mut keeper) = self.keeper.try_lock() else { return Events::NONE };
        let count = self.count(keeper.counter().id);
        if keeper.glide(count, &self.page) {
            return Events::NONE;
        }
        self.catch_up(keeper, count)
    }

    /// A tick that has more to do than move the frame.
    #[inline(never)]
    fn catch_up(&self, keeper: LockGuard<'_, Timekeeper>, count: u64) -> Events {
        ClockGuard::new(keeper, &self.page, &self.counter, count).finish_tick()
    }

    /// How long a kernel without a periodic tick may wait before it calls
    /// [`hardclock`](Self::hardclock), in raw time; zero if the call is due. Ask again after each
    /// `hardclock`, and after anything that locks the clock. It takes no lock.
    ///
    /// The clock asks for the loop's next second, the end of a correction, a leap, a scheduled
    /// step, a change of local time, a reference's timeout, [`Events`] that wait to be told, and
    /// a quarter of a narrow counter's range. Otherwise it waits for 2⁴⁴ cycles, which at 4 GHz is
    /// over an hour.
    pub fn next_hardclock(&self) -> Span {
        self.once_unlocked(self.page.next_hardclock(|id| self.count(id)))
    }

    /// A `wait` for a tick, which is not zero while the clock is locked. A tick then would do
    /// nothing, and would keep the holder of the lock from running.
    pub(crate) fn once_unlocked(&self, wait: Span) -> Span {
        let soonest = if self.keeper.is_locked() { LOCKED_WAIT } else { Span::ZERO };
        wait.max(soonest)
    }

    /// Brings the clock up to date and locks it, to steer or inspect it. Readers see all changes
    /// at once, when the guard is dropped.
    ///
    /// It spins while another guard lives, so an interrupt handler uses
    /// [`try_lock`](Self::try_lock).
    pub fn lock(&self) -> ClockGuard<'_> {
        let keeper = self.keeper.lock();
        let count = self.count(keeper.counter().id);
        ClockGuard::new(keeper, &self.page, &self.counter, count)
    }

    /// As [`lock`](Self::lock), or `None` if a guard lives.
    pub fn try_lock(&self) -> Option<ClockGuard<'_>> {
        let keeper = self.keeper.try_lock()?;
        let count = self.count(keeper.counter().id);
        Some(ClockGuard::new(keeper, &self.page, &self.counter, count))
    }

    #[inline]
    fn count(&self, id: u8) -> u64 {
        count(&self.counter, id)
    }

    /// The time on any scale, counted from that scale's zero.
    #[inline]
    pub fn read(&self, scale: Scale) -> Span {
        self.page.read(scale, |id| Some(self.count(id))).unwrap_or_default()
    }

    /// UTC.
    #[inline]
    pub fn now(&self) -> Instant {
        Instant::after_epoch(self.read(Scale::Utc))
    }

    /// UTC without reading the counter: see [`Scale::CoarseUtc`].
    #[inline]
    pub fn coarse(&self) -> Instant {
        Instant::after_epoch(self.read(Scale::CoarseUtc))
    }

    /// See [`Scale::Monotonic`].
    #[inline]
    pub fn monotonic(&self) -> Span {
        self.read(Scale::Monotonic)
    }

    /// See [`Scale::Raw`].
    pub fn raw(&self) -> Span {
        self.read(Scale::Raw)
    }

    /// See [`Scale::BootTime`].
    pub fn boot_time(&self) -> Span {
        self.read(Scale::BootTime)
    }

    /// See [`Scale::Tai`].
    pub fn tai(&self) -> Instant {
        Instant::after_epoch(self.read(Scale::Tai))
    }

    /// See [`Reading::interval`].
    pub fn interval(&self) -> Option<Interval> {
        self.reading().interval()
    }

    /// Marks the present, for a packet or a pulse.
    pub fn stamp(&self) -> Stamp {
        self.page.stamp(|id| self.count(id))
    }

    /// Every scale and the clock's state, all from one read of the counter.
    pub fn reading(&self) -> Reading {
        self.page.reading(|id| self.count(id))
    }

    /// How long to wait for a deadline, in raw time; zero once it has come.
    ///
    /// Steps and steering move a deadline, so ask again on waking and after every `hardclock`.
    pub fn time_until(&self, deadline: Deadline) -> Span {
        self.page.time_until(deadline, |id| self.count(id))
    }

    /// What readers read, to be mapped into user space. It is the first thing in a `Clock`.
    pub const fn page(&self) -> &TimePage {
        &self.page
    }

    /// The counter that the clock was made with.
    pub const fn counter(&self) -> &C {
        &self.counter
    }
}
