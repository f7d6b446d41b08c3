//! What is known of the chips. Each driver adds its own methods, and none touches a chip before
//! `init` has told it of that one.

use core::sync::atomic::{AtomicBool, AtomicU8, AtomicU16, AtomicU32};

use syncclock::system::internal::{Base, Shared};

use crate::counters::hpet::Hpet;
use crate::counters::pit::Pit;
use crate::counters::pm::Port;
use crate::counters::skew::Exchange;
use crate::hypervisor::Hypervisor;

/// The counters, the RTC and the timecode port.
#[cfg_attr(not(all(feature = "discipline", feature = "tsc")), allow(dead_code))]
pub struct Chipset<H> {
    pub(crate) hardware: H,
    pub(crate) pit: Pit,
    pub(crate) hpet: Hpet,
    pub(crate) pm: Port,
    pub(crate) hypervisor: Hypervisor,
    /// Of the HPET and the PM timer.
    pub(crate) bases: [Base; 2],
    pub(crate) exchange: Exchange,
    /// The divisor of the PIT's tick, or 0 if its interrupt does not come.
    pub(crate) divisor: AtomicU32,
    /// [`Chips::own_tick`](crate::Chips::own_tick).
    pub(crate) own_tick: AtomicBool,
    pub(crate) cmos: Cmos,
    /// The first port of the 16550, or 0; and the divisor of its speed.
    pub(crate) uart: (AtomicU16, AtomicU16),
}

/// The RTC. The clock's lock on its devices orders all of this.
pub(crate) struct Cmos {
    pub is_claimed: AtomicBool,
    /// 0 for none.
    pub century_register: AtomicU8,
    pub pivot_year: AtomicU16,
    pub nmi_masked: AtomicBool,
    /// The bit of the index that masks NMI, or 0 if the chip takes all eight for the register.
    pub nmi_bit: AtomicU8,
    /// A hypervisor emulates it.
    pub is_emulated: AtomicBool,
    /// The kernel takes IRQ 8.
    pub interrupts: AtomicBool,
    /// Whether a write can reset the divider, and the nanoseconds from that until the next update.
    pub restarts: AtomicBool,
    pub update_delay: AtomicU32,
    /// The Unix time of the last good reading.
    pub last: Shared,
}

impl<H> Chipset<H> {
    pub(crate) const fn new(hardware: H) -> Self {
        Self {
            hardware,
            pit: Pit::new(),
            hpet: Hpet::new(),
            pm: Port::new(),
            hypervisor: Hypervisor::new(),
            bases: [Base::new(), Base::new()],
            exchange: Exchange::new(),
            divisor: AtomicU32::new(0),
            own_tick: AtomicBool::new(false),
            cmos: Cmos {
                is_claimed: AtomicBool::new(false),
                century_register: AtomicU8::new(0),
                pivot_year: AtomicU16::new(0),
                nmi_masked: AtomicBool::new(false),
                nmi_bit: AtomicU8::new(0),
                is_emulated: AtomicBool::new(false),
                interrupts: AtomicBool::new(false),
                restarts: AtomicBool::new(false),
                update_delay: AtomicU32::new(0),
                last: Shared::new(),
            },
            uart: (AtomicU16::new(0), AtomicU16::new(0)),
        }
    }
}
