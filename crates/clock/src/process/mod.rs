//! A process's timers, CPU clocks and timed waits, as Linux has them.
//!
//! [`ProcessTimers`] carries out `timer_*`, `timerfd_*`, the itimers, `alarm`, sleeps, the CPU
//! clocks, `times` and `getrusage`. A [`Timeout`] serves the waits that are the kernel's own. The
//! kernel supplies memory, descriptors, blocking, waking and signals, through [`Kernel`] and
//! [`Task`], and keeps a [`Thread`] in each of its threads. `docs/processes.md` shows all of that.

mod calls;
mod kernel;
mod table;
mod thread;
mod timers;

pub use calls::{Call, Name, Timeout};
pub use kernel::{Kernel, Task};
pub use table::{CpuTimes, Signal, Slot};
pub use thread::Thread;
pub use timers::ProcessTimers;
