//! Sleeps, the CPU clocks, and the times of `times` and `getrusage`.

use super::layout::{LONGEST, Result, Unit, longs};
use crate::calls::{Errno, Name, Outcome, Syscall, Timex, Width};
use crate::process::kernel::{Kernel, Task};
use crate::process::table::Base;
use crate::process::timers::ProcessTimers;
use crate::{Scale, Span, Timespec};

pub(super) const TIMER_ABSTIME: i32 = 1;
const CLOCK_THREAD_CPUTIME_ID: i32 = 3;
const RUSAGE_CHILDREN: i32 = -1;
const RUSAGE_SELF: i32 = 0;
const RUSAGE_THREAD: i32 = 1;

/// The ticks in a second of `times`.
const USER_HZ: i64 = 100;

#[inline]
pub(super) fn is_cpu_clock(id: i32) -> bool {
    matches!(id, ..0 | 2 | 3)
}

/// Whether it names a device's clock by its descriptor. Those have no timers and no sleeps.
pub(super) fn is_device_clock(id: i32) -> bool {
    id < 0 && id & 7 == 3
}

impl<K: Kernel> ProcessTimers<K> {
    #[inline(always)]
    pub(super) fn clock_call(
        &self,
        task: &mut impl Task,
        name: Name,
        width: Width,
        &[a, b, c, d]: &[u64; 4],
    ) -> Result {
        let id = a as i32;
        match (is_cpu_clock(id), name) {
            (true, Name::ClockGettime) => self.cpu_gettime(task, width, id, b),
            (true, Name::ClockGetres) => self.cpu_getres(task, width, id, b),
            (true, Name::ClockSettime) if id < 0 => self.cpu_settime(task, width, id, b),
            (true, Name::ClockAdjtime) => refuse_to_adjust(task, width, id, b),
            (true, Name::ClockNanosleep) => self.cpu_nanosleep(task, width, id, b as i32, [c, d]),
            _ => self.pass_to_clock(task, Syscall { name, width }, &[a, b, c, d]),
        }
    }

    #[inline(never)]
    fn pass_to_clock(&self, task: &mut impl Task, call: Syscall, args: &[u64; 4]) -> Result {
        let clock = self.kernel.clock();
        let sequence = clock.page().begin();
        match clock.syscall(task, call, *args) {
            Outcome::Return(result) => {
                // A call that changes the clock moves the timers.
                if !clock.page().still(sequence) {
                    self.run();
                }
                Ok(result)
            }
            Outcome::Sleep { deadline, remainder } => {
                self.sleep(task, Base::Scale(deadline.scale), deadline.at, (call.width, remainder))
            }
            Outcome::NotOurs => Err(Errno::NotImplemented),
        }
    }

    #[inline(never)]
    fn sleep(
        &self,
        task: &mut impl Task,
        clock: Base,
        at: Span,
        remainder: (Width, u64),
    ) -> Result {
        match self.wait_until(task, Some((clock, at)), |_| None) {
            Ok(()) | Err(Errno::TimedOut) => return Ok(0),
            Err(Errno::Interrupted) if remainder.1 != 0 => {}
            Err(errno) => return Err(errno),
        }
        match self.locked(None, |table| table.now(clock)).filter(|&now| now < at) {
            Some(now) => Unit::Nanos.write_time(task, remainder, (at - now).min(LONGEST))?,
            None => return Ok(0),
        }
        Err(Errno::Interrupted)
    }

    #[inline(never)]
    fn cpu_gettime(&self, task: &mut impl Task, width: Width, id: i32, time: u64) -> Result {
        let now = self.as_thread(task.thread(), |table, me| {
            let clock = table.cpu_clock(me, id)?;
            table.now(clock).ok_or(Errno::Invalid)
        })?;
        width.write(task, time, &Timespec::from(now)).map(|()| 0)
    }

    /// libc's `clock_getcpuclockid` makes up an id, and tries it with this.
    #[inline(never)]
    fn cpu_getres(&self, task: &mut impl Task, width: Width, id: i32, result: u64) -> Result {
        self.as_thread(task.thread(), |table, me| table.cpu_clock(me, id))?;
        if result != 0 {
            width.write(task, result, &self.kernel.clock().page().resolution(Scale::Raw))?;
        }
        Ok(0)
    }

    #[inline(never)]
    fn cpu_settime(&self, task: &mut impl Task, width: Width, id: i32, time: u64) -> Result {
        Unit::Nanos.read::<2>(task, width, time)?;
        self.as_thread(task.thread(), |table, me| table.cpu_clock(me, id))?;
        Err(Errno::Permission)
    }

    #[inline(never)]
    fn cpu_nanosleep(
        &self,
        task: &mut impl Task,
        width: Width,
        id: i32,
        flags: i32,
        [request, remainder]: [u64; 2],
    ) -> Result {
        if id == CLOCK_THREAD_CPUTIME_ID || is_device_clock(id) {
            return Err(Errno::NotSupported);
        }
        let time = Unit::Nanos.read_time(task, width, request)?;
        let is_absolute = flags & TIMER_ABSTIME != 0;
        let (clock, at) =
            self.as_thread(task.thread(), |table, me| match table.cpu_clock(me, id)? {
                // A thread's own time stands while it sleeps.
                Base::Cpu { account, .. } if account.index == me => Err(Errno::Invalid),
                clock if is_absolute => Ok((clock, time)),
                clock => Ok((clock, table.after(clock, time).ok_or(Errno::Invalid)?)),
            })?;
        self.sleep(task, clock, at, (width, if is_absolute { 0 } else { remainder }))
    }

    #[inline(never)]
    pub(super) fn times(&self, task: &mut impl Task, width: Width, times: u64) -> Result {
        // They wrap in a 32-bit `clock_t`.
        let ticks = |span: Span| match (Timespec::from(span * USER_HZ).tv_sec, width) {
            (ticks, Width::Long64) => ticks,
            (ticks, _) => (ticks as i32).into(),
        };
        if times != 0 {
            let [_, own, children] =
                self.as_thread(task.thread(), |table, me| Ok(table.usage(me)))?;
            let fields = [own.user, own.system, children.user, children.system].map(ticks);
            longs(width).write(task, times, &fields)?;
        }
        Ok(ticks(self.kernel.clock().monotonic()))
    }

    #[inline(never)]
    pub(super) fn getrusage(
        &self,
        task: &mut impl Task,
        width: Width,
        who: i32,
        usage: u64,
    ) -> Result {
        let [thread, process, children] =
            self.as_thread(task.thread(), |table, me| Ok(table.usage(me)))?;
        let times = match who {
            RUSAGE_THREAD => thread,
            RUSAGE_SELF => process,
            RUSAGE_CHILDREN => children,
            _ => return Err(Errno::Invalid),
        };
        let mut fields = [0; 18];
        fields[..2].copy_from_slice(&Unit::Micros.fields(width, times.user));
        fields[2..4].copy_from_slice(&Unit::Micros.fields(width, times.system));
        longs(width).write(task, usage, &fields).map(|()| 0)
    }
}

#[inline(never)]
fn refuse_to_adjust(task: &mut impl Task, width: Width, id: i32, timex: u64) -> Result {
    width.read(task, timex, &mut <Timex as bytemuck::Zeroable>::zeroed())?;
    Err(if is_device_clock(id) { Errno::Invalid } else { Errno::NotSupported })
}
