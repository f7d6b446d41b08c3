//! The chips, as the drivers reach them.

use std::cell::{RefCell, RefMut};
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use syncclock::{DateTime, Instant, Span};
use syncclock_pc::Hardware;

use crate::gps::Gps;
use crate::hypervisor::Hypervisor;
use crate::pit::Pit;
use crate::rtc::Rtc;
use crate::uart::Uart;
use crate::units::SECOND;

/// The HPET's address.
pub const HPET: usize = 0xfed0_0000;
/// The PM timer's port.
pub const PM_TIMER: u16 = 0x608;
/// The port of the 16550.
pub const COM2: u16 = 0x2f8;

/// What a sound TSC shows.
pub fn tsc_at(now: u64) -> u64 {
    (u128::from(now) * 2_995_123_457 / u128::from(SECOND)) as u64
}

/// The state of the hardware.
pub struct Chips {
    /// True nanoseconds awake.
    pub now: u64,
    /// True UTC less `now`. A suspend moves it, and a test moves it for a leap second.
    pub origin: Instant,
    /// The 8254's channel 0.
    pub pit: Pit,
    /// Its channel 2, and port 0x61, whose bit 0 is that one's gate.
    pub speaker: (Pit, u8),
    /// Whether anything answers on the 8254's ports.
    pub has_pit: bool,
    /// Whether anything answers on the 8259's.
    pub has_pic: bool,
    /// IRQ 0 comes through the I/O APIC, so the 8259 shows it as requested for ever.
    pub io_apic: bool,
    /// IRQ 0 has been acknowledged, and has had no end of interrupt.
    pub in_service: bool,
    /// Writes to the 8259.
    pub pic_writes: u32,
    reads_in_service: bool,
    /// What CPUID gives. Other leaves are zero.
    pub cpuid: BTreeMap<u32, [u32; 4]>,
    /// The PM timer's count as a function of `now`.
    pub pm_timer: Box<dyn Fn(u64) -> u64>,
    /// How many bits of that it shows.
    pub pm_timer_bits: u32,
    /// The HPET's configuration: bit 0 lets it count, and bit 1 takes IRQ 0 and IRQ 8 away.
    pub hpet_configuration: u32,
    /// The MC146818.
    pub rtc: Rtc,
    /// The TSC as a function of `now`.
    pub tsc: Box<dyn Fn(u64) -> u64>,
    /// The HPET's count as a function of `now`.
    pub hpet: Box<dyn Fn(u64) -> u64>,
    /// Whether that has 64 bits.
    pub hpet_is_wide: bool,
    /// The host, if this is a guest.
    pub hypervisor: Option<Hypervisor>,
    /// An SMI: at this time, this many nanoseconds vanish.
    pub smi: Option<(u64, u64)>,
    /// The receiver on COM2.
    pub gps: Option<Gps>,
    /// Bytes that wait in the 16550.
    pub received: VecDeque<u8>,
    /// Its modem status register: 0x88 when DCD has risen.
    pub modem_status: u8,
    /// Its settings.
    pub uart: Uart,
}

impl Chips {
    /// True UTC at so many nanoseconds awake.
    pub fn true_time(&self, now: u64) -> Instant {
        self.origin + Span::from_nanos(now as i64)
    }

    /// When the receiver may next have something to say.
    pub(crate) fn next_output(&self, after: u64) -> u64 {
        self.gps.map_or(u64::MAX, |gps| after + gps.quiet_for(self.true_time(after)))
    }

    /// The host, and the time and the TSC after an access to it.
    fn host(&mut self) -> (&mut Hypervisor, u64, u64) {
        self.now += 20;
        let tsc = (self.tsc)(self.now);
        (self.hypervisor.as_mut().expect("there is no hypervisor"), self.now, tsc)
    }

    pub(crate) fn receive(&mut self, at: u64) {
        let Some((pulse, bytes)) = self.gps.map(|gps| gps.output(self.true_time(at))) else {
            return;
        };
        self.modem_status |= if pulse { 0x88 } else { 0 };
        self.received.extend(bytes);
    }
}

/// The [`Hardware`] of a modelled PC.
#[derive(Clone)]
pub struct Bus(Rc<RefCell<Chips>>);

impl Bus {
    /// Chips that are switched on at `time`, which the RTC shows.
    pub fn new(time: DateTime) -> Self {
        Self(Rc::new(RefCell::new(Chips {
            now: 0,
            origin: time.to_instant(),
            pit: Pit::new(),
            speaker: (Pit::new(), 0),
            has_pit: true,
            has_pic: true,
            io_apic: false,
            in_service: false,
            pic_writes: 0,
            reads_in_service: false,
            cpuid: BTreeMap::new(),
            pm_timer: Box::new(|now| (u128::from(now) * 3_579_545 / u128::from(SECOND)) as u64),
            pm_timer_bits: 24,
            hpet_configuration: 0,
            rtc: Rtc::new(time),
            tsc: Box::new(tsc_at),
            hpet: Box::new(|now| 0xffff_0000 + now / 10),
            hpet_is_wide: true,
            hypervisor: None,
            smi: None,
            gps: None,
            received: VecDeque::new(),
            modem_status: 0,
            uart: Uart::default(),
        })))
    }

    /// The hardware. Let go of it before using the clock.
    pub fn chips(&self) -> RefMut<'_, Chips> {
        self.0.borrow_mut()
    }

    fn access(&self) -> RefMut<'_, Chips> {
        let mut chips = self.chips();
        let now = chips.now;
        chips.now += 1000 + chips.smi.take_if(|smi| smi.0 <= now).map_or(0, |smi| smi.1);
        let now = chips.now;
        chips.rtc.run_to(now);
        chips
    }
}

impl Hardware for Bus {
    fn inb(&self, port: u16) -> u8 {
        let chips = &mut *self.access();
        match port {
            0x20 if !chips.has_pic => 0xff,
            0x20 if chips.reads_in_service => (chips.in_service && !chips.io_apic).into(),
            0x20 => (chips.io_apic || chips.pit.is_interrupting(chips.now)).into(),
            0x40 if chips.has_pit => chips.pit.read(),
            0x42 if chips.has_pit => chips.speaker.0.read(),
            0x61 => chips.speaker.1,
            0x71 => chips.rtc.read(chips.now),
            0x2f8 => {
                chips.uart.loses_edge &= chips.received.len() > 1;
                chips.received.pop_front().unwrap()
            }
            0x2fd => (!chips.received.is_empty()).into(),
            0x2fe => {
                let status = chips.modem_status;
                chips.modem_status &= 0xf0;
                status
            }
            0x2ff => chips.uart.scratch,
            _ => 0xff,
        }
    }

    fn outb(&self, port: u16, value: u8) {
        let Chips { pit, speaker, rtc, now, uart, pic_writes, reads_in_service, .. } =
            &mut *self.access();
        speaker.0.gated = speaker.1 & 1 == 0;
        match port {
            0x20 => (*pic_writes, *reads_in_service) = (*pic_writes + 1, value == 0x0b),
            0x40 => pit.write(value, *now),
            0x42 => speaker.0.write(value, *now),
            0x43 if value >> 6 == 2 => speaker.0.command(value & 0x3f, *now),
            0x43 => pit.command(value, *now),
            0x61 => speaker.1 = value,
            0x70 => rtc.select(value),
            0x71 => rtc.write(value, *now),
            0x2f8..=0x2ff => uart.write((port - COM2).into(), value),
            _ => {}
        }
    }

    fn tsc(&self) -> u64 {
        let chips = self.0.borrow();
        (chips.tsc)(chips.now)
    }

    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
        work()
    }

    fn read_hpet(&self, address: usize) -> u32 {
        let chips = self.access();
        let count = if chips.hpet_configuration & 1 == 0 { 0 } else { (chips.hpet)(chips.now) };
        match address - HPET {
            0x00 => u32::from(chips.hpet_is_wide) << 13,
            0x04 => 10_000_000,
            0x10 => chips.hpet_configuration,
            0xf0 => count as u32,
            0xf4 if chips.hpet_is_wide => (count >> 32) as u32,
            _ => 0,
        }
    }

    fn write_hpet(&self, address: usize, value: u32) {
        assert_eq!(address - HPET, 0x10, "only the configuration may be written");
        self.chips().hpet_configuration = value;
    }

    fn inl(&self, port: u16) -> u32 {
        let chips = self.access();
        let count = (chips.pm_timer)(chips.now) % (1 << chips.pm_timer_bits);
        if port == PM_TIMER { count as u32 } else { u32::MAX }
    }

    fn read_msr(&self, register: u32) -> u64 {
        let chips = &mut *self.access();
        let (host, now, _) = chips.host();
        host.read_msr(register, now)
    }

    fn write_msr(&self, register: u32, value: u64) {
        let chips = &mut *self.access();
        let (origin, (host, now, tsc)) = (chips.origin, chips.host());
        host.write_msr(register, value, (now, tsc), origin);
    }

    fn read_page(&self, address: usize) -> u32 {
        let chips = &mut *self.chips();
        let (host, now, tsc) = chips.host();
        host.read(address, now, tsc)
    }

    fn write_page(&self, address: usize, value: u8) {
        self.chips().host().0.write(address, value);
    }

    fn cpuid(&self, leaf: u32) -> [u32; 4] {
        self.chips().cpuid.get(&leaf).copied().unwrap_or_default()
    }
}
