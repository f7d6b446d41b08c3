//! [`syncclock`] on a PC, of 64 bits or 32: the PIT, TSC, HPET and PM timer as counters, the CMOS
//! RTC, and a pulse per second and NMEA timecodes on a serial port.
//!
//! ```no_run
//! use syncclock_pc::{Config, PcClock};
//!
//! static CLOCK: PcClock = PcClock::new();
//!
//! fn boot() {
//!     // SAFETY: this is ring 0, and nothing else uses the PIT or the CMOS ports.
//!     unsafe { CLOCK.init(Config::new()) }.expect("no timer");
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
//! The interrupt table and the interrupt controller stay yours. [`PcClock`] dereferences to a
//! [`syncclock::Clock`], which has the reads and the lock.
//!
//! # Features
//!
//! All are on by default. With none, the clock runs on the PIT alone, and reads the RTC at boot.
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `tsc` | The TSC and the PM timer as counters, the watchdog, and a tick of the kernel's own |
//! | `hpet` | The HPET as a counter, and `tsc` |
//! | `rtc-sync` | Writing the RTC, and synchronizing from it |
//! | `discipline` | Pulse per second, NMEA timecodes, and the loop that they steer |
//! | `zones` | Time zones, and an RTC kept in local time |
//! | `calls` | The system-call dispatcher |
#![no_std]

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
mod apic;
#[cfg(feature = "calls")]
mod calls;
mod clock;
mod config;
mod counters;
mod drivers;
mod error;
mod hardware;
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
mod native;
#[cfg(feature = "discipline")]
mod reference;
mod rtc;

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
pub use apic::{Apic, ApicTimer};
pub use clock::{Boot, Events, PcClock};
pub use config::Config;
pub use counters::Counters;
pub use counters::kind::CounterKind;
pub use counters::pm::PmTimer;
pub use counters::report::{Calibration, CounterReport};
pub use error::{Error, Warning};
pub use hardware::{Hardware, Native};
#[cfg(feature = "discipline")]
pub use reference::wiring::{PpsSource, ReferenceReport};
pub use syncclock;
pub use syncclock::rtc::RtcError;
#[cfg(feature = "rtc-sync")]
pub use syncclock::rtc::RtcReport;
#[cfg(feature = "zones")]
pub use syncclock::rtc::RtcScale;
