//! The clock of a machine: [`SystemClock`], on a [`Board`] or on `syncclock-pc`'s `Pc`.
//!
//! ```
//! use syncclock::board::Pl031;
//! use syncclock::system::{Board, Config, SystemClock};
//! use syncclock::{Counter, CounterSpec, Frequency, Span};
//! # const PL031: usize = 0;
//!
//! struct Timer;
//!
//! impl Counter for Timer {
//!     fn read(&self, _id: u8) -> u64 {
//!         0 // your register, counting up
//!     }
//! }
//!
//! // SAFETY: the PL031's registers stay mapped there, and nothing else uses them.
//! static CLOCK: SystemClock<Board<Timer, Pl031>> =
//!     SystemClock::new(Board::new(Timer, unsafe { Pl031::new(PL031) }));
//!
//! // At boot:
//! CLOCK.init(Config::new(CounterSpec::new(Frequency::from_hz(10_000_000))))?;
//!
//! // In the timer interrupt, which is periodic or comes after `CLOCK.next_tick()`:
//! CLOCK.tick();
//!
//! // In a thread:
//! CLOCK.lock(|clock| clock.adjtime(Span::from_millis(5)))?;
//!
//! // Anywhere:
//! let now = CLOCK.now();
//! # assert_eq!(now.unix_seconds(), 631_152_000);
//! # Ok::<(), syncclock::Error>(())
//! ```

mod board;
#[cfg(feature = "dispatcher")]
mod calls;
mod clock;
mod config;
mod controls;
pub(crate) mod devices;
mod exclusion;
mod platform;
#[cfg_attr(not(feature = "timecodes"), path = "no_references.rs")]
mod references;

pub use board::Board;
pub use clock::SystemClock;
pub use config::{Boot, Config};
pub use exclusion::{Exclusion, Interrupts};
#[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
pub use exclusion::{MachineMode, SupervisorMode};
pub use platform::Platform;
#[cfg(feature = "timecodes")]
pub use references::{PpsSource, ReferenceReport};

pub use crate::counters::{Calibration, Checked, CounterKind, CounterReport, Warning};
pub use crate::watchdog::{Bank, Fault};

/// What `syncclock-pc` needs to be a [`Platform`], and the C library's lock. None of it is promised.
#[doc(hidden)]
pub mod internal {
    pub use super::devices::{counter_hooks, keep_up, next_tick, tick};
    pub use super::platform::{Devices, Parts, Started};
    #[cfg(feature = "timecodes")]
    pub use super::references::References;
    pub use super::references::Wiring;
    pub use crate::counters::{Base, Counters, One, Several, Shared, Steward};
    pub use crate::lock::Lock;
}
