//! The shared clock: a counter, the writer's state behind a lock, and the page that readers use.

use crate::guard::ClockGuard;
use crate::lock::{Lock, LockGuard};
use crate::read::{Open, Slot, timespec, timeval, with_slack};
use crate::{
    Deadline, Events, Instant, Interval, Reading, Scale, Span, Stamp, TimePage, Timekeeper,
    Timespec, Timeval,
};

/// The least wait for a tick while the clock is locked. A tick then would do nothing, and would
/// keep the holder of the lock from running.
pub(crate) const LOCKED_WAIT: Span = Span::from_ratio(1, 1000);

/// Reads the free-running counters of a machine.
pub trait Counter {
    /// The count of the counter whose [`CounterSpec`](crate::CounterSpec) has this `id`. A machine with one counter
    /// ignores it.
    ///
    /// It is called wherever the clock is read, so it must not wait for a lock. It must count up,
    /// agree between CPUs, and not be executed ahead of the loads before it.
    fn read(&self, id: u8) -> u64;

    /// A platform's way to keep other tasks out. This and the rest let code that has only the
    /// [`Clock`] of a `SystemClock` do as that would.
    #[doc(hidden)]
    #[inline(always)]
    fn platform_exclusion<T>(&self, work: impl FnOnce() -> T) -> T
    where
        Self: Sized,
    {
        work()
    }

    #[doc(hidden)]
    #[inline(always)]
    fn platform_without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T
    where
        Self: Sized,
    {
        work()
    }

    #[doc(hidden)]
    #[inline(always)]
    fn platform_keep_up(&self, _id: u8) {}

    /// Takes a tick with the platform's devices, if there are any.
    #[doc(hidden)]
    #[inline(always)]
    fn platform_tick(_clock: &Clock<Self>) -> Option<Events>
    where
        Self: Sized,
    {
        None
    }

    #[doc(hidden)]
    #[inline(always)]
    fn platform_next_tick(_clock: &Clock<Self>) -> Option<Span>
    where
        Self: Sized,
    {
        None
    }
}

/// The reads of a [`SystemClock`](crate::system::SystemClock), which dereferences to this.
///
/// Reads take no lock and never wait for a writer, so they are safe on any CPU, in an interrupt
/// and in an NMI. Until the clock starts it stands at zero, and the counter is not touched.
#[repr(C)]
pub struct Clock<C> {
    pub(crate) page: TimePage,
    pub(crate) keeper: Lock<Timekeeper>,
    pub(crate) counter: C,
}

impl<C: Counter> Clock<C> {
    /// The time on any scale, counted from that scale's zero.
    #[inline]
    pub fn read(&self, scale: Scale) -> Span {
        let time = self.page.try_read(scale, |id| Some(self.counter.read(id)));
        time.unwrap_or_else(|| self.read_slowly(scale))
    }

    /// The same as a `timespec`, in fewer instructions than converting takes.
    #[inline(always)]
    pub fn timespec(&self, scale: Scale) -> Timespec {
        timespec(self.read_with_slack(scale))
    }

    /// [`Reading::microtime`], in far fewer instructions while there is no external clock.
    #[inline(always)]
    pub fn microtime(&self) -> Timeval {
        if self.page.follows_external() {
            return self.external_time();
        }
        timeval(self.read_with_slack(Scale::Utc))
    }

    #[inline(never)]
    fn external_time(&self) -> Timeval {
        self.reading().microtime().into()
    }

    #[inline(always)]
    fn read_with_slack(&self, scale: Scale) -> Span {
        let time = self.page.try_read_with_slack(
            scale,
            #[inline(always)]
            |id| Some(self.counter.read(id)),
        );
        time.unwrap_or_else(
            #[inline(always)]
            || with_slack(self.read_slowly(scale)),
        )
    }

    #[cold]
    #[inline(never)]
    fn read_slowly(&self, scale: Scale) -> Span {
        if let Some(time) = self.page.read_coarse(scale) {
            return time;
        }
        // It is `at_count`, with one call less.
        loop {
            let sequence = self.page.begin();
            if let Some((slot, position)) = self.find(sequence) {
                let time = slot.time(position, scale);
                if self.page.still(sequence) {
                    return time;
                }
            }
        }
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
        self.at_count(Slot::stamp)
    }

    /// Every scale and the clock's state, all from one read of the counter.
    pub fn reading(&self) -> Reading {
        self.at_count(Slot::reading)
    }

    /// How long to wait for a deadline, in raw time; zero once it has come.
    ///
    /// Steps and steering move a deadline, so ask again on waking and after every tick.
    pub fn time_until(&self, deadline: Deadline) -> Span {
        self.at_count(|slot, position| slot.time_until(position, deadline))
    }

    /// The deadline that is at least `span` from now on a fine scale, however much of the counter's
    /// present cycle is over.
    #[inline(never)]
    pub fn deadline_after(&self, scale: Scale, span: Span) -> Deadline {
        // No call is over within a cycle of a nanosecond.
        let cycle = span > Span::ZERO && self.page.resolution(Scale::Raw).tv_nsec > 1;
        if !cycle && scale == Scale::Monotonic {
            return Deadline { scale, at: self.monotonic() + span };
        }
        let start = self.at_count(|slot, at| slot.time(at.saturating_add(cycle.into()), scale));
        Deadline { scale, at: start + span }
    }

    /// What readers read, to be mapped into user space. It is the first thing in the clock.
    pub const fn page(&self) -> &TimePage {
        &self.page
    }

    /// Runs `read` on a copy and the counter's position, until that copy has stayed whole.
    #[inline(always)]
    fn at_count<T>(&self, read: impl Fn(&Slot, i64) -> T) -> T {
        loop {
            let sequence = self.page.begin();
            if let Some((slot, position)) = self.locate(sequence) {
                let value = read(slot, position);
                if self.page.still(sequence) {
                    return value;
                }
            }
        }
    }

    #[inline(never)]
    fn locate(&self, sequence: u32) -> Option<(&Slot, i64)> {
        self.find(sequence)
    }

    #[inline(always)]
    fn find(&self, sequence: u32) -> Option<(&Slot, i64)> {
        match self.page.open_horizon(sequence) {
            Some(open) => self.locate_within(open, sequence),
            None => self.page.locate_freely(
                sequence,
                true,
                #[inline(always)]
                |id| Some(self.count(id)),
            ),
        }
    }

    #[cold]
    #[inline(never)]
    fn locate_within(&self, open: Open, sequence: u32) -> Option<(&Slot, i64)> {
        self.page.locate_within(open, sequence, true, |id| Some(self.count(id)))
    }

    /// A counter's count, or zero while the clock stands.
    #[inline]
    pub(crate) fn count(&self, id: u8) -> u64 {
        if id == 0 { 0 } else { self.counter.read(id) }
    }
}

/// The writer's side, without the devices.
impl<C: Counter> Clock<C> {
    #[cfg(not(loom))]
    pub(crate) const fn on(counter: C) -> Self {
        Self { page: TimePage::new(), keeper: Lock::new(Timekeeper::new()), counter }
    }

    /// Accounts for all the time that has elapsed. If the clock is locked, the next call does.
    #[inline(always)]
    pub(crate) fn tick_keeper(&self) -> Events {
        if self.short_tick() { Events::NONE } else { self.long_tick() }
    }

    /// Takes the usual tick, which has no events, and says whether this is one. With 32 bits its
    /// arithmetic spills, and must not lie on the stack beneath an unusual tick.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub(crate) fn short_tick(&self) -> bool {
        let Some(mut keeper) = self.keeper.try_lock() else { return false };
        let count = self.count(keeper.running_id());
        keeper.short_tick(count, &self.page)
    }

    #[inline(never)]
    pub(crate) fn long_tick(&self) -> Events {
        match self.keeper.try_lock() {
            Some(keeper) => self.quietly(keeper, Timekeeper::take_events),
            None => self.tick_while_locked(),
        }
    }

    /// Runs `work`, which does not steer, on a clock that is up to date. Readers are diverted only
    /// if the passing of time has brought a change.
    #[inline(always)]
    fn quietly<T>(
        &self,
        mut keeper: LockGuard<'_, Timekeeper>,
        work: impl FnOnce(&mut Timekeeper) -> T,
    ) -> T {
        let count = self.count(keeper.running_id());
        if !keeper.expects(count) {
            return work(self.enter(keeper).untouched());
        }
        keeper.catch_up_to(count, &self.page);
        let result = work(&mut keeper);
        if !keeper.leave_quietly(&self.page) {
            drop(self.enter(keeper));
        }
        result
    }

    /// As [`exclusively`](Self::exclusively), for `work` that only looks.
    #[cfg(feature = "dispatcher")]
    #[inline(always)]
    pub(crate) fn inspect<T>(&self, work: impl FnOnce(&Timekeeper) -> T) -> T {
        self.wait_until_unlocked();
        self.counter.platform_exclusion(
            #[inline(always)]
            || self.quietly(self.keeper.lock(), |keeper| work(keeper)),
        )
    }

    /// As [`inspect`](Self::inspect), without bringing the keeper up to date: `work` is given UTC,
    /// with slack. `None` unless the time is all that has changed.
    #[cfg(feature = "dispatcher")]
    #[inline(always)]
    pub(crate) fn glance<T>(&self, work: impl FnOnce(&Timekeeper, Span) -> T) -> Option<T> {
        self.counter.platform_exclusion(
            #[inline(always)]
            || {
                let keeper = self.keeper.try_lock()?;
                let utc = keeper.utc_if_unchanged(self.count(keeper.running_id()))?;
                Some(work(&keeper, utc))
            },
        )
    }

    /// A read moves the horizon, and so tells the holder of the lock of a narrow counter's wraps.
    #[cold]
    #[inline(never)]
    pub(crate) fn tick_while_locked(&self) -> Events {
        self.at_count(|_, _| Events::NONE)
    }

    /// Brings the clock up to date if a narrow counter has run through half of its range without.
    #[inline]
    pub(crate) fn keep_up_with_wraps(&self) {
        self.counter.platform_keep_up(self.page.counter_id());
        if self.page.is_narrow() && self.at_count(Slot::is_half_wrapped) {
            self.counter.platform_without_interrupts(|| drop(self.try_guard()));
        }
    }

    /// Raw time until the keeper needs a tick.
    pub(crate) fn keeper_wait(&self) -> Span {
        self.once_unlocked(self.at_count(Slot::time_until_due))
    }

    /// A `wait` for a tick, which is not zero while the clock is locked.
    pub(crate) fn once_unlocked(&self, wait: Span) -> Span {
        wait.max(if self.keeper.is_locked() { LOCKED_WAIT } else { Span::ZERO })
    }

    /// Runs `work` with the clock locked, and with other tasks kept out as the platform does that.
    #[cfg(any(feature = "dispatcher", feature = "rtc"))]
    #[inline(always)]
    pub(crate) fn exclusively<T>(&self, work: impl FnOnce(&mut ClockGuard<'_>) -> T) -> T {
        self.wait_until_unlocked();
        self.counter.platform_exclusion(
            #[inline(always)]
            || work(&mut self.guard()),
        )
    }

    /// Spins before anything is kept out, so that the holder of the lock can run.
    #[cfg(any(feature = "dispatcher", feature = "rtc"))]
    #[inline]
    pub(crate) fn wait_until_unlocked(&self) {
        while self.keeper.is_locked() {
            core::hint::spin_loop();
        }
    }

    /// Brings the clock up to date and locks it.
    pub(crate) fn guard(&self) -> ClockGuard<'_> {
        self.enter(self.keeper.lock())
    }

    pub(crate) fn try_guard(&self) -> Option<ClockGuard<'_>> {
        Some(self.enter(self.keeper.try_lock()?))
    }

    #[inline(never)]
    fn enter<'a>(&'a self, keeper: LockGuard<'a, Timekeeper>) -> ClockGuard<'a> {
        self.page.divert(true);
        let count = self.sure_count(keeper.running_id(), keeper.cycles_in_tick());
        ClockGuard::new(keeper, &self.page, count)
    }

    /// A count that does not rest on one reading: the second of two that are within `near` cycles,
    /// or else a third.
    ///
    /// Taking the second also orders it after a reader's `rdtsc`, which may finish just after that
    /// reader's last look at the page.
    #[inline(never)]
    pub(crate) fn sure_count(&self, id: u8, near: u64) -> u64 {
        let (first, second) = (self.count(id), self.count(id));
        if second.wrapping_sub(first) <= near { second } else { self.count(id) }
    }

    /// Locks the clock at a count that stands in for the counter's, which has leapt or restarted.
    /// What readers make of that counter meanwhile does not count either.
    #[cfg(feature = "rtc")]
    pub(crate) fn enter_at<'a>(
        &'a self,
        keeper: LockGuard<'a, Timekeeper>,
        count: u64,
    ) -> ClockGuard<'a> {
        self.page.divert(false);
        ClockGuard::new(keeper, &self.page, count)
    }
}
