//! The chips, as the drivers reach them.

use std::cell::{RefCell, RefMut};
use std::collections::VecDeque;
use std::rc::Rc;

use syncclock::{DateTime, Instant, Span};
use syncclock_pc::Hardware;

use crate::gps::Gps;
use crate::pit::Pit;
use crate::rtc::Rtc;
use crate::units::SECOND;

/// The HPET's address.
pub const HPET: usize = 0xfed0_0000;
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
    /// The 8254.
    pub pit: Pit,
    /// The MC146818.
    pub rtc: Rtc,
    /// The TSC as a function of `now`.
    pub tsc: Box<dyn Fn(u64) -> u64>,
    /// The HPET's count as a function of `now`.
    pub hpet: Box<dyn Fn(u64) -> u64>,
    /// Whether that has 64 bits.
    pub hpet_is_wide: bool,
    /// An SMI: at this time, this many nanoseconds vanish.
    pub smi: Option<(u64, u64)>,
    /// The receiver on COM2.
    pub gps: Option<Gps>,
    /// Bytes that wait in the 16550.
    pub received: VecDeque<u8>,
    /// Its modem status register: 0x88 when DCD has risen.
    pub modem_status: u8,
    scratch: u8,
}

impl Chips {
    pub(crate) fn true_time(&self, now: u64) -> Instant {
        self.origin + Span::from_nanos(now as i64)
    }

    /// When the receiver may next have something to say.
    pub(crate) fn next_output(&self, after: u64) -> u64 {
        self.gps.map_or(u64::MAX, |gps| after + gps.quiet_for(self.true_time(after)))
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
    pub(crate) fn new(time: DateTime) -> Self {
        Self(Rc::new(RefCell::new(Chips {
            now: 0,
            origin: time.to_instant(),
            pit: Pit::new(),
            rtc: Rtc::new(time),
            tsc: Box::new(tsc_at),
            hpet: Box::new(|now| 0xffff_0000 + now / 10),
            hpet_is_wide: true,
            smi: None,
            gps: None,
            received: VecDeque::new(),
            modem_status: 0,
            scratch: 0,
        })))
    }

    pub(crate) fn chips(&self) -> RefMut<'_, Chips> {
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
            0x20 => chips.pit.is_interrupting(chips.now).into(),
            0x40 => chips.pit.read(),
            0x71 => chips.rtc.read(chips.now),
            0x2f8 => chips.received.pop_front().unwrap(),
            0x2fd => (!chips.received.is_empty()).into(),
            0x2fe => {
                let status = chips.modem_status;
                chips.modem_status &= 0xf0;
                status
            }
            0x2ff => chips.scratch,
            _ => 0xff,
        }
    }

    fn outb(&self, port: u16, value: u8) {
        let Chips { pit, rtc, now, scratch, .. } = &mut *self.access();
        match port {
            0x40 => pit.write(value, *now),
            0x43 => pit.command(value, *now),
            0x70 => rtc.select(value),
            0x71 => rtc.write(value, *now),
            0x2ff => *scratch = value,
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
        let chips = self.0.borrow();
        match address - HPET {
            0x00 => u32::from(chips.hpet_is_wide) << 13,
            0x04 => 10_000_000,
            0xf0 => (chips.hpet)(chips.now) as u32,
            0xf4 if chips.hpet_is_wide => ((chips.hpet)(chips.now) >> 32) as u32,
            _ => 0,
        }
    }
}
