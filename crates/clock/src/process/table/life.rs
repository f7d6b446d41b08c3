//! The beginnings and ends of processes, threads and POSIX timers.

use super::slot::{Action, Base, CpuTimes, Index, Key, Ring, State, Timer};
use super::store::Table;
use crate::calls::Errno;
use crate::{Counter, Scale};

/// A context switch looks at every armed timer on the CPU clocks that it starts and stops.
const MOST_CPU_TIMERS: u32 = 32;

const SIGALRM: u8 = 14;
const SIGVTALRM: u8 = 26;
const SIGPROF: u8 = 27;

/// What a POSIX timer does when it expires.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Delivery {
    Nothing,
    /// `SIGALRM` to the process, with the timer's id as its value.
    Default,
    Signal {
        number: u8,
        value: u64,
        thread: Option<u32>,
    },
}

impl<C: Counter> Table<'_, C> {
    /// Makes a thread, and its process if that is new.
    pub fn spawn(&mut self, process: u32, thread: u32) -> Result<Index, Errno> {
        if self.find(Key::THREAD, thread).is_some() {
            return Err(Errno::Invalid);
        }
        let existing = self.find(Key::PROCESS, process);
        self.reserve(if existing.is_some() { 1 } else { 4 })?;
        let process = existing.unwrap_or_else(|| self.create_process(process));
        self[process].account.threads += 1;
        let index = self.allocate(Key { space: Key::THREAD, number: thread });
        (self[index].process, self[index].timer.action) = (process, Action::Wake);
        Ok(index)
    }

    fn create_process(&mut self, number: u32) -> Index {
        let process = self.allocate(Key { space: Key::PROCESS, number });
        let (target, others) = (self.handle(process), [(); 2].map(|()| self.allocate(Key::NONE)));
        self[process].account.cpu_itimers = others;
        for (index, signal, clock) in [
            (process, SIGALRM, Base::Scale(Scale::Monotonic)),
            (others[0], SIGVTALRM, Base::Cpu { account: target, user_only: true }),
            (others[1], SIGPROF, Base::Cpu { account: target, user_only: false }),
        ] {
            self[index].process = process;
            self[index].timer =
                Timer { clock, target, signal, action: Action::Itimer, ..Timer::IDLE };
        }
        process
    }

    /// `ITIMER_REAL`, `ITIMER_VIRTUAL` or `ITIMER_PROF`.
    pub fn itimer(&self, thread: Index, which: i32) -> Result<Index, Errno> {
        let process = self[thread].process;
        match which {
            0 => Ok(process),
            1 | 2 => Ok(self[process].account.cpu_itimers[which as usize - 1]),
            _ => Err(Errno::Invalid),
        }
    }

    /// Makes a POSIX timer, and returns its id.
    pub fn create_timer(
        &mut self,
        thread: Index,
        clock: Base,
        delivery: Delivery,
        limit: u32,
    ) -> Result<u32, Errno> {
        let process = self[thread].process;
        let (account, is_cpu) = (&self[process].account, matches!(clock, Base::Cpu { .. }));
        if account.timers >= limit || is_cpu && account.cpu_timers >= MOST_CPU_TIMERS {
            return Err(Errno::Again);
        }
        let id = self.unused_number(process, account.next_id);
        let (action, signal, value, target) = match delivery {
            Delivery::Nothing => (Action::Nothing, 0, 0, process),
            Delivery::Default => (Action::Signal, SIGALRM, id.into(), process),
            Delivery::Signal { number, value, thread: chosen } => {
                let target = chosen.map_or(Some(process), |it| self.sibling(thread, it));
                (Action::Signal, number, value, target.ok_or(Errno::Invalid)?)
            }
        };
        self.reserve(1)?;
        let (index, target) =
            (self.allocate(Key { space: process, number: id }), self.handle(target));
        self[index].process = process;
        self[index].timer = Timer { clock, target, signal, value, action, ..Timer::IDLE };
        self.join(index, process, Ring::Owned);
        let account = &mut self[process].account;
        (account.next_id, account.timers) = (id + 1, account.timers + 1);
        account.cpu_timers += u32::from(is_cpu);
        Ok(id)
    }

    #[inline]
    pub fn posix_timer(&self, thread: Index, id: u32) -> Result<Index, Errno> {
        self.find(self[thread].process, id).ok_or(Errno::Invalid)
    }

    pub fn overrun(&self, index: Index) -> i32 {
        self[index].timer.overrun
    }

    /// A signal that the timer has sent is still delivered, and keeps the slot until then.
    pub fn delete_timer(&mut self, index: Index) {
        if self.is_pending(index) {
            self.stop(index);
            self.unlist(index);
            self[index].timer.state = State::Deleted;
        } else {
            self.remove(index);
        }
    }

    /// Frees a slot that heads no ring with members, but perhaps itself.
    pub(super) fn remove(&mut self, index: Index) {
        self.stop(index);
        self.withdraw_signal(index);
        if self.is_member(index, Ring::Owned) {
            self.leave(index, Ring::Owned);
            let (process, clock) = (self[index].process, self[index].timer.clock);
            self[process].account.timers -= 1;
            self[process].account.cpu_timers -= u32::from(matches!(clock, Base::Cpu { .. }));
        }
        self.free(index);
    }

    /// Removes one of a process's POSIX timers with its signal, and says whether it had one.
    pub fn remove_a_timer(&mut self, process: Index) -> bool {
        self.first(process, Ring::Owned).map(|index| self.remove(index)).is_some()
    }

    /// Begins the end of a thread that is not running: nothing can name it any more. If it was its
    /// process's last, that ends too, and its slot and all its times are returned.
    pub fn retire(&mut self, thread: Index) -> Option<(Index, CpuTimes)> {
        let process = self[thread].process;
        self.stop(thread);
        self.unlist(thread);
        self[process].account.threads -= 1;
        if self[process].account.threads > 0 {
            return None;
        }
        self.unlist(process);
        for itimer in self[process].account.cpu_itimers {
            self.remove(itimer);
        }
        let mut times = self[process].account.times;
        times.add(self[process].account.children);
        Some((process, times))
    }

    /// Takes one step in clearing away what was retired, and says whether more are needed.
    pub fn clear_away(&mut self, account: Index) -> bool {
        if let Some(timer) = self.first(account, Ring::Pending) {
            self.withdraw_signal(timer);
        } else if let Some(timer) = self.first(account, Ring::Waiting) {
            self.stop(timer);
        } else if !self.remove_a_timer(account) {
            self.remove(account);
            return false;
        }
        true
    }
}
