//! CPU time, and the timers that wait for it.
//!
//! Of the timers on one account, only the nearest is in the heaps. It is there for the raw time at
//! which it would be due if the threads that are running went on running.

use super::slot::{Base, CpuTimes, Handle, Index, Key, Ring};
use super::store::Table;
use crate::calls::Errno;
use crate::process::thread::Thread;
use crate::{Counter, Deadline, Scale, Span};

/// Timers on CPU time are looked at no more often than this. A thread tells the table of its user
/// time when it has this much.
pub(crate) const CPU_GRAIN: Span = Span::from_micros(250);

const CLOCK_PROCESS_CPUTIME_ID: i32 = 2;
const CLOCK_THREAD_CPUTIME_ID: i32 = 3;

impl<C: Counter> Table<'_, C> {
    /// The CPU clock that a thread means by a clock id. In a negative id, the low two bits choose
    /// user time with 1, and all time with 0 or 2. Bit 2 marks a thread's clock, and the rest is the
    /// complement of the process's or the thread's number, or of 0 for the caller's own.
    #[inline]
    pub fn cpu_clock(&self, thread: Index, id: i32) -> Result<Base, Errno> {
        let (process, number) = (self[thread].process, !(id >> 3) as u32);
        let account = match (id, id & 4 != 0, number) {
            (CLOCK_PROCESS_CPUTIME_ID, ..) => Some(process),
            (CLOCK_THREAD_CPUTIME_ID, ..) => Some(thread),
            _ if id >= 0 || id & 3 == 3 => None,
            (_, false, 0) => Some(process),
            (_, true, 0) => Some(thread),
            (_, false, _) => self.find(Key::PROCESS, number),
            (_, true, _) => self.sibling(thread, number),
        };
        let account = self.handle(account.ok_or(Errno::Invalid)?);
        Ok(Base::Cpu { account, user_only: id < 0 && id & 3 == 1 })
    }

    /// The thread with that number, if it is in the same process.
    pub(super) fn sibling(&self, thread: Index, number: u32) -> Option<Index> {
        self.find(Key::THREAD, number).filter(|&it| self[it].process == self[thread].process)
    }

    #[inline]
    pub(super) fn cpu_now(&mut self, account: Handle, user_only: bool) -> Option<Span> {
        let (account, raw) = (self.resolve(account)?, self.clock.raw());
        if let Some(caller) = self.caller.filter(|_| user_only) {
            self.charge(caller, raw);
        }
        Some(self.cpu_time(account, user_only, raw))
    }

    #[inline]
    fn cpu_time(&self, account: Index, user_only: bool, raw: Span) -> Span {
        let account = &self[account].account;
        let running = Span::from_bits(raw.to_bits().wrapping_mul(account.running.into()));
        if user_only { account.times.user } else { account.origin + running }
    }

    /// Shares out a thread's time until `raw` between the two modes.
    pub fn charge(&mut self, thread: &Thread, raw: Span) {
        let Some(index) = self.slot_of(thread) else { return };
        let (told, running) = (self[index].account.times, self[index].account.running);
        let untold = (self.cpu_time(index, false, raw) - told.user - told.system).max(Span::ZERO);
        let user = thread.take_user_time(raw, running > 0).clamp(Span::ZERO, untold);
        for account in [index, self[index].process] {
            self[account].account.times.add(CpuTimes { user, system: untold - user });
        }
    }

    /// Starts or stops a thread's CPU time at `raw`.
    pub fn set_running(&mut self, thread: &Thread, is_running: bool, raw: Span) {
        let Some(index) = self.slot_of(thread) else { return };
        self.charge(thread, raw);
        if (self[index].account.running > 0) == is_running {
            return;
        }
        for index in [index, self[index].process] {
            let account = &mut self[index].account;
            (account.origin, account.running) = match is_running {
                true => (account.origin - raw, account.running + 1),
                false => (account.origin + raw, account.running - 1),
            };
            if self.first(index, Ring::Waiting).is_some() {
                self.review(self.handle(index));
            }
        }
    }

    /// The times of a thread, of its process, and of that process's children.
    pub fn usage(&mut self, thread: Index) -> [CpuTimes; 3] {
        if let Some(caller) = self.caller {
            self.charge(caller, self.clock.raw());
        }
        let process = &self[self[thread].process].account;
        [self[thread].account.times, process.times, process.children]
    }

    pub fn add_child(&mut self, thread: Index, child: CpuTimes) {
        let process = self[thread].process;
        self[process].account.children.add(child);
    }

    pub(super) fn wait_for_cpu(&mut self, timer: Index, account: Handle) {
        if let Some(index) = self.resolve(account) {
            self.join(timer, index, Ring::Waiting);
            self.review(account);
        }
    }

    /// Chooses the account's timer that is in the heaps, and its time there.
    pub(super) fn review(&mut self, account: Handle) {
        let Some(account) = self.resolve(account) else { return };
        let last = core::mem::take(&mut self[account].account.first);
        self.unschedule(last);

        let (raw, running) = (self.clock.raw(), self[account].account.running);
        let left = |index: Index| {
            let timer = &self[index].timer;
            let user_only = matches!(timer.clock, Base::Cpu { user_only: true, .. });
            (timer.due - self.cpu_time(account, user_only, raw), index)
        };
        let (wait, first) = match self.members(account, Ring::Waiting).map(left).min() {
            Some((left, first)) if left <= Span::ZERO => (Span::ZERO, first),
            Some((left, first)) if running > 0 => {
                ((left / i64::from(running)).max(CPU_GRAIN), first)
            }
            _ => return,
        };
        self[account].account.first = first;
        self.schedule(first, Deadline { scale: Scale::Raw, at: raw + wait });
    }
}
