use syncclock::{Frequency, Instant, Span};

use crate::counters::kind::CounterKind;
use crate::counters::pm::PmTimer;

/// What [`PcClock::init`](crate::PcClock::init) needs to know. Start from [`Config::new`], which
/// suits any PC, and set the fields that you know better.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The PIT's divisor, 12 to 65536. The default, 65536, ticks at 18.2 Hz.
    pub divisor: u32,
    /// The PIT's input. The default is 1,193,182 Hz.
    pub pit_hz: u32,
    /// The counter to use if it works. The default is the best that does.
    pub counter: Option<CounterKind>,
    /// The virtual address at which the HPET's registers are mapped, uncached.
    pub hpet: Option<usize>,
    /// The CMOS register that holds the century, from ACPI's FADT.
    pub century_register: Option<u8>,
    /// Without a century register, the first of the RTC's hundred years. The default is 1970.
    pub pivot_year: u16,
    /// The earliest time to believe, and the time to start from without a good RTC. The default
    /// is the start of 1990.
    pub backstop: Instant,
    /// A time known to have passed, such as the root file system's last write. An RTC more than
    /// two days before it is not trusted.
    pub base_time: Option<Instant>,
    /// Whether you will call [`rtc_interrupt`](crate::PcClock::rtc_interrupt) on IRQ 8. The RTC's
    /// second is then found to the latency of that interrupt, and otherwise to a tick. With
    /// [`own_tick`](Self::own_tick) the interrupt comes only while it is needed.
    pub rtc_interrupt: bool,
    /// How long after a write the RTC first updates. The default is the MC146818's 500 ms. AMD's
    /// RTC, whose second runs on through a write, does not use it.
    pub rtc_update_delay: Span,
    /// Whether you keep NMI masked through bit 7 of port 0x70.
    pub nmi_masked: bool,
    /// The first port of a 16550 with a GPS receiver on it, such as 0x2f8 for COM2. Call
    /// `serial_interrupt` on its IRQ.
    pub timecode_port: Option<u16>,
    /// That port's speed. The default is 9600 baud.
    pub timecode_baud: u32,
    /// Whether you will call [`tick`](crate::PcClock::tick) from a timer of your own: at any rate,
    /// or only when [`next_tick`](crate::PcClock::next_tick) says. The divisor then only gives the
    /// nominal tick. The PIC and the PIT's channel 0 are left alone; channel 2 is used during
    /// `init` if nothing else can time the TSC. It needs the `tsc` feature.
    pub own_tick: bool,
    /// The TSC's frequency, if a bootloader knows it. It is checked like one from CPUID.
    pub tsc_frequency: Option<Frequency>,
    /// ACPI's PM timer, from the FADT.
    pub pm_timer: Option<PmTimer>,
    /// The time to start from without a good RTC, such as UEFI's. One before the backstop or after
    /// the year 10000 is passed over.
    pub time: Option<Instant>,
}

impl Config {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            divisor: 65_536,
            pit_hz: 1_193_182,
            counter: None,
            hpet: None,
            century_register: None,
            pivot_year: 1970,
            backstop: Instant::from_unix(631_152_000),
            base_time: None,
            rtc_interrupt: false,
            rtc_update_delay: const { Span::from_millis(500) },
            nmi_masked: false,
            timecode_port: None,
            timecode_baud: 9600,
            own_tick: false,
            tsc_frequency: None,
            pm_timer: None,
            time: None,
        }
    }

    pub(crate) const fn tick(&self) -> Span {
        Span::from_ratio(self.divisor, self.pit_hz)
    }

    /// The same, with the divisor that ticks nearest to `hertz`, 19 to 100,000.
    pub const fn with_tick_rate(mut self, hertz: u32) -> Self {
        self.divisor = match self.pit_hz.saturating_add(hertz / 2).checked_div(hertz) {
            Some(divisor) => divisor,
            None => 0,
        };
        self
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}
