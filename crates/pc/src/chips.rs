//! What a kernel tells the clock of its PC.

use syncclock::system::{Config, CounterKind};
use syncclock::{Frequency, Span};

use crate::counters::pm::PmTimer;

/// A PC's chips. Start from [`Chips::new`], which suits any PC, set the fields that you know better,
/// and [`claim`](Self::claim) them for the clock.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Chips {
    /// The counter to use if it works. The default is the best that does.
    pub counter: Option<CounterKind>,
    /// Whether you will call `tick` from a timer of your own: at any rate, or only when `next_tick`
    /// says. The PIC and the PIT's channel 0 are left alone; channel 2 is used during `init` if
    /// nothing else can time the TSC. It needs the `tsc` feature.
    pub own_tick: bool,
    /// The PIT's input. The default is 1,193,182 Hz.
    pub pit_hz: u32,
    /// The TSC's frequency, if a bootloader knows it. It is checked like one from CPUID.
    pub tsc_frequency: Option<Frequency>,
    /// The virtual address at which the HPET's registers are mapped, uncached.
    pub hpet: Option<usize>,
    /// ACPI's PM timer, from the FADT.
    pub pm_timer: Option<PmTimer>,
    /// The virtual and the physical address of 4096 bytes of RAM that start a page, for the clock of
    /// KVM or Hyper-V. It is left alone on any other machine, and without the `hypervisor` feature.
    ///
    /// That clock states the TSC's frequency, and checks it in the HPET's place, unless
    /// [`counter`](Self::counter) names the HPET. KVM's also tells of pauses, and stands in for a
    /// CMOS that has no time.
    pub hypervisor_page: Option<(usize, u64)>,
    /// The CMOS register that holds the century, from ACPI's FADT.
    pub century_register: Option<u8>,
    /// Without a century register, the first of the RTC's hundred years. The default is 1970.
    pub pivot_year: u16,
    /// Whether you will call `rtc_interrupt` on IRQ 8. The RTC's second is then found to the latency
    /// of that interrupt, and otherwise to a tick. With [`own_tick`](Self::own_tick) the interrupt
    /// comes only while it is needed.
    pub rtc_interrupt: bool,
    /// How long after a write the RTC first updates. The default is the MC146818's 500 ms. AMD's
    /// RTC, whose second runs on through a write, does not use it.
    pub rtc_update_delay: Span,
    /// Whether you keep NMI masked through bit 7 of port 0x70.
    pub nmi_masked: bool,
    /// The first port of a 16550 with a GPS receiver on it, such as 0x2f8 for COM2. Call
    /// `receiver_interrupt` on its IRQ.
    pub timecode_port: Option<u16>,
    /// That port's speed. The default is 9600 baud.
    pub timecode_baud: u32,
}

/// [`Chips`] that the kernel has [given](Chips::claim) to the clock.
#[derive(Clone, Copy, Debug)]
pub struct Claimed(pub(crate) Chips);

impl Chips {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            counter: None,
            own_tick: false,
            pit_hz: 1_193_182,
            tsc_frequency: None,
            hpet: None,
            pm_timer: None,
            hypervisor_page: None,
            century_register: None,
            pivot_year: 1970,
            rtc_interrupt: false,
            rtc_update_delay: const { Span::from_millis(500) },
            nmi_masked: false,
            timecode_port: None,
            timecode_baud: 9600,
        }
    }

    /// Gives the chips to the clock, as a configuration for its `init`.
    ///
    /// # Safety
    ///
    /// From that `init` on:
    ///
    /// - The clock is used in ring 0.
    /// - Nothing else uses the CMOS ports, the timecode port, or channel 0 of the PIT unless
    ///   [`own_tick`](Self::own_tick) is set. [`Pc::read_cmos`](crate::Pc::read_cmos) and
    ///   `write_cmos` reach the CMOS's other bytes.
    /// - [`hpet`](Self::hpet), if set, must stay mapped. Nothing else stops or writes its counter.
    /// - [`pm_timer`](Self::pm_timer), if set, must be the port of the ACPI PM timer.
    /// - [`hypervisor_page`](Self::hypervisor_page), if set, names one page twice. It stays mapped
    ///   and writable, and nothing else uses it or the MSRs of the hypervisor's clock, until the
    ///   machine is reset.
    pub const unsafe fn claim(self) -> Config<Claimed> {
        Config::new(Claimed(self))
    }
}

impl Default for Chips {
    fn default() -> Self {
        Self::new()
    }
}
