//! [`syncclock`] on a PC, of 64 bits or 32: the PIT, TSC, HPET and PM timer as counters, the CMOS
//! RTC, and a pulse per second and NMEA timecodes on a serial port.
//!
//! ```no_run
//! use syncclock::system::SystemClock;
//! use syncclock_pc::{Chips, Pc};
//!
//! static CLOCK: SystemClock<Pc> = SystemClock::new(Pc::new());
//!
//! fn boot() {
//!     // SAFETY: this is ring 0, and nothing else uses the PIT or the CMOS ports.
//!     CLOCK.init(unsafe { Chips::new().claim() }).expect("no timer");
//! }
//!
//! fn on_irq_0() {
//!     CLOCK.tick();
//! }
//!
//! fn anywhere() -> syncclock::Instant {
//!     CLOCK.now()
//! }
//! ```
//!
//! The interrupt table and the interrupt controller stay yours. [`SystemClock`](syncclock::system::SystemClock)
//! has the rest, which is the same on any machine. This crate re-exports `syncclock`, so it is the
//! only dependency that you need.
//!
//! # Features
//!
//! All are on by default. With none, the clock runs on the PIT alone, and reads the RTC at boot.
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `tsc` | The TSC and the PM timer as counters, checks between counters, and a tick of the kernel's own |
//! | `hpet` | The HPET as a counter, and `tsc` |
//! | `hypervisor` | The date, the TSC's frequency and pauses from KVM's clock, and the frequency from Hyper-V's; and `tsc` and `rtc-sync` |
//! | `rtc-sync` | Writing the RTC, and synchronizing from it |
//! | `discipline` | Pulse per second, NMEA timecodes, and the loop that they steer |
//! | `zones` | Time zones, and an RTC kept in local time |
//! | `dispatcher` | Linux's, Mills' and BSD's system calls, and `rtc-sync` |
//! | `netware`, `guardian` | That dialect's system calls, and `dispatcher`. NetWare's need `zones` |
//! | `calls` | Every system call, `discipline` and `zones` |
#![no_std]

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
mod apic;
mod chips;
mod chipset;
mod counters;
mod hardware;
mod hypervisor;
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
mod native;
mod platform;
mod released;
mod rtc;
#[cfg(feature = "discipline")]
mod uart;

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
pub use apic::{Apic, ApicTimer};
pub use chips::{Chips, Claimed};
pub use counters::pm::PmTimer;
pub use hardware::{Hardware, Native};
pub use platform::Pc;
#[doc(hidden)]
pub use released::*;
pub use syncclock;
