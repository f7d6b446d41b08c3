//! Keeping up with the counter: starting it, changing it, and the work of each second.

use super::state::{Stale, Timekeeper};
use super::timebase::Timebase;
use crate::read::MAX_ERROR;
use crate::{Cause, CounterSpec, Error, Events, Frequency, Span, Status};

impl Timekeeper {
    /// `count` is given the cycles in a tick.
    pub(crate) fn start(
        &mut self,
        tick: Span,
        counter: CounterSpec,
        count: impl FnOnce(u64) -> u64,
    ) -> Result<(), Error> {
        if self.counter().id != 0 {
            return Err(Error::AlreadyStarted);
        }
        if !(const { Span::from_ratio(1, 100_000) }..=Span::SECOND).contains(&tick) {
            return Err(Error::Tick);
        }
        Timebase::check(counter, tick)?;
        self.timebase.switch(counter, tick, Some(count(counter.frequency.cycles_in(tick))));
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
    pub fn switch_counter(
        &mut self,
        counter: CounterSpec,
        old: u64,
        new: u64,
    ) -> Result<(), Error> {
        self.check_switch(counter)?;
        let runs = !self.is_suspended();
        if runs {
            self.leave_counter_at(old);
        }
        self.run_on(counter, runs.then_some(new));
        Ok(())
    }

    pub(crate) fn check_switch(&self, counter: CounterSpec) -> Result<(), Error> {
        if self.counter().id == 0 {
            return Err(Error::Counter);
        }
        Timebase::check(counter, self.sum.tick())
    }

    /// Brings the clock up to the last count of the counter that it is leaving.
    #[inline(always)]
    pub(crate) fn leave_counter_at(&mut self, count: u64) {
        self.seek_past(count);
        self.follow_frame();
    }

    /// The counter may have been about to count.
    #[inline(never)]
    fn seek_past(&mut self, count: u64) {
        self.timebase.seek(count.wrapping_add(1));
        let sum = self.sum.at(self.raw()).value;
        self.timebase.frame.monotonic = self.monotonic().max(sum);
    }

    /// Carries on with a counter that shows `count`, or with `None` stands and reads no counter.
    pub(crate) fn run_on(&mut self, counter: CounterSpec, count: Option<u64>) {
        self.timebase.switch(counter, self.sum.tick(), count);
        self.sum.touch();
    }

    /// The id of the counter to read, or 0 while the clock stands.
    #[inline]
    pub(crate) fn running_id(&self) -> u8 {
        self.timebase.origin.id as u8
    }

    pub(crate) fn is_suspended(&self) -> bool {
        self.running_id() != self.counter().id
    }

    /// Does the work that has fallen due by the frame.
    #[inline]
    pub(super) fn follow_frame(&mut self) {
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
    pub(super) fn settle(&mut self) {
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
    pub(super) fn has_news(&self) -> bool {
        let Events { stepped, leap, zone_changed, .. } = &self.events;
        stepped.is_some() || leap.is_some() || *zone_changed
    }

    /// Takes note that anything may have changed.
    pub(crate) fn touch(&mut self) {
        self.stale = Stale::Everything;
    }

    pub(super) fn next_second(&self) -> Span {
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
    pub(super) fn next_event(&self) -> Span {
        let step = Some(self.scheduled.time).filter(|&time| time != 0).unwrap_or(i64::MAX);
        // Far beyond the clock's range, and far enough from overflow for a stretch to end there.
        let second = step.min(self.scales.local_edge).min(i64::MAX / 2);
        let second = self.table_due().map_or(second, |due| due.min(second));
        let by_utc = Span::from_secs(second) - self.scales.utc_offset;
        let Some(left) = self.discipline.timeout() else { return by_utc };
        by_utc.min(self.scales.second + Span::from_secs(left.into()))
    }
}
