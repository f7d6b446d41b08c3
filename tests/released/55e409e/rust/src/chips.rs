//! A PC on virtual time: PIT, PIC, TSC, HPET, RTC and a 16550. Every access takes some time, and
//! what is not modelled reads as an empty bus.

use std::cell::{RefCell, RefMut};
use std::collections::VecDeque;
use std::rc::Rc;

use syncclock::{DateTime, Instant};
use syncclock_pc::Hardware;

pub const SECOND: u64 = 1_000_000_000;
pub const HPET: usize = 0xfed0_0000;
pub const COM2: u16 = 0x2f8;
const PIT_HZ: u128 = 1_193_182;

/// Channel 0 as a rate generator.
#[derive(Default)]
struct Pit {
    divisor: u64,
    loaded_at: u64,
    low_byte: Option<u8>,
    /// What reads will return, last first.
    latched: Vec<u8>,
    /// Periods whose interrupt has been taken.
    served: u64,
}

impl Pit {
    fn cycles(&self, now: u64) -> u64 {
        (u128::from(now - self.loaded_at) * PIT_HZ / u128::from(SECOND)) as u64
    }

    fn next_interrupt(&self) -> u64 {
        let cycles = u128::from((self.served + 1) * self.divisor);
        self.loaded_at + (cycles * u128::from(SECOND)).div_ceil(PIT_HZ) as u64
    }

    fn latch(&mut self, now: u64) {
        if self.latched.is_empty() {
            let count = self.divisor - self.cycles(now) % self.divisor;
            self.latched = (count as u16).to_be_bytes().into();
        }
    }

    fn write(&mut self, value: u8, now: u64) {
        let Some(low) = self.low_byte.take() else { return self.low_byte = Some(value) };
        self.divisor = u64::from(u16::from_le_bytes([low, value]).wrapping_sub(1)) + 1;
        (self.loaded_at, self.served) = (now, 0);
    }
}

/// An MC146818 that keeps 24 hours in BCD.
pub struct Rtc {
    registers: [u8; 128],
    index: usize,
    next_update: u64,
}

impl Rtc {
    /// Second, minute, hour, day, month, year and century.
    const TIME: [usize; 7] = [0, 2, 4, 7, 8, 9, 0x32];

    pub fn face(&self) -> Instant {
        let [second, minute, hour, day, month, year, century] =
            Self::TIME.map(|index| self.registers[index]).map(|bcd| bcd / 16 * 10 + bcd % 16);
        let date = (i32::from(century) * 100 + i32::from(year), month, day);
        DateTime::new(date, (hour, minute, second)).unwrap().to_instant()
    }

    pub fn show(&mut self, time: Instant) {
        let time = DateTime::from_instant(time).unwrap();
        let ((year, month, day), (hour, minute, second)) = (time.date(), time.time());
        let fields = [second, minute, hour, day, month, (year % 100) as u8, (year / 100) as u8];
        for (index, value) in Self::TIME.into_iter().zip(fields) {
            self.registers[index] = value / 10 * 16 + value % 10;
        }
        self.registers[6] = time.weekday() + 1;
    }

    fn run_to(&mut self, now: u64) {
        while self.next_update <= now {
            self.next_update += SECOND;
            if self.registers[0xb] & 0x80 == 0 {
                self.show(Instant::from_unix(self.face().unix_seconds() + 1));
                self.registers[0xc] |= 0x10 | (self.registers[0xb] & 0x10) << 3;
            }
        }
    }

    fn read(&mut self, now: u64) -> u8 {
        match self.index {
            0xa => self.registers[0xa] | u8::from(self.next_update - now < 244_000) << 7,
            0xc => std::mem::take(&mut self.registers[0xc]),
            index => self.registers[index],
        }
    }

    fn write(&mut self, value: u8, now: u64) {
        match self.index {
            0xa if value & 0x60 == 0x60 => self.next_update = u64::MAX,
            0xa if self.next_update == u64::MAX => self.next_update = now + SECOND / 2,
            0xc | 0xd => return,
            _ => {}
        }
        self.registers[self.index] = if self.index == 0xa { value & 0x7f } else { value };
    }
}

pub struct Chips {
    /// True nanoseconds since power came on.
    pub now: u64,
    pub rtc: Rtc,
    pub received: VecDeque<u8>,
    pub modem_status: u8,
    uart: [u8; 8],
    hpet_configuration: u32,
    pit: Pit,
}

pub enum Interrupt {
    Timer,
    Rtc,
}

impl Chips {
    /// Waits for an interrupt, until `end` at the latest.
    pub fn wait(&mut self, end: u64) -> Option<Interrupt> {
        loop {
            self.rtc.run_to(self.now);
            if self.now >= self.pit.next_interrupt() {
                self.pit.served = self.pit.cycles(self.now) / self.pit.divisor;
                return Some(Interrupt::Timer);
            } else if self.rtc.registers[0xc] & 0x80 != 0 {
                self.rtc.registers[0xc] &= !0x80;
                return Some(Interrupt::Rtc);
            } else if self.now >= end {
                return None;
            }
            self.now = self.pit.next_interrupt().min(self.rtc.next_update).min(end);
        }
    }
}

/// The machine with only what `Hardware` requires, and so with no HPET.
#[derive(Clone)]
pub struct Bus(Rc<RefCell<Chips>>);

impl Bus {
    pub fn new(time: Instant) -> Self {
        let mut rtc = Rtc { registers: [0; 128], index: 0, next_update: SECOND };
        (rtc.registers[0xa], rtc.registers[0xb], rtc.registers[0xd]) = (0x26, 0x02, 0x80);
        rtc.show(time);
        Self(Rc::new(RefCell::new(Chips {
            now: 0,
            rtc,
            received: VecDeque::new(),
            modem_status: 0,
            uart: [0; 8],
            hpet_configuration: 0,
            pit: Pit { divisor: 65_536, ..Pit::default() },
        })))
    }

    pub fn chips(&self) -> RefMut<'_, Chips> {
        self.after(0)
    }

    fn after(&self, nanos: u64) -> RefMut<'_, Chips> {
        let mut chips = self.0.borrow_mut();
        let now = chips.now + nanos;
        chips.now = now;
        chips.rtc.run_to(now);
        chips
    }
}

impl Hardware for Bus {
    fn inb(&self, port: u16) -> u8 {
        let chips = &mut *self.after(1000);
        match port {
            0x20 => (chips.now >= chips.pit.next_interrupt()).into(),
            0x21 | 0xa0 | 0xa1 => 0,
            0x40 => {
                chips.pit.latch(chips.now);
                chips.pit.latched.pop().unwrap()
            }
            0x71 => chips.rtc.read(chips.now),
            0x2f8 => chips.received.pop_front().unwrap_or(0),
            0x2fa if !chips.received.is_empty() => 0xc4,
            0x2fa => 0xc0 | u8::from(chips.modem_status & 0x0f == 0),
            0x2fd => 0x60 | u8::from(!chips.received.is_empty()),
            0x2fe => {
                let status = chips.modem_status;
                chips.modem_status &= 0xf0;
                status
            }
            0x2f9..=0x2ff => chips.uart[usize::from(port - COM2)],
            _ => 0xff,
        }
    }

    fn outb(&self, port: u16, value: u8) {
        let Chips { now, pit, rtc, uart, .. } = &mut *self.after(1000);
        match (port, value) {
            (0x40, _) => pit.write(value, *now),
            (0x43, 0x00..=0x0f) => pit.latch(*now),
            (0x43, 0x10..=0x3f) => (pit.low_byte, pit.latched) = (None, Vec::new()),
            (0x43, 0xc0..) if value & 0x02 != 0 => {
                if value & 0x20 == 0 {
                    pit.latch(*now);
                }
                pit.latched.extend((value & 0x10 == 0).then_some(0xb4));
            }
            (0x70, _) => rtc.index = usize::from(value & 0x7f),
            (0x71, _) => rtc.write(value, *now),
            (0x2f8..=0x2ff, _) => uart[usize::from(port - COM2)] = value,
            _ => {}
        }
    }

    fn tsc(&self) -> u64 {
        self.after(10).now * 3
    }

    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
        work()
    }
}

/// The same machine with a 64-bit HPET at 100 MHz.
pub struct WithHpet(pub Bus);

impl Hardware for WithHpet {
    fn inb(&self, port: u16) -> u8 {
        self.0.inb(port)
    }

    fn outb(&self, port: u16, value: u8) {
        self.0.outb(port, value);
    }

    fn tsc(&self) -> u64 {
        self.0.tsc()
    }

    fn without_interrupts<T>(&self, work: impl FnOnce() -> T) -> T {
        self.0.without_interrupts(work)
    }

    fn read_hpet(&self, address: usize) -> u32 {
        let chips = self.0.after(100);
        match address - HPET {
            0x00 => 0x8086_a201,
            0x04 => 10_000_000,
            0x10 => chips.hpet_configuration,
            0xf0 => (chips.now / 10) as u32,
            0xf4 => ((chips.now / 10) >> 32) as u32,
            _ => 0,
        }
    }

    fn write_hpet(&self, address: usize, value: u32) {
        if address == HPET + 0x10 {
            self.0.after(100).hpet_configuration = value;
        }
    }
}
