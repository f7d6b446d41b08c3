//! Ready counters and RTCs for a [`Board`](crate::system::Board).
//!
//! | Processor | Its own counters |
//! | --- | --- |
//! | AArch64 and ARMv7-A | `GenericTimer` |
//! | Cortex-M | `SysTick`, `CycleCounter` |
//! | RISC-V | `RiscvTime`, [`Mtime`] |
//!
//! Any other counter is a [`Counter`](crate::Counter), and any other RTC a [`Chip`](crate::rtc::Chip).

// Of ARM's 32-bit processors, a Cortex-M is the one without 64-bit atomics.
#[cfg(all(target_os = "none", target_arch = "arm", not(target_has_atomic = "64")))]
mod cortex_m;
#[cfg(any(target_arch = "aarch64", all(target_arch = "arm", target_has_atomic = "64")))]
mod generic_timer;
mod goldfish;
mod mtime;
mod pl031;
mod registers;
#[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
mod riscv;

#[cfg(all(target_os = "none", target_arch = "arm", not(target_has_atomic = "64")))]
pub use cortex_m::{CycleCounter, SysTick};
#[cfg(any(target_arch = "aarch64", all(target_arch = "arm", target_has_atomic = "64")))]
pub use generic_timer::GenericTimer;
pub use goldfish::Goldfish;
pub use mtime::Mtime;
pub use pl031::Pl031;
#[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
pub use riscv::RiscvTime;

#[doc(hidden)]
pub use crate::{released::board::*, system::Boot};
