//! A clock for kernels: 64.64 fixed-point time, lock-free reads, leap seconds, NTP discipline,
//! time zones and the time system calls. It needs no heap, no floating point and no hardware of
//! its own.
//!
//! [`system::SystemClock`] is the clock, and [`system`] shows how to start it on a board. On a PC,
//! `syncclock-pc` supplies the hardware. The clock dereferences to a [`Clock`], which has the reads,
//! and its `lock` gives the [`Timekeeper`], which has every way to set, steer and inspect it.
//! [`timer`] has a queue of timers to sleep on, [`calls`] the system calls, and [`process`] the timers
//! and CPU clocks of processes.
//!
//! A core without compare-and-swap, such as a Cortex-M0, takes the lock through the
//! [`critical-section`](https://docs.rs/critical-section) crate, so link an implementation of that.
//!
//! # Features
//!
//! | Feature | Default | Adds |
//! | --- | --- | --- |
//! | `discipline` | yes | The PLL and FLL, pulse per second, external clocks and Guardian's calls |
//! | `zones` | yes | Time zones and daylight saving |
//! | `dispatcher` | yes | Linux's, Mills' and BSD's system calls, and `discipline` |
//! | `netware` | yes | NetWare's system calls, `dispatcher` and `zones` |
//! | `guardian` | yes | Guardian's system calls, and `dispatcher` |
//! | `calls` | yes | All of the above |
//! | `process` | yes | A process's timers, CPU clocks and timed waits, and `dispatcher` and `rtc` |
//! | `rtc` | yes | The `SystemClock`, which sets the time from an RTC. Without it there are only values and the [`TimePage`], for a vDSO |
//! | `rtc-sync` | yes | Writing the RTC and following it, and `rtc` |
//! | `timecodes` | yes | NMEA timecodes and their pulses, and `discipline` |
//! | `leap-table` | yes | The list of leap seconds, from which the clock knows TAI and takes leaps by itself |
//! | `vdso` | no | Pads the [`TimePage`] to a 4 KiB page of its own, to map into user space, and adds `MappedPage` to read it there |
#![no_std]
#![deny(unsafe_code)]

#[cfg(all(feature = "rtc", not(loom)))]
pub mod board;
#[cfg(feature = "dispatcher")]
pub mod calls;
mod clock;
mod counter;
#[cfg(feature = "rtc")]
mod counters;
#[cfg_attr(not(feature = "discipline"), path = "discipline/absent.rs")]
mod discipline;
mod dissent;
mod error;
mod guard;
mod keeper;
#[cfg(feature = "leap-table")]
mod leap_table;
mod lock;
mod owner;
#[cfg(all(feature = "process", not(loom)))]
pub mod process;
mod read;
mod released;
#[cfg(feature = "rtc")]
pub mod rtc;
mod status;
mod sum;
#[cfg(all(feature = "rtc", not(loom)))]
pub mod system;
mod time;
#[cfg(feature = "timecodes")]
pub mod timecode;
pub mod timer;
#[doc(hidden)]
pub mod watchdog;
#[cfg(feature = "zones")]
pub mod zone;

pub use clock::{Clock, Counter};
pub use counter::CounterSpec;
#[cfg(feature = "discipline")]
pub use discipline::{ExternalState, LoopModel, PpsReport, Series, Timecode};
pub use dissent::{Claim, Dissent, Ruling};
pub use error::Error;
pub use guard::ClockGuard;
pub use keeper::{ScheduledStep, Timekeeper};
#[cfg(feature = "leap-table")]
pub use leap_table::{LeapTable, LeapTableError, ListedLeap};
pub use owner::{Cause, Owner, Request, Source, Trust};
#[cfg(all(feature = "vdso", not(loom)))]
pub use read::MappedPage;
pub use read::{Deadline, Interval, Reading, Scale, Stamp, TimePage};
pub use status::{Events, Leap, LeapMode, State, Status, SyncFlags};
pub use sum::Adjustment;
pub use time::{
    DateError, DateTime, Frequency, Instant, RangeError, Rate, Span, Timespec, Timeval,
};
