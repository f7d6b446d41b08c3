//! A ready clock for a board with one counter, and an RTC or none.
//!
//! ```
//! use syncclock::board::{BoardClock, Config, Pl031};
//! use syncclock::{Counter, CounterSpec, Frequency};
//! # struct GenericTimer;
//! # impl GenericTimer {
//! #     fn frequency() -> Frequency { Frequency::from_hz(62_500_000) }
//! # }
//! # impl Counter for GenericTimer {
//! #     fn read(&self, _: u8) -> u64 { 0 }
//! # }
//! # const PL031: usize = 0;
//!
//! // SAFETY: the PL031's registers stay mapped there, and nothing else uses them.
//! static CLOCK: BoardClock<GenericTimer, Pl031> =
//!     BoardClock::new(GenericTimer, unsafe { Pl031::new(PL031) });
//!
//! // At boot:
//! CLOCK.init(Config::new(CounterSpec::new(GenericTimer::frequency())))?;
//!
//! // In the timer interrupt, which is periodic or comes after `CLOCK.next_tick()`:
//! CLOCK.tick();
//!
//! // Anywhere:
//! let now = CLOCK.now();
//! # assert_eq!(now.unix_seconds(), 631_152_000);
//! # Ok::<(), syncclock::Error>(())
//! ```
//!
//! `GenericTimer` is there on AArch64, and `RiscvTime` on RISC-V. Any other counter is a
//! [`Counter`](crate::Counter), and any other RTC a [`Chip`](crate::rtc::Chip).

#[cfg(all(feature = "calls", feature = "rtc-sync"))]
mod calls;
mod clock;
mod config;
#[cfg(target_arch = "aarch64")]
mod generic_timer;
mod goldfish;
mod pl031;
mod registers;
#[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
mod riscv;

#[cfg(feature = "rtc-sync")]
pub use clock::Error;
pub use clock::{BoardClock, Boot, Events};
pub use config::Config;
#[cfg(target_arch = "aarch64")]
pub use generic_timer::GenericTimer;
pub use goldfish::Goldfish;
pub use pl031::Pl031;
#[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
pub use riscv::RiscvTime;
