//! Ready counters and RTCs for a [`Board`](crate::system::Board).
//!
//! `GenericTimer` is there on AArch64, and `RiscvTime` on RISC-V. Any other counter is a
//! [`Counter`](crate::Counter), and any other RTC a [`Chip`](crate::rtc::Chip).

#[cfg(target_arch = "aarch64")]
mod generic_timer;
mod goldfish;
mod pl031;
mod registers;
#[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
mod riscv;

#[cfg(target_arch = "aarch64")]
pub use generic_timer::GenericTimer;
pub use goldfish::Goldfish;
pub use pl031::Pl031;
#[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
pub use riscv::RiscvTime;

#[doc(hidden)]
pub use crate::{released::board::*, system::Boot};
