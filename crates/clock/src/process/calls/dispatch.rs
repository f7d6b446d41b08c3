//! From a call to its code.

use super::call::{Call, Name};
use super::layout::arguments;
use crate::process::kernel::{Kernel, Task};
use crate::process::timers::ProcessTimers;

impl<K: Kernel> ProcessTimers<K> {
    /// Carries out a system call with its first four arguments, and returns a result or a negated
    /// [`Errno`](crate::calls::Errno). It serves the clock's own calls too, in place of the clock's
    /// `syscall`: it does the whole of a sleep, and moves the timers when the time is set.
    ///
    /// It returns `None` for a call that is the kernel's, as those with a
    /// [`Timeout`](crate::process::Timeout) are. The task's memory is never touched with anything
    /// locked, so a copy may fault and sleep.
    #[inline(always)]
    pub fn syscall(
        &self,
        task: &mut impl Task,
        call: impl Into<Option<Call>>,
        args: [u64; 4],
    ) -> Option<i64> {
        let Call { name, width } = call.into()?;
        let args @ [a, b, c, d] = arguments(width, args);
        let result = match name {
            Name::Clock(name) => self.clock_call(task, name, width, &args),
            Name::TimerCreate => self.timer_create(task, width, a as i32, b, c),
            Name::TimerSettime => self.timer_settime(task, width, a as u32, b as i32, [c, d]),
            Name::TimerGettime => self.timer_gettime(task, width, a as u32, b),
            Name::TimerGetoverrun => self.timer_getoverrun(task, a as u32),
            Name::TimerDelete => self.timer_delete(task, a as u32),
            Name::TimerfdCreate => self.timerfd_create(task, a as i32, b as u32),
            Name::TimerfdSettime => self.timerfd_settime(task, width, a as i32, b as i32, [c, d]),
            Name::TimerfdGettime => self.timerfd_gettime(task, width, a as i32, b),
            Name::Getitimer => self.getitimer(task, width, a as i32, b),
            Name::Setitimer => self.setitimer(task, width, a as i32, [b, c]),
            Name::Alarm => self.alarm(task, width, a as u32),
            Name::Times => self.times(task, width, a),
            Name::Getrusage => self.getrusage(task, width, a as i32, b),
            Name::Futex | Name::Poll | Name::Ppoll => return None,
            Name::Select | Name::Pselect6 | Name::RtSigtimedwait => return None,
        };
        Some(result.unwrap_or_else(|errno| -(errno as i64)))
    }
}
