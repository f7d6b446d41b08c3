//! Timerfds: their own calls, and what the kernel's `read`, `poll` and `close` need.

use super::clocks::TIMER_ABSTIME;
use super::layout::{Result, Unit};
use crate::Scale;
use crate::calls::{Errno, Width};
use crate::process::kernel::{Kernel, Task};
use crate::process::timers::ProcessTimers;

const TFD_NONBLOCK: u32 = 0o4000;
const TFD_CLOEXEC: u32 = 0o2_000_000;
const TFD_TIMER_CANCEL_ON_SET: i32 = 2;

impl<K: Kernel> ProcessTimers<K> {
    /// The `read` of a timerfd: writes its count of expiries to the `buffer`, and returns 8. If it
    /// has none, and `may_block`, it waits for one.
    pub fn read_file(
        &self,
        task: &mut impl Task,
        file: u32,
        (buffer, length): (u64, u64),
        may_block: bool,
    ) -> Result {
        if length < 8 {
            return Err(Errno::Invalid);
        }
        let count = self.wait(task, None, |task| {
            let count = self.as_thread(task.thread(), |table, me| {
                let file = table.file(file)?;
                let count = table.read_file(file);
                if count == Err(Errno::Again) {
                    table.wait_for_file(me, file);
                }
                count
            });
            (!may_block || count != Err(Errno::Again)).then_some(count)
        })??;
        task.write(buffer, &count.to_ne_bytes())?;
        Ok(8)
    }

    /// Whether a timerfd's `read` would not block.
    pub fn is_readable(&self, file: u32) -> bool {
        self.locked(None, |table| table.file(file).is_ok_and(|file| table.is_readable(file)))
    }

    /// Ends a timerfd. Call it when its last descriptor is closed.
    pub fn close_file(&self, file: u32) {
        self.locked(None, |table| table.file(file).ok().map(|file| table.close_file(file)));
    }

    #[inline(never)]
    pub(super) fn timerfd_create(&self, task: &mut impl Task, clock: i32, flags: u32) -> Result {
        let (Some(scale @ (Scale::Utc | Scale::Monotonic | Scale::BootTime)), 0) =
            (Scale::from_clock_id(clock), flags & !(TFD_NONBLOCK | TFD_CLOEXEC))
        else {
            return Err(Errno::Invalid);
        };
        let file = self.with_room(Errno::NoMemory, |table| table.create_file(scale))?;
        task.open(file, flags).map(i64::from).inspect_err(|_| self.close_file(file))
    }

    #[inline(never)]
    pub(super) fn timerfd_settime(
        &self,
        task: &mut impl Task,
        width: Width,
        descriptor: i32,
        flags: i32,
        [new, old]: [u64; 2],
    ) -> Result {
        let is_absolute = flags & TIMER_ABSTIME != 0;
        let new = Unit::Nanos.read_setting(task, (width, new), is_absolute)?;
        if flags & !(TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET) != 0 {
            return Err(Errno::Invalid);
        }
        let (file, cancels) = (task.file(descriptor)?, flags & TFD_TIMER_CANCEL_ON_SET != 0);
        let before = self.locked(None, |table| {
            let file = table.file(file)?;
            let before = (old != 0).then(|| table.setting(file));
            table.set_file(file, new, is_absolute, cancels).map(|()| before)
        })?;
        before
            .map_or(Ok(()), |before| Unit::Nanos.write_setting(task, (width, old), before))
            .map(|()| 0)
    }

    #[inline(never)]
    pub(super) fn timerfd_gettime(
        &self,
        task: &mut impl Task,
        width: Width,
        descriptor: i32,
        result: u64,
    ) -> Result {
        let file = task.file(descriptor)?;
        let setting =
            self.locked(None, |table| table.file(file).map(|file| table.setting(file)))?;
        Unit::Nanos.write_setting(task, (width, result), setting).map(|()| 0)
    }
}
