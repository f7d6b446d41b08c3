//! The signals that timers have sent. Each is its timer's slot, so sending one needs no memory.

use core::mem;

use super::slot::{Action, Base, Handle, Index, Key, Ring, State};
use super::store::Table;
use super::timer::Event;
use crate::{Counter, Span};

const SI_TIMER: i32 = -2;
const SI_KERNEL: i32 = 0x80;

/// A periodic timer whose signal is ignored tries again after this, for each timer that its process
/// has. So all of them together cause at most a thousand interrupts a second.
const IGNORED_PAUSE: Span = Span::from_millis(1);

/// What a timer's signal has in its `siginfo_t`, besides its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signal {
    /// `si_code`: `SI_TIMER`, or for an itimer `SI_KERNEL`, and then the rest is zero.
    pub code: i32,
    /// `si_timerid`.
    pub timer: i32,
    /// `si_overrun`.
    pub overrun: i32,
    /// `si_value`.
    pub value: u64,
}

const fn bit(number: u8) -> u64 {
    1 << (number - 1)
}

impl<C: Counter> Table<'_, C> {
    pub(super) fn send_signal(&mut self, index: Index) -> Event {
        let Some(target) = self.resolve(self[index].timer.target) else { return Event::Nothing };
        if self.is_pending(index) {
            self[index].timer.unsent = self[index].timer.unsent.saturating_add(1);
            return Event::Nothing;
        }
        let (number, key) = (self[index].timer.signal, self[target].key);
        match self.first_pending(target, number) {
            Some(eldest) => self.join_twins(index, eldest),
            None => self.join(index, target, Ring::Pending),
        }
        self[target].account.pending |= bit(number);
        let thread = (key.space == Key::THREAD).then_some(key.number);
        let process = self[self[index].process].key.number;
        Event::Signal { timer: self.handle(index), process, thread, number }
    }

    pub fn pending_signals(&self, thread: Index) -> u64 {
        self[thread].account.pending | self[self[thread].process].account.pending
    }

    pub(super) fn is_pending(&self, index: Index) -> bool {
        self.is_member(index, Ring::Pending) || self.twin(index).is_some()
    }

    fn first_pending(&self, target: Index, number: u8) -> Option<Index> {
        self.members(target, Ring::Pending).find(|&index| self[index].timer.signal == number)
    }

    /// Takes the oldest signal with that number: a thread's own, or else its process's.
    pub fn take_signal(&mut self, thread: Index, number: u8) -> Option<Signal> {
        let targets = [thread, self[thread].process];
        let index = targets.into_iter().find_map(|target| self.first_pending(target, number))?;
        let timer = &mut self[index].timer;
        let mut overrun = mem::take(&mut timer.unsent);
        if timer.state == State::Fired && timer.period > Span::ZERO {
            let missed = self.consume(index).try_into().unwrap_or(i32::MAX);
            (self[index].timer.overrun, overrun) = (missed, overrun.saturating_add(missed));
        }
        let (timer, id) = (&self[index].timer, self[index].key.number as i32);
        let signal = match timer.action {
            Action::Itimer => Signal { code: SI_KERNEL, timer: 0, overrun: 0, value: 0 },
            _ => Signal { code: SI_TIMER, timer: id, overrun, value: timer.value },
        };
        self.withdraw_signal(index);
        Some(signal)
    }

    /// Drops a signal that its process ignores, unless it has been taken meanwhile.
    pub fn ignore_signal(&mut self, timer: Handle) {
        let pending = self.resolve(timer).filter(|&index| self.is_pending(index));
        let Some(index) = pending else { return };
        let timer = &self[index].timer;
        // In Linux only a delivery arms `ITIMER_REAL` again.
        let is_real = timer.action == Action::Itimer && matches!(timer.clock, Base::Scale(_));
        if timer.state == State::Fired && timer.period > Span::ZERO && !is_real {
            let timers = self[self[index].process].account.timers.max(1);
            self.retry(index, IGNORED_PAUSE * i64::from(timers));
        }
        self.withdraw_signal(index);
    }

    /// Makes a timer's signal pending no more. If the timer was deleted, that is the end of it.
    pub(super) fn withdraw_signal(&mut self, index: Index) {
        if self.is_member(index, Ring::Pending) {
            // Even a target that has ended keeps its slot until nothing is pending for it.
            let (number, target) = (self[index].timer.signal, self[index].timer.target.index);
            self.leave(index, Ring::Pending);
            match self.twin(index) {
                Some(next) => self.join(next, target, Ring::Pending),
                None => self[target].account.pending &= !bit(number),
            }
        }
        self.leave_twins(index);
        if self[index].timer.state == State::Deleted {
            self.remove(index);
        }
    }
}
