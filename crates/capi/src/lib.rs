//! [`syncclock`] for kernels written in C: one clock, on a PC's hardware or on a board's. The header
//! is `include/syncclock.h`, and `./qemu-run.sh dist` builds the library for each processor.
//!
//! On a target with an operating system it builds with `std`, so that tools can check it, and is of
//! no use.
#![cfg_attr(target_os = "none", no_std)]

#[cfg(not(all(feature = "pc", any(target_arch = "x86", target_arch = "x86_64"))))]
mod board;
#[cfg(not(all(feature = "pc", any(target_arch = "x86", target_arch = "x86_64"))))]
mod board_counter;
pub mod calendar;
pub mod constants;
#[cfg(feature = "calls")]
pub mod dialects;
mod exclusion;
#[cfg(target_os = "none")]
mod historical;
mod hook;
#[cfg(feature = "leap-table")]
pub mod leap_table;
mod masks;
#[cfg(feature = "network")]
pub mod network;
#[cfg(all(feature = "pc", any(target_arch = "x86", target_arch = "x86_64")))]
pub mod pc;
#[cfg(feature = "process")]
pub mod process;
pub mod read;
pub mod released;
#[cfg(feature = "rtc-sync")]
pub mod rtc;
#[cfg(target_os = "none")]
mod runtime;
pub mod setup;
#[cfg(feature = "network")]
pub mod socket;
pub mod start;
pub mod steer;
#[cfg(feature = "calls")]
pub mod syscalls;
pub mod tick;
pub mod timers;
mod values;
#[cfg(feature = "zones")]
pub mod zone;

#[cfg(not(all(feature = "pc", any(target_arch = "x86", target_arch = "x86_64"))))]
use board as machine;
#[cfg(all(feature = "pc", any(target_arch = "x86", target_arch = "x86_64")))]
use pc as machine;
