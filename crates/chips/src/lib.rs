//! A PC on virtual time, written from the data sheets: PIT, PIC, TSC, HPET, PM timer, MC146818
//! and a 16550 with a GPS receiver on it. Every access to a chip takes a microsecond. It may be
//! a guest of KVM or Hyper-V.
//!
//! ```
//! use syncclock::system::CounterKind;
//! use syncclock_chips::Pc;
//!
//! let pc = Pc::running("2024-06-01T12:00:00Z", CounterKind::Tsc);
//! pc.suspend(60.0);
//! assert!((pc.error() + 60.0).abs() < 0.001);
//! ```

mod bus;
mod gps;
mod hypervisor;
mod pc;
mod pit;
pub mod rtc;
mod uart;
mod units;

pub use bus::{Bus, COM2, Chips, HPET, PM_TIMER, tsc_at};
pub use gps::{Format, Gps, sentence};
pub use hypervisor::{HYPERVISOR_PAGE, Hypervisor, Vendor};
pub use pc::{Pc, Timer};
pub use pit::{PIT_HZ, Pit, pit_tick};
pub use uart::Uart;
pub use units::{SECOND, assert_near, seconds, utc};
