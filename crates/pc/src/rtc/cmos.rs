//! The MC146818's registers.

use syncclock::{DateTime, Instant};

use crate::config::Config;
use crate::error::RtcError;
use crate::hardware::Hardware;

const INDEX: u16 = 0x70;
const DATA: u16 = 0x71;
const MASK_NMI: u8 = 0x80;

const SECONDS: u8 = 0x00;
/// Second, minute, hour, day, month and year.
const TIME: [u8; 6] = [SECONDS, 0x02, 0x04, 0x07, 0x08, 0x09];
const PM: u8 = 0x80;

const A: u8 = 0x0a;
const UPDATING: u8 = 0x80;
const DIVIDER_RESET: u8 = 0x60;

const B: u8 = 0x0b;
const SET: u8 = 0x80;
const UPDATE_INTERRUPT: u8 = 0x10;
const BINARY: u8 = 0x04;
const HOURS_24: u8 = 0x02;

const C: u8 = 0x0c;
const D: u8 = 0x0d;
const BATTERY_GOOD: u8 = 0x80;

/// How often to look while the chip updates, which takes up to 2.3 ms. A look takes 2 µs on a real
/// bus, and a few nanoseconds of an emulator's virtual time.
const PATIENCE: u32 = 200_000;

pub struct Cmos {
    century_register: Option<u8>,
    pivot_year: i32,
    pub nmi_masked: bool,
}

impl Cmos {
    pub(super) const NEW: Self = Self { century_register: None, pivot_year: 0, nmi_masked: false };

    pub(super) fn new(config: &Config) -> Self {
        Self {
            // ACPI writes 0 for none, and the registers up to D are the clock's own.
            century_register: config
                .century_register
                .filter(|register| (D + 1..0x80).contains(register)),
            pivot_year: config.pivot_year.into(),
            nmi_masked: config.nmi_masked,
        }
    }

    fn select(&self, hardware: &impl Hardware, register: u8) {
        hardware.outb(INDEX, register | if self.nmi_masked { MASK_NMI } else { 0 });
    }

    fn get(&self, hardware: &impl Hardware, register: u8) -> u8 {
        self.select(hardware, register);
        hardware.inb(DATA)
    }

    fn set(&self, hardware: &impl Hardware, register: u8, value: u8) {
        self.select(hardware, register);
        hardware.outb(DATA, value);
    }

    /// An empty bus reads as all ones.
    fn check_present(&self, hardware: &impl Hardware) -> Result<(), RtcError> {
        let absent = self.get(hardware, A) & self.get(hardware, D) == 0xff;
        if absent { Err(RtcError::Absent) } else { Ok(()) }
    }

    pub(super) fn check_battery(&self, hardware: &impl Hardware) -> Result<(), RtcError> {
        if self.get(hardware, D) & BATTERY_GOOD == 0 { Err(RtcError::Battery) } else { Ok(()) }
    }

    pub(super) fn enable_update_interrupt(&self, hardware: &impl Hardware) {
        self.set(hardware, B, self.get(hardware, B) | UPDATE_INTERRUPT);
        self.acknowledge(hardware);
    }

    /// Clears the interrupt, and says whether an update has ended.
    pub(super) fn acknowledge(&self, hardware: &impl Hardware) -> bool {
        self.get(hardware, C) & UPDATE_INTERRUPT != 0
    }

    /// The seconds register as it stands, unless the chip is updating.
    pub(super) fn glance(&self, hardware: &impl Hardware) -> Option<u8> {
        (self.get(hardware, A) & UPDATING == 0).then(|| self.get(hardware, SECONDS))
    }

    /// The time on the chip's face, taken as UTC.
    #[inline(never)]
    pub(super) fn read(&self, hardware: &impl Hardware) -> Result<Instant, RtcError> {
        self.check_present(hardware)?;
        let format = self.get(hardware, B);
        if format & SET != 0 || self.get(hardware, A) & DIVIDER_RESET == DIVIDER_RESET {
            return Err(RtcError::Stopped);
        }
        // A clear update flag promises only 244 µs, and an SMI can take longer. Two passes that
        // agree were not torn, and an update spoils at most two comparisons.
        let mut last = self.registers(hardware)?;
        for _ in 0..4 {
            let registers = self.registers(hardware)?;
            if core::mem::replace(&mut last, registers) == registers {
                return self.decode(registers, format).ok_or(RtcError::Invalid);
            }
        }
        Err(RtcError::Invalid)
    }

    fn registers(&self, hardware: &impl Hardware) -> Result<([u8; 6], Option<u8>), RtcError> {
        (0..PATIENCE).find(|_| self.get(hardware, A) & UPDATING == 0).ok_or(RtcError::Stopped)?;
        let get = |register| self.get(hardware, register);
        Ok((TIME.map(get), self.century_register.map(get)))
    }

    fn decode(&self, (time, century): ([u8; 6], Option<u8>), format: u8) -> Option<Instant> {
        let number = |byte: u8| match format & BINARY {
            0 => (byte & 0xf < 10 && byte < 0xa0).then(|| (byte >> 4) * 10 + (byte & 0xf)),
            _ => (byte < 100).then_some(byte),
        };
        let [second, minute, hour, day, month, year] = time;
        let hour = match format & HOURS_24 {
            0 => {
                let on_dial = number(hour & !PM).filter(|hour| (1..=12).contains(hour))?;
                on_dial % 12 + if hour & PM == 0 { 0 } else { 12 }
            }
            _ => number(hour)?,
        };
        let year = i32::from(number(year)?);
        let year = match century {
            Some(century) => i32::from(number(century)?) * 100 + year,
            None => self.pivot_year + (year - self.pivot_year).rem_euclid(100),
        };
        let time = (hour, number(minute)?, number(second).filter(|&second| second < 60)?);
        Some(DateTime::new((year, number(month)?, number(day)?), time).ok()?.to_instant())
    }
}

#[cfg(feature = "rtc-sync")]
impl Cmos {
    pub fn storable(&self, hardware: &impl Hardware, time: Instant) -> Result<DateTime, RtcError> {
        self.check_present(hardware)?;
        let years = match self.century_register {
            Some(_) => 0..10_000,
            None => self.pivot_year..self.pivot_year + 100,
        };
        let time = DateTime::from_instant(time).ok();
        time.filter(|time| years.contains(&time.date().0)).ok_or(RtcError::Year)
    }

    /// Stores a whole second, and restarts the chip's divider.
    #[inline(never)]
    pub(super) fn write(&self, hardware: &impl Hardware, time: Instant) -> Result<(), RtcError> {
        const DIVIDER_32_KHZ: u8 = 0x20;

        let (time, a) = (self.storable(hardware, time)?, self.get(hardware, A));
        // The second restarts only if SET is cleared before the divider is released.
        self.store(hardware, &time, || self.set(hardware, A, a | DIVIDER_RESET));
        self.set(hardware, A, (a & !DIVIDER_RESET) | DIVIDER_32_KHZ);
        Ok(())
    }

    /// Stores a whole second while the divider runs on. An update that falls due meanwhile is
    /// lost, so the time for this is just after one.
    #[inline(never)]
    pub(super) fn write_keeping_phase(
        &self,
        hardware: &impl Hardware,
        time: Instant,
    ) -> Result<(), RtcError> {
        self.storable(hardware, time).map(|time| self.store(hardware, &time, || {}))
    }

    /// Holds off updates, calls `held`, and stores the time in the chip's own format.
    fn store(&self, hardware: &impl Hardware, time: &DateTime, held: impl FnOnce()) {
        const WEEKDAY: u8 = 0x06;

        let ((year, month, day), (hour, minute, second)) = (time.date(), time.time());
        let format = self.get(hardware, B) & !SET;
        let byte = |n: u8| if format & BINARY == 0 { ((n / 10) << 4) | (n % 10) } else { n };
        let hour = match format & HOURS_24 {
            0 => byte((hour + 11) % 12 + 1) | if hour < 12 { 0 } else { PM },
            _ => byte(hour),
        };
        let year_byte = byte((year % 100) as u8);
        let values = [byte(second), byte(minute), hour, byte(day), byte(month), year_byte];

        self.set(hardware, B, format | SET);
        held();
        for (register, value) in TIME.into_iter().zip(values) {
            self.set(hardware, register, value);
        }
        self.set(hardware, WEEKDAY, time.weekday() + 1);
        if let Some(register) = self.century_register {
            self.set(hardware, register, byte((year / 100) as u8));
        }
        self.set(hardware, B, format);
    }
}
