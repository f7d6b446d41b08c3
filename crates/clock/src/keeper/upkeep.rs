//! Keeping up with the counter: `hardclock`, the work of each second, and publishing.

use super::leap::LeapMachine;
use super::state::{Stale, Timekeeper};
use super::timebase::Timebase;
use crate::read::MAX_ERROR;
use crate::{Cause, CounterSpec, Error, Events, Frequency, Span, Status, TimePage};

impl Timekeeper {
    pub(crate) fn start(
        &mut self,
        tick: Span,
        counter: CounterSpec,
        count: impl FnOnce() -> u64,
    ) -> Result<(), Error> {
        if self.counter().id != 0 {
            return Err(Error::AlreadyStarted);
        }
        if !(const { Span::from_ratio(1, 100_000) }..=Span::SECOND).contains(&tick) {
            return Err(Error::Tick);
        }
        Timebase::check(counter, tick)?;
        self.timebase.switch(counter, tick, count());
        self.sum.start(tick);
        Ok(())
    }

    /// Corrects the frequency of the counter in use, from now on.
    pub fn set_counter_frequency(&mut self, frequency: Frequency) -> Result<(), Error> {
        let counter = CounterSpec { frequency, ..self.counter() };
        Timebase::check(counter, self.sum.tick())?;
        self.timebase.retune(counter, self.sum.tick());
        self.sum.touch();
        Ok(())
    }

    /// Moves to another counter without a jump: it showed `new` when the one in use showed `old`.
    /// Read `new` first, so that no reader has been ahead of the result.
    pub fn switch_counter(
        &mut self,
        counter: CounterSpec,
        old: u64,
        new: u64,
    ) -> Result<(), Error> {
        if self.counter().id == 0 {
            return Err(Error::Counter);
        }
        Timebase::check(counter, self.sum.tick())?;
        // The old counter may have been about to count, and a reader may have seen it do so.
        self.advance(old.wrapping_add(1));
        self.timebase.switch(counter, self.sum.tick(), new);
        self.sum.touch();
        Ok(())
    }

    /// The usual tick, which only moves the frame. Returns whether that was all there is to do.
    #[inline(always)]
    pub(crate) fn glide(&mut self, count: u64, page: &TimePage) -> bool {
        if !self.timebase.glide(count) || self.monotonic() >= self.alarm {
            return false;
        }
        match self.timebase.stretch.utc_cycles {
            0 => self.publish_near_leap(page),
            _ => page.publish(&self.timebase.frame, &self.timebase.stretch, None, None),
        }
        true
    }

    #[cold]
    #[inline(never)]
    fn publish_near_leap(&mut self, page: &TimePage) {
        self.show_utc_in_frame();
        self.publish_frame(page);
    }

    /// Brings the state up to `count`, in constant time however far that is.
    #[inline(never)]
    pub(crate) fn advance(&mut self, count: u64) {
        if !self.timebase.glide(count) {
            self.timebase.seek(count);
            self.stale = self.stale.max(Stale::Line);
        }
        self.sum.advance(self.raw());
        #[cfg(feature = "discipline")]
        self.turn_loop();
        if self.monotonic() >= self.next_second() {
            self.second_overflow();
        }
    }

    /// Runs when UTC has entered a new second: once, even if many seconds have passed. Readers work
    /// the error out for themselves, so a quiet second leaves the page alone.
    #[inline(never)]
    fn second_overflow(&mut self) {
        let (now, scales) = (self.timebase.frame.monotonic, &mut self.scales);
        let (seconds, error) = ((now - scales.second).floor_secs(), scales.grown_error(now));
        scales.second += Span::from_secs(seconds);
        scales.max_error = error.min(MAX_ERROR);
        if error > MAX_ERROR && !scales.status().contains(Status::UNSYNC) {
            scales.flag(Status::UNSYNC, true);
            self.touch();
        }
        let second = (now + self.scales.utc_offset).floor_secs();
        if !self.scales.is_plain() || self.table_due().is_some_and(|due| second >= due) {
            self.run_leap();
            self.touch();
        }
        #[cfg(feature = "discipline")]
        if self.discipline.second(u32::try_from(seconds).unwrap_or(u32::MAX)) {
            self.follow_discipline();
            self.touch();
        }
        if let Some(step) = self.scheduled_step().filter(|step| self.now() >= step.at) {
            self.scheduled.time = 0;
            // Only a step that is overdue by millennia can fall out of range, and it is dropped.
            let _ = self.step_for(Cause::Schedule, step.offset);
            self.touch();
        }
        if (now + self.scales.utc_offset).floor_secs() >= self.scales.local_edge {
            self.forget_local_time();
        }
        self.events.second = true;
    }

    /// Does what changes have left for the end, when it is needed once and the stack is shallow.
    #[inline]
    pub(crate) fn settle(&mut self) {
        #[cfg(feature = "discipline")]
        if self.stale == Stale::Everything {
            self.plan_loop();
        }
        self.follow_zone();
    }

    #[inline]
    fn follow_zone(&mut self) {
        #[cfg(feature = "zones")]
        if self.scales.local_edge == i64::MIN {
            self.consult_zone();
        }
    }

    /// Readers get local time's offset and the next one, so that a transition is on time.
    #[cfg(feature = "zones")]
    #[inline(never)]
    fn consult_zone(&mut self) {
        let now = self.now().unix_seconds();
        let (offset, edge) = (self.zone.offset_in(now), self.zone.next_change(now));
        self.events.zone_changed |= offset != self.scales.local[0];
        self.scales.local_edge = edge.unwrap_or(i64::MAX);
        self.scales.local = [offset, self.zone.offset_in(edge.unwrap_or(now))];
        self.touch();
    }

    pub(crate) fn take_events(&mut self) -> Events {
        self.follow_zone();
        if self.has_news() {
            self.touch();
        }
        self.alarm = self.next_second();
        core::mem::replace(&mut self.events, Events::NONE)
    }

    /// Whether there is an event that a tickless kernel must be woken for.
    fn has_news(&self) -> bool {
        let Events { stepped, leap, zone_changed, .. } = &self.events;
        stepped.is_some() || leap.is_some() || *zone_changed
    }

    /// Takes note that anything may have changed.
    pub(crate) fn touch(&mut self) {
        self.stale = Stale::Everything;
    }

    /// Whether [`lay_line`](Self::lay_line) must come before the next `publish`.
    #[inline]
    pub(crate) fn needs_line(&self) -> bool {
        self.counter().id != 0
            && (self.sum.changed_from() != Span::MAX || self.timebase.wants_renewing())
    }

    /// Lays a new line from where the old one is at `count`. Readers have followed the old one for
    /// as long as the clock was locked, so `count` should be fresh.
    pub(crate) fn lay_line(&mut self, count: u64) {
        self.timebase.seek(count);
        self.timebase.lay(&self.sum);
        self.sum.forget_changes();
        self.stale = self.stale.max(Stale::Line);
    }

    pub(crate) fn line_published(&mut self, count: u64) {
        self.timebase.published_at(count);
    }

    #[inline]
    pub(crate) fn publish(&mut self, page: &TimePage) {
        match (self.stale, self.timebase.stretch.utc_cycles) {
            (Stale::Frame, 0) => self.publish_near_leap(page),
            (Stale::Frame, _) => self.publish_frame(page),
            _ => self.publish_all(page),
        }
    }

    #[inline(never)]
    fn publish_frame(&mut self, page: &TimePage) {
        page.publish(&self.timebase.frame, &self.timebase.stretch, None, None);
    }

    #[inline(never)]
    fn show_utc_in_frame(&mut self) {
        self.timebase.frame.utc = self.now().since_epoch();
    }

    #[inline(never)]
    fn publish_all(&mut self, page: &TimePage) {
        let outlook = |machine: &LeapMachine| (machine.outlook)(&self.scales, self.monotonic());
        let machine = self.leaps.filter(|_| !self.scales.is_plain());
        let (plain, leap) = machine.map_or((true, Span::MAX), outlook);
        let wake = self.next_event().max(self.next_second()).min(leap);
        self.timebase.aim(wake, self.scales.utc_offset, plain);
        if self.has_news() {
            (self.alarm, self.timebase.line.origin.due) = (Span::MIN, 0);
        }
        self.show_utc_in_frame();
        let Timebase { frame, stretch, line, resolutions, .. } = &self.timebase;
        page.set_resolutions(*resolutions);
        let scales = (self.stale == Stale::Everything).then_some(&self.scales);
        page.publish(frame, stretch, Some(line), scales);
        self.stale = Stale::Frame;
    }

    fn next_second(&self) -> Span {
        self.scales.second + Span::SECOND
    }

    /// The second of UTC at which the leap table next has something to do.
    #[inline(always)]
    fn table_due(&self) -> Option<i64> {
        #[cfg(feature = "leap-table")]
        return Some(self.listed.due);
        #[cfg(not(feature = "leap-table"))]
        None
    }

    /// The monotonic time of the next scheduled step, change of local time, listed leap's day or
    /// timeout. Each is noticed when a second begins.
    fn next_event(&self) -> Span {
        let step = Some(self.scheduled.time).filter(|&time| time != 0).unwrap_or(i64::MAX);
        // Far beyond the clock's range, and far enough from overflow for a stretch to end there.
        let second = step.min(self.scales.local_edge).min(i64::MAX / 2);
        let second = self.table_due().map_or(second, |due| due.min(second));
        let by_utc = Span::from_secs(second) - self.scales.utc_offset;
        let Some(left) = self.discipline.timeout() else { return by_utc };
        by_utc.min(self.scales.second + Span::from_secs(left.into()))
    }
}
