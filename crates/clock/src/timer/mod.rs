//! Timers: a queue that needs no heap, and a busy [`delay`] for drivers.
//!
//! The queue is plain data. Keep it under a lock of your own that shuts out the timer interrupt, or
//! keep one for each CPU. It calls nothing: [`expire`](Queue::expire) hands each timer back.
//!
//! ```
//! use syncclock::timer::{self, Timers};
//! # use syncclock::system::{Board, Config, SystemClock};
//! # use syncclock::{Counter, CounterSpec, Frequency, Span};
//! # use core::cell::Cell;
//! # struct Micros(Cell<u64>);
//! # impl Counter for Micros {
//! #     fn read(&self, _: u8) -> u64 { self.0.get() }
//! # }
//! # let clock = SystemClock::<Board<Micros>>::new(Board::new(Micros(Cell::new(0)), ()));
//! # clock.init(Config::new(CounterSpec::new(Frequency::from_hz(1_000_000))))?;
//! # let micros = &clock.platform().counter().0;
//! # let halt_for = |wait: Span| micros.set(micros.get() + wait.as_micros() as u64 + 1);
//!
//! let mut timers = Timers::<&str, 32>::new();
//! timers.set(timer::after(&clock, Span::from_millis(250)), "wake the shell")?;
//!
//! let expired = loop {
//!     halt_for(timers.next_wake(&clock));
//!     clock.tick();
//!     if let Some(timer) = timers.expire(&clock) {
//!         break timer;
//!     }
//! };
//! assert_eq!(expired.value, "wake the shell");
//! assert!(timers.expire(&clock).is_none());
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```

mod delay;
mod heap;
mod order;
mod queue;
mod wake;

pub use delay::{DelayError, delay};
pub use queue::{Expired, Queue, Refused, Slot, TimerId, Timers};
pub use wake::{Ticked, after};
#[cfg(all(feature = "process", not(loom)))]
pub(crate) use {
    heap::{HasNode, Node},
    order::{Order, next_period},
    wake::read,
};
