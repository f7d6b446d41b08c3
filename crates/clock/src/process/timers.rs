//! The table behind its lock, and the hooks by which the kernel drives it.

use core::mem;

use super::kernel::{Kernel, Task};
use super::table::{Base, CPU_GRAIN, CpuTimes, Event, Header, Index, MOST_SLOTS, Signal, Table};
use super::thread::Thread;
use crate::calls::Errno;
use crate::lock::Lock;
use crate::system::internal::Parts;
use crate::{Deadline, Scale, Span};

/// The most expiries in one call of `run`. The rest wait for an interrupt that it asks for at once.
const BATCH: usize = 64;

pub(super) type TableOf<'a, K> = Table<'a, <K as Kernel>::Platform>;

/// The timers, CPU clocks and timed waits of every process, made to live in a `static`.
///
/// It has a lock of its own, which it holds briefly and with interrupts off. Any CPU may call it, and
/// the calls that are not given a [`Task`] may be made in an interrupt too.
pub struct ProcessTimers<K: Kernel> {
    pub(super) kernel: K,
    state: Lock<(Header, K::Slots)>,
}

impl<K: Kernel> ProcessTimers<K> {
    /// Timers without a process, in `slots` that are [empty](super::Slot::EMPTY). There need be none
    /// if the kernel can [allocate](Kernel::allocate) more.
    pub const fn new(kernel: K, slots: K::Slots) -> Self {
        Self { kernel, state: Lock::new((Header::EMPTY, slots)) }
    }

    /// What it was made with.
    pub const fn kernel(&self) -> &K {
        &self.kernel
    }

    /// Fires the timers that are due, and [asks](Kernel::arm) for the next interrupt. Call it in
    /// each timer interrupt, after the clock's `tick`, and after the kernel itself has set or steered
    /// the clock.
    pub fn run(&self) {
        for _ in 0..BATCH {
            let event = self.locked(None, |table| {
                let event = table.expire();
                table.header.must_arm = event.is_none();
                event
            });
            match event {
                None => return,
                Some(Event::Nothing) => {}
                Some(Event::Wake { thread }) => self.kernel.wake(thread),
                Some(Event::Readable { file }) => self.kernel.readable(file),
                Some(Event::Signal { timer, process, thread, number }) => {
                    if !self.kernel.signal(process, thread, number) {
                        self.locked(None, |table| table.ignore_signal(timer));
                    }
                }
            }
        }
        self.kernel.clock().platform().without_interrupts(|| self.kernel.arm(Span::ZERO));
    }

    /// Begins a thread, which has the number `id`, and is not yet running. The first with a
    /// `process` number begins that process, with no timers and no CPU time, as `fork` does.
    ///
    /// It fails with [`Errno::Again`] if the slots have run out, and with [`Errno::Invalid`] if the
    /// thread or its number is in use.
    pub fn spawn(&self, thread: &Thread, process: u32, id: u32) -> Result<(), Errno> {
        let spawn = |table: &mut TableOf<'_, K>| match table.slot_of(thread) {
            Some(_) => Err(Errno::Invalid),
            None => table.spawn(process, id).map(|slot| thread.set_slot(slot)),
        };
        self.with_room(Errno::Again, spawn)
    }

    /// Does what `execve` does: deletes the process's POSIX timers, and their pending signals. Its
    /// itimers, timerfds and CPU time stay.
    pub fn exec(&self, thread: &Thread) {
        while self.as_thread(thread, |table, me| Ok(table.remove_a_timer(table.process_of(me))))
            == Ok(true)
        {}
    }

    /// Ends a thread, running or not. The last one ends its process with all its timers, and returns
    /// the times of the process and its children, for [`reap`](Self::reap).
    pub fn exit(&self, thread: &Thread) -> Option<CpuTimes> {
        let retired = self.as_thread(thread, |table, me| {
            table.set_running(thread, false, table.clock.raw());
            thread.set_slot(0);
            Ok((me, table.retire(me)))
        });
        let (slot, (process, times)) = retired.ok().map(|(slot, last)| (slot, last.unzip()))?;
        for account in [Some(slot), process].into_iter().flatten() {
            while self.locked(None, |table| table.clear_away(account)) {}
        }
        times
    }

    /// Adds the times of a child that has been waited for to its parent's `RUSAGE_CHILDREN`.
    pub fn reap(&self, parent: &Thread, child: CpuTimes) {
        self.locked(None, |table| table.slot_of(parent).map(|me| table.add_child(me, child)));
    }

    /// Call it at each context switch. `None` is the idle loop, or a thread of the kernel's own.
    pub fn switch(&self, from: Option<&Thread>, to: Option<&Thread>) {
        self.locked(None, |table| {
            let now = table.clock.raw();
            for (thread, is_running) in [(from, false), (to, true)] {
                if let Some(thread) = thread {
                    table.set_running(thread, is_running, now);
                }
            }
        });
    }

    /// Call it when the running thread leaves user mode, for a system call or for an interrupt.
    /// Crossings that skip both this and [`leave_kernel`](Self::leave_kernel) count as user time.
    #[inline(always)]
    pub fn enter_kernel(&self, thread: &Thread) {
        if thread.cross(self.kernel.clock().read(Scale::Raw), false) >= CPU_GRAIN {
            self.charge(thread);
        }
    }

    #[cold]
    fn charge(&self, thread: &Thread) {
        self.locked(None, |table| table.charge(thread, table.clock.raw()));
    }

    /// Call it when the running thread goes to user mode.
    #[inline(always)]
    pub fn leave_kernel(&self, thread: &Thread) {
        thread.cross(self.kernel.clock().read(Scale::Raw), true);
    }

    /// The signals that timers have pending for a thread or its process. Bit 0 is signal 1.
    pub fn pending_signals(&self, thread: &Thread) -> u64 {
        self.as_thread(thread, |table, me| Ok(table.pending_signals(me))).unwrap_or(0)
    }

    /// Takes the oldest of those with that `number`, to deliver it or to drop it. This counts its
    /// timer's overruns, and arms its next period.
    pub fn take_signal(&self, thread: &Thread, number: u8) -> Option<Signal> {
        self.as_thread(thread, |table, me| Ok(table.take_signal(me, number))).ok()?
    }

    /// Blocks a task until `ready` has a result. It is asked first, and again after each
    /// [`block`](Task::block). The errors are [`Errno::TimedOut`] once the `deadline` has come, and
    /// [`Errno::Interrupted`]. It needs no slot, so it does not fail for want of one.
    pub fn wait<T: Task, R>(
        &self,
        task: &mut T,
        deadline: Option<Deadline>,
        ready: impl FnMut(&mut T) -> Option<R>,
    ) -> Result<R, Errno> {
        self.wait_until(task, deadline.map(|it| (Base::Scale(it.scale), it.at)), ready)
    }

    pub(super) fn wait_until<T: Task, R>(
        &self,
        task: &mut T,
        until: Option<(Base, Span)>,
        mut ready: impl FnMut(&mut T) -> Option<R>,
    ) -> Result<R, Errno> {
        let mut unset = until;
        let result = loop {
            if let Some(result) = ready(task) {
                break Ok(result);
            }
            let has_expired = self.as_thread(task.thread(), |table, me| {
                let Some((clock, at)) = unset.take() else {
                    return Ok(until.is_some() && table.has_expired(me));
                };
                let has_come = table.now(clock) >= Some(at);
                if !has_come {
                    table.set_wake(me, clock, at);
                }
                Ok(has_come)
            });
            match has_expired {
                Ok(false) if !task.is_interrupted() => task.block(),
                Ok(false) => break Err(Errno::Interrupted),
                Ok(true) => break Err(Errno::TimedOut),
                Err(errno) => break Err(errno),
            }
        };
        self.locked(None, |table| table.slot_of(task.thread()).map(|me| table.stop(me)));
        result
    }

    /// Runs `work` on the table, and then asks for an interrupt if it has set a timer that needs one
    /// sooner. Interrupts stay off until then, so that an older request never replaces a newer.
    #[inline(always)]
    pub(super) fn locked<T>(
        &self,
        caller: Option<&Thread>,
        work: impl FnOnce(&mut TableOf<'_, K>) -> T,
    ) -> T {
        let clock = self.kernel.clock();
        clock.platform().without_interrupts(|| {
            let mut state = self.state.lock();
            let (header, slots) = &mut *state;
            let mut table = Table { header, slots: slots.as_mut(), clock, caller };
            let result = work(&mut table);
            if mem::take(&mut table.header.must_arm) {
                let wait = table.next_timer();
                drop(state);
                self.kernel.arm(wait);
            }
            result
        })
    }

    /// The same with a thread's slot, or [`Errno::NoProcess`] if it is not spawned.
    #[inline(always)]
    pub(super) fn as_thread<T>(
        &self,
        thread: &Thread,
        work: impl FnOnce(&mut TableOf<'_, K>, Index) -> Result<T, Errno>,
    ) -> Result<T, Errno> {
        self.locked(Some(thread), |table| {
            let me = table.slot_of(thread).ok_or(Errno::NoProcess)?;
            work(table, me)
        })
    }

    /// Runs `work` again on a larger table while it says [`Errno::NoMemory`]. If there is none to
    /// be had, the error is `full`.
    pub(super) fn with_room<T>(
        &self,
        full: Errno,
        mut work: impl FnMut(&mut TableOf<'_, K>) -> Result<T, Errno>,
    ) -> Result<T, Errno> {
        loop {
            match self.locked(None, |table| (work(table), table.slots.len())) {
                (Err(Errno::NoMemory), len) => self.double(len).ok_or(full)?,
                (result, _) => return result,
            }
        }
    }

    /// Doubles a table that was seen to have `len` slots. The old memory is dropped unlocked.
    #[cold]
    fn double(&self, len: usize) -> Option<()> {
        let wanted = Some((2 * len).max(16)).filter(|&it| it <= MOST_SLOTS)?;
        let larger = self.kernel.allocate(wanted).filter(|it| it.as_ref().len() >= wanted)?;
        drop(self.grow(larger));
        Some(())
    }

    /// Moves everything into `slots`, and returns the memory that it was in. Memory that is no larger
    /// is given back as the error. This takes time for each slot, with interrupts off.
    pub fn grow(&self, mut slots: K::Slots) -> Result<K::Slots, K::Slots> {
        let clock = self.kernel.clock();
        clock.platform().without_interrupts(|| {
            let (header, present) = &mut *self.state.lock();
            if slots.as_ref().len() <= present.as_ref().len() {
                return Err(slots);
            }
            Table { header, slots: present.as_mut(), clock, caller: None }
                .copy_into(slots.as_mut());
            Ok(mem::replace(present, slots))
        })
    }
}
