//! Arming a slot's timer, and what its expiry brings.
//!
//! A timer fires once, and then waits for its expiry to be consumed. Only then is a period armed
//! again, so a process causes no more interrupts than it does work.

use super::cpu::CPU_GRAIN;
use super::slot::{Action, Base, Handle, Index, Ring, State};
use super::store::Table;
use crate::calls::Errno;
use crate::timer::{HasNode, next_period, read};
use crate::{Counter, Deadline, Scale, Span};

const NANOSECOND: Span = Span::from_nanos(1);

/// A shorter period is followed no more closely than this, so that a process runs between its
/// handlers. The periods in between are overruns.
const GRAIN: Span = Span::from_micros(10);

/// An `itimerspec`. A zero `value` is a timer that is not armed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Setting {
    pub period: Span,
    pub value: Span,
}

/// What the kernel must be told of an expiry.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    Nothing,
    Wake { thread: u32 },
    Readable { file: u32 },
    Signal { timer: Handle, process: u32, thread: Option<u32>, number: u8 },
}

impl<C: Counter> Table<'_, C> {
    /// `None` for the CPU time of a process or a thread that has ended.
    #[inline(always)]
    pub fn now(&mut self, base: Base) -> Option<Span> {
        match base {
            Base::Scale(Scale::Monotonic) => Some(self.clock.monotonic()),
            Base::Scale(scale) => Some(read(self.clock, scale)),
            Base::Cpu { account, user_only } => self.cpu_now(account, user_only),
        }
    }

    /// The time on `base` that is at least `span` from now.
    #[inline(always)]
    pub fn after(&mut self, base: Base, span: Span) -> Option<Span> {
        match base {
            Base::Scale(scale) => Some(self.clock.deadline_after(scale, span).at),
            Base::Cpu { .. } => Some(self.now(base)? + span),
        }
    }

    /// What is left of a timer.
    #[inline]
    pub fn setting(&mut self, index: Index) -> Setting {
        Setting { period: self[index].timer.period, value: self.left(index).unwrap_or_default() }
    }

    #[inline(always)]
    fn left(&mut self, index: Index) -> Option<Span> {
        let base = (self[index].timer.state != State::Idle).then(|| self[index].timer.base())?;
        let (now, timer) = (self.now(base)?, &self[index].timer);
        let next = match (timer.state, timer.action, base) {
            (State::Armed, ..) if now < timer.at => timer.at,
            // Linux shows no time left of `ITIMER_REAL` while its signal is pending.
            (State::Fired, Action::Itimer, Base::Scale(_)) => return None,
            _ if timer.period > Span::ZERO => next_period(timer.at, timer.period, now).0,
            // Its signal is about to be sent.
            (State::Armed, Action::Signal | Action::Itimer, _) => now,
            _ => return None,
        };
        Some((next - now).max(NANOSECOND))
    }

    /// Replaces a timer's setting. A signal that it has sent stays pending.
    #[inline]
    pub fn set(&mut self, index: Index, new: Setting, is_absolute: bool) -> Result<(), Errno> {
        let clock = self[index].timer.clock;
        if matches!(clock, Base::Cpu { account, .. } if self.resolve(account).is_none()) {
            return Err(Errno::NoProcess);
        }
        // One that stays in the heaps is only moved there.
        let is_off = new.value == Span::ZERO;
        if is_off || matches!(clock, Base::Cpu { .. }) {
            self.stop(index);
        }
        let timer = &mut self[index].timer;
        // As in Linux, only these keep the period of a setting that disarms them.
        let keeps_period = timer.action == Action::File || matches!(clock, Base::Cpu { .. });
        timer.period = if is_off && !keeps_period { Span::ZERO } else { new.period };
        (timer.is_relative, timer.overrun) = (!is_absolute, 0);
        if !is_off {
            let base = timer.base();
            let at = if is_absolute { Some(new.value) } else { self.after(base, new.value) };
            let at = at.ok_or(Errno::NoProcess)?;
            self.start(index, at, at);
        }
        Ok(())
    }

    /// Has a thread woken at a time.
    pub fn set_wake(&mut self, thread: Index, clock: Base, at: Span) {
        self.stop(thread);
        self[thread].timer.clock = clock;
        self.start(thread, at, at);
    }

    /// Whether a timer has an expiry that has not been consumed.
    pub fn has_expired(&mut self, index: Index) -> bool {
        let (state, at) = (self[index].timer.state, self[index].timer.at);
        state == State::Fired
            || state == State::Armed && self.now(self[index].timer.base()) >= Some(at)
    }

    #[inline]
    fn start(&mut self, index: Index, at: Span, due: Span) {
        let timer = &mut self[index].timer;
        (timer.state, timer.at, timer.due) = (State::Armed, at, due);
        match timer.base() {
            _ if timer.action == Action::Nothing => {}
            Base::Scale(scale) => self.schedule(index, Deadline { scale, at: due }),
            Base::Cpu { account, .. } => self.wait_for_cpu(index, account),
        }
    }

    /// Disarms a timer, and takes it from whatever it waits for.
    #[inline]
    pub fn stop(&mut self, index: Index) {
        self.unschedule(index);
        self.leave(index, Ring::Waiting);
        let timer = &mut self[index].timer;
        let was = core::mem::replace(&mut timer.state, State::Idle);
        if let (State::Armed, Base::Cpu { account, .. }) = (was, timer.clock) {
            self.review(account);
        }
    }

    /// Consumes a timer's expiry, and arms its period. Returns the overruns.
    pub(super) fn consume(&mut self, index: Index) -> u64 {
        self.stop(index);
        let (base, at, period) =
            (self[index].timer.base(), self[index].timer.at, self[index].timer.period);
        let Some(now) = (period > Span::ZERO).then(|| self.now(base)).flatten() else { return 0 };
        let (next, overruns) = next_period(at, period, now);
        let grain = if matches!(base, Base::Scale(_)) { GRAIN } else { CPU_GRAIN };
        self.start(index, next, if period < grain { next.max(now + grain) } else { next });
        overruns
    }

    /// Has a periodic timer fire again, after at least `pause`, with its expiry still unconsumed.
    pub(super) fn retry(&mut self, index: Index, pause: Span) {
        let (base, at, period) =
            (self[index].timer.base(), self[index].timer.at, self[index].timer.period);
        if let Some(now) = self.now(base) {
            self.start(index, at, next_period(at, period, now).0.max(now + pause));
        }
    }

    /// Puts a slot in the heaps, or moves it there.
    #[inline(always)]
    pub(super) fn schedule(&mut self, index: Index, deadline: Deadline) {
        let (header, slot) = (&mut *self.header, &mut self.slots[index as usize]);
        header.serial = header.serial.wrapping_add(1);
        slot.node_mut().serial = header.serial;
        match core::mem::replace(&mut slot.timer.is_scheduled, true) {
            true => header.order.shift(self.slots, index, deadline),
            false => header.order.insert(self.slots, index, deadline),
        }

        let promise = header.promise;
        let is_in_time =
            header.is_promised && promise.scale == deadline.scale && promise.at <= deadline.at;
        if !is_in_time && self.slots[index as usize].node().place == 0 {
            (header.promise, header.is_promised, header.must_arm) = (deadline, true, true);
        }
    }

    #[inline]
    pub(super) fn unschedule(&mut self, index: Index) {
        if core::mem::take(&mut self[index].timer.is_scheduled) {
            self.header.order.remove(self.slots, index);
        }
    }

    /// Raw time until [`expire`](Self::expire) has work, unless the time is set first.
    pub fn next_timer(&self) -> Span {
        match self.file_to_cancel() {
            Some(_) => Span::ZERO,
            None => self.header.order.next_timer(self.slots, self.clock).unwrap_or(Span::MAX),
        }
    }

    /// Fires the timer that is longest overdue, if any is due.
    pub fn expire(&mut self) -> Option<Event> {
        self.header.is_promised = false;
        if let Some(file) = self.file_to_cancel() {
            return Some(self.cancel_file(file));
        }
        let (index, _) = self.header.order.most_overdue(self.slots, self.clock)?;
        self.unschedule(index);
        if let base @ Base::Cpu { account, .. } = self[index].timer.clock {
            // It was put in the heaps for the soonest that it could be due.
            if self.now(base) < Some(self[index].timer.due) {
                self.review(account);
                return Some(Event::Nothing);
            }
            self.stop(index);
        }
        self[index].timer.state = State::Fired;
        Some(match self[index].timer.action {
            Action::Nothing => Event::Nothing,
            Action::Wake => Event::Wake { thread: self[index].key.number },
            Action::File => self.make_readable(index),
            Action::Signal | Action::Itimer => self.send_signal(index),
        })
    }
}
