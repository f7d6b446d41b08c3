//! The shared clock: a counter, the writer's state behind a lock, and the page that readers use.

use core::ops::{Deref, DerefMut};

use spin::mutex::{SpinMutex, SpinMutexGuard};

use crate::{
    Counter, CounterSpec, Deadline, Error, Events, Instant, Interval, Reading, Scale, Span, Stamp,
    TimePage, Timekeeper,
};

/// A clock, made to live in a `static`.
///
/// Reads take no lock and never wait for a writer, so they are safe in any context. Until
/// [`start`](Self::start) the clock stands at zero, and the counter is not touched.
#[repr(C)]
pub struct Clock<C> {
    page: TimePage,
    keeper: SpinMutex<Timekeeper>,
    counter: C,
}

impl<C: Counter> Clock<C> {
    /// A clock that has not started.
    #[cfg(not(loom))]
    pub const fn new(counter: C) -> Self {
        Self { page: TimePage::new(), keeper: SpinMutex::new(Timekeeper::new()), counter }
    }

    /// A clock that has not started. Loom's atomics have no `const` constructor.
    #[cfg(loom)]
    pub fn new(counter: C) -> Self {
        Self { page: TimePage::new(), keeper: SpinMutex::new(Timekeeper::new()), counter }
    }

    /// Starts the clock on a counter. `tick` is the period of the timer interrupt.
    pub fn start(&self, tick: Span, counter: CounterSpec) -> Result<(), Error> {
        self.lock().start(tick, counter, || self.counter.read(counter.id))
    }

    /// Takes a timer interrupt, and accounts for every tick that has elapsed.
    ///
    /// It never waits. If it interrupts a holder of the [`lock`](Self::lock) it does nothing, and
    /// the next call makes up for it.
    #[inline]
    pub fn hardclock(&self) -> Events {
        let Some(mut keeper) = self.keeper.try_lock() else { return Events::NONE };
        let count = self.count(keeper.counter().id);
        let events = keeper.hardclock(count);
        keeper.publish(&self.page);
        events
    }

    /// Brings the clock up to date and locks it, to steer or inspect it. Readers see all changes
    /// at once, when the guard is dropped.
    ///
    /// It spins while another guard lives, so an interrupt handler uses
    /// [`try_lock`](Self::try_lock).
    pub fn lock(&self) -> ClockGuard<'_> {
        self.guard(self.keeper.lock())
    }

    /// As [`lock`](Self::lock), or `None` if a guard lives.
    pub fn try_lock(&self) -> Option<ClockGuard<'_>> {
        self.keeper.try_lock().map(|keeper| self.guard(keeper))
    }

    fn guard<'a>(&'a self, mut keeper: SpinMutexGuard<'a, Timekeeper>) -> ClockGuard<'a> {
        let count = self.count(keeper.counter().id);
        keeper.advance(count);
        ClockGuard { keeper, page: &self.page }
    }

    #[inline]
    fn count(&self, id: u8) -> u64 {
        if id == 0 { 0 } else { self.counter.read(id) }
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

    /// UTC as of the last tick, without reading the counter.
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
        self.reading().stamp()
    }

    /// Every scale and the clock's state, all from one read of the counter.
    pub fn reading(&self) -> Reading {
        let (frame, scales, count) = self.page.snapshot(|id| self.count(id));
        Reading::new(&frame, scales, count)
    }

    /// How long to wait for a deadline, in raw time; zero once it has come.
    ///
    /// Steps and steering move a deadline, so ask again on waking and after every tick.
    pub fn time_until(&self, deadline: Deadline) -> Span {
        let (frame, scales, count) = self.page.snapshot(|id| self.count(id));
        deadline.wait(&frame, scales, count)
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

/// The locked [`Timekeeper`] of a [`Clock`]. Its time stands at the moment of locking.
pub struct ClockGuard<'a> {
    keeper: SpinMutexGuard<'a, Timekeeper>,
    page: &'a TimePage,
}

impl Deref for ClockGuard<'_> {
    type Target = Timekeeper;
    fn deref(&self) -> &Timekeeper {
        &self.keeper
    }
}

impl DerefMut for ClockGuard<'_> {
    fn deref_mut(&mut self) -> &mut Timekeeper {
        &mut self.keeper
    }
}

impl Drop for ClockGuard<'_> {
    fn drop(&mut self) {
        self.keeper.scales_changed();
        self.keeper.publish(self.page);
    }
}
