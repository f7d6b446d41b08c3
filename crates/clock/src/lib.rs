//! A clock for kernels: 64.64 fixed-point time, lock-free reads, leap seconds, NTP discipline,
//! time zones and the time system calls. It needs no heap, no floating point and no hardware of
//! its own. On a PC, `syncclock-pc` supplies the hardware and does the steps below for you.
//!
//! # Porting
//!
//! A port is a free-running [`Counter`] and a timer interrupt: a periodic one, or one that comes
//! only [when the clock asks](Clock::next_hardclock).
//!
//! ```
//! use syncclock::{Clock, Counter, CounterSpec, Frequency, Instant, Span};
//! # use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
//! # static MTIME: AtomicU64 = AtomicU64::new(0);
//!
//! struct Mtime;
//!
//! impl Counter for Mtime {
//!     fn read(&self, _id: u8) -> u64 {
//!         MTIME.load(Relaxed) // the hardware's register
//!     }
//! }
//!
//! static CLOCK: Clock<Mtime> = Clock::new(Mtime);
//!
//! // At boot: a 100 Hz interrupt and a 10 MHz counter.
//! CLOCK.start(Span::from_ratio(1, 100), CounterSpec::new(Frequency::from_hz(10_000_000)))?;
//! CLOCK.lock().set_time(Instant::from_unix(1_700_000_000))?;
//! # MTIME.store(12_500_001, Relaxed);
//!
//! // In the timer interrupt:
//! CLOCK.hardclock();
//!
//! // Anywhere:
//! assert_eq!(format!("{:.2}", CLOCK.now()), "2023-11-14T22:13:21.25Z");
//! # Ok::<(), syncclock::Error>(())
//! ```
//!
//! [`Clock`] has the reads, and [`Clock::lock`] gives the [`Timekeeper`], which has every way to
//! set, steer and inspect the clock. [`timer`] has a queue of timers to sleep on.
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
//! | `calls` | yes | The system-call dispatcher, and both of the above |
//! | `rtc` | yes | A ready clock for a board, and setting the time from an RTC |
//! | `rtc-sync` | yes | Writing the RTC and following it, and `rtc` |
//! | `timecodes` | yes | NMEA timecodes and their pulses, and `discipline` |
//! | `leap-table` | yes | The list of leap seconds, from which the clock knows TAI and takes leaps by itself |
//! | `vdso` | no | Pads the [`TimePage`] to a 4 KiB page of its own, to map into user space |
#![no_std]
#![deny(unsafe_code)]

#[cfg(all(feature = "rtc", not(loom)))]
pub mod board;
#[cfg(feature = "calls")]
pub mod calls;
mod clock;
mod counter;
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
mod read;
#[cfg(feature = "rtc")]
pub mod rtc;
mod status;
mod sum;
mod time;
#[cfg(feature = "timecodes")]
pub mod timecode;
pub mod timer;
pub mod watchdog;
#[cfg(feature = "zones")]
pub mod zone;

pub use clock::Clock;
pub use counter::{Counter, CounterSpec};
#[cfg(feature = "discipline")]
pub use discipline::{ExternalState, LoopModel, PpsReport, Series, Timecode};
pub use dissent::{Claim, Dissent, Ruling};
pub use error::Error;
pub use guard::ClockGuard;
pub use keeper::{ScheduledStep, Timekeeper};
#[cfg(feature = "leap-table")]
pub use leap_table::{LeapTable, LeapTableError, ListedLeap};
pub use owner::{Cause, Owner, Request, Source, Trust};
pub use read::{Deadline, Interval, Reading, Scale, Stamp, TimePage};
pub use status::{Events, Leap, LeapMode, State, Status, SyncFlags};
pub use sum::Adjustment;
pub use time::{
    DateError, DateTime, Frequency, Instant, RangeError, Rate, Span, Timespec, Timeval,
};
