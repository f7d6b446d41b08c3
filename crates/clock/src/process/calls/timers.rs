//! POSIX timers, itimers and `alarm`.

use super::clocks::{TIMER_ABSTIME, is_cpu_clock, is_device_clock};
use super::layout::{Result, Unit};
use crate::calls::{Errno, Width};
use crate::process::kernel::{Kernel, Task};
use crate::process::table::{Base, Delivery, Setting};
use crate::process::timers::ProcessTimers;
use crate::{Scale, Span};

const SIGEV_SIGNAL: u32 = 0;
const SIGEV_NONE: u32 = 1;
/// libc makes the thread, and asks the kernel for `SIGEV_THREAD_ID`. Linux sends this as a signal.
const SIGEV_THREAD: u32 = 2;
const SIGEV_THREAD_ID: u32 = 4;
const ITIMER_REAL: i32 = 0;

/// What a `sigevent` asks for. It has a pointer or an `int`, the signal, the manner and a thread.
fn delivery(event: &[u32; 16], width: Width) -> Result<Delivery> {
    let (value, [number, manner, thread]) = match (width, *event) {
        (Width::Long64, [a, b, c, d, e, ..]) => (bytemuck::cast([a, b]), [c, d, e]),
        (_, [a, b, c, d, ..]) => (a.into(), [b, c, d]),
    };
    let thread = (manner == SIGEV_THREAD_ID).then_some(thread);
    match (manner, number) {
        (SIGEV_NONE, _) => Ok(Delivery::Nothing),
        (SIGEV_SIGNAL | SIGEV_THREAD | SIGEV_THREAD_ID, 1..=64) => {
            Ok(Delivery::Signal { number: number as u8, value, thread })
        }
        _ => Err(Errno::Invalid),
    }
}

impl<K: Kernel> ProcessTimers<K> {
    #[inline(never)]
    pub(super) fn timer_create(
        &self,
        task: &mut impl Task,
        width: Width,
        clock: i32,
        event: u64,
        result: u64,
    ) -> Result {
        let mut fields = [0; 16];
        if event != 0 {
            width.read(task, event, &mut fields)?;
        }
        let scale = match Scale::from_clock_id(clock) {
            Some(Scale::Raw | Scale::CoarseUtc | Scale::CoarseMonotonic) => {
                return Err(Errno::NotSupported);
            }
            None if is_device_clock(clock) => return Err(Errno::NotSupported),
            None if !is_cpu_clock(clock) => return Err(Errno::Invalid),
            scale => scale,
        };
        let delivery = if event == 0 { Delivery::Default } else { delivery(&fields, width)? };
        let (thread, limit) = (task.thread(), task.timer_limit());
        let id = self.with_room(Errno::Again, |table| {
            let me = table.slot_of(thread).ok_or(Errno::NoProcess)?;
            let clock =
                scale.map_or_else(|| table.cpu_clock(me, clock), |it| Ok(Base::Scale(it)))?;
            table.create_timer(me, clock, delivery, limit)
        })?;
        width
            .write(task, result, &[id])
            .map(|()| 0)
            .or_else(|errno| self.timer_delete(task, id).and(Err(errno)))
    }

    /// As in Linux, a bad pointer for the old setting is found after the new one has been made.
    #[inline(never)]
    pub(super) fn timer_settime(
        &self,
        task: &mut impl Task,
        width: Width,
        id: u32,
        flags: i32,
        [new, old]: [u64; 2],
    ) -> Result {
        if new == 0 {
            return Err(Errno::Invalid);
        }
        let is_absolute = flags & TIMER_ABSTIME != 0;
        let new = Unit::Nanos.read_setting(task, (width, new), is_absolute)?;
        let before = self.as_thread(task.thread(), |table, me| {
            let timer = table.posix_timer(me, id)?;
            let before = (old != 0).then(|| table.setting(timer));
            table.set(timer, new, is_absolute).map(|()| before)
        })?;
        before
            .map_or(Ok(()), |before| Unit::Nanos.write_setting(task, (width, old), before))
            .map(|()| 0)
    }

    #[inline(never)]
    pub(super) fn timer_gettime(
        &self,
        task: &mut impl Task,
        width: Width,
        id: u32,
        result: u64,
    ) -> Result {
        let setting = self.as_thread(task.thread(), |table, me| {
            let timer = table.posix_timer(me, id)?;
            Ok(table.setting(timer))
        })?;
        Unit::Nanos.write_setting(task, (width, result), setting).map(|()| 0)
    }

    #[inline(never)]
    pub(super) fn timer_getoverrun(&self, task: &impl Task, id: u32) -> Result {
        self.as_thread(task.thread(), |table, me| {
            Ok(table.overrun(table.posix_timer(me, id)?).into())
        })
    }

    #[inline(never)]
    pub(super) fn timer_delete(&self, task: &impl Task, id: u32) -> Result {
        self.as_thread(task.thread(), |table, me| {
            table.delete_timer(table.posix_timer(me, id)?);
            Ok(0)
        })
    }

    /// Returns an itimer's setting, and gives it any `new` one.
    #[inline(never)]
    fn swap_itimer(&self, task: &impl Task, which: i32, new: Option<Setting>) -> Result<Setting> {
        self.as_thread(task.thread(), |table, me| {
            let timer = table.itimer(me, which)?;
            let before = table.setting(timer);
            new.map_or(Ok(()), |new| table.set(timer, new, false)).map(|()| before)
        })
    }

    #[inline(never)]
    pub(super) fn getitimer(
        &self,
        task: &mut impl Task,
        width: Width,
        which: i32,
        result: u64,
    ) -> Result {
        let setting = self.swap_itimer(task, which, None)?;
        Unit::Micros.write_setting(task, (width, result), setting).map(|()| 0)
    }

    /// A null setting disarms the timer.
    #[inline(never)]
    pub(super) fn setitimer(
        &self,
        task: &mut impl Task,
        width: Width,
        which: i32,
        [new, old]: [u64; 2],
    ) -> Result {
        let new = match new {
            0 => Setting::default(),
            _ => Unit::Micros.read_setting(task, (width, new), false)?,
        };
        let before = self.swap_itimer(task, which, Some(new))?;
        if old != 0 {
            Unit::Micros.write_setting(task, (width, old), before)?;
        }
        Ok(0)
    }

    /// Returns the nearest second to what was left, but 0 only if nothing was.
    #[inline(never)]
    pub(super) fn alarm(&self, task: &impl Task, width: Width, seconds: u32) -> Result {
        let most = if width == Width::Long64 { u32::MAX } else { i32::MAX as u32 };
        let new = Setting { period: Span::ZERO, value: Span::from_secs(seconds.min(most).into()) };
        let left = self.swap_itimer(task, ITIMER_REAL, Some(new))?.value;
        Ok(left.round_secs().clamp((left > Span::ZERO).into(), most.into()))
    }
}
