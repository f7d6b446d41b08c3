//! [`syncclock`] on an x86_64 PC: the PIT, TSC and HPET as counters, the CMOS RTC, and a pulse per
//! second and NMEA timecodes on a serial port.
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
//! | `tsc` | The TSC as a counter, with its calibration and its watchdog |
//! | `hpet` | The HPET as a counter, and `tsc` |
//! | `rtc-sync` | Writing the RTC, and synchronizing from it |
//! | `discipline` | Pulse per second, NMEA timecodes, and the loop that they steer |
//! | `zones` | Time zones, and an RTC kept in local time |
//! | `calls` | The system-call dispatcher |
#![no_std]

#[cfg(feature = "calls")]
mod calls;
mod clock;
mod config;
mod counters;
mod hardware;
#[cfg(feature = "discipline")]
mod reference;
mod rtc;

pub use clock::{Boot, Events, PcClock, Warning};
pub use config::Config;
pub use counters::{CounterKind, Counters};
pub use hardware::{Hardware, Native};
#[cfg(feature = "discipline")]
pub use reference::{PpsSource, ReferenceReport};
pub use rtc::RtcError;
#[cfg(feature = "rtc-sync")]
pub use rtc::RtcReport;
#[cfg(feature = "zones")]
pub use rtc::RtcScale;
pub use syncclock;

/// Why the drivers refused a request. A refused request changes nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// [`PcClock::init`] has not succeeded.
    #[error("the clock has not been initialized")]
    NotStarted,
    /// The divisor is out of range.
    #[error("the PIT's divisor must be 12 to 65536")]
    Divisor,
    /// The PIT is absent, or the firmware has gated its clock.
    #[error("the PIT does not count: it is absent, or the firmware has gated its clock")]
    PitStopped,
    /// The counter is absent, or has misbehaved.
    #[error("this machine has no working {0}")]
    NoCounter(CounterKind),
    /// The oscillator cannot be detuned that far.
    #[error("the oscillator can be detuned by at most 1000 ppm")]
    Detune,
    /// The baud rate is out of range.
    #[error("the baud rate must divide 115200, and be at least 300")]
    Baud,
    /// The source of pulses is not wired up.
    #[error("that source of pulses is not wired up on this machine")]
    NoPulse,
    /// The interval is out of range.
    #[error("the RTC can be consulted every 3 seconds to every 24 hours")]
    Interval,
    /// The RTC failed.
    #[error(transparent)]
    Rtc(#[from] RtcError),
    /// The clock refused.
    #[error(transparent)]
    Clock(#[from] syncclock::Error),
}
