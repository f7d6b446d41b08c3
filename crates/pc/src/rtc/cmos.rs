//! The MC146818's registers.

use core::cell::Cell;

use syncclock::rtc::{Chip, RtcError, Second};
use syncclock::{DateTime, Instant, Span};

use super::face::{BINARY, FIRST_YEAR, Face, HOURS_24};
use crate::config::Config;
use crate::hardware::Hardware;

const INDEX: u16 = 0x70;
const DATA: u16 = 0x71;
const MASK_NMI: u8 = 0x80;

const SECONDS: u8 = 0x00;
/// Second, minute, hour, day, month and year.
const TIME: [u8; 6] = [SECONDS, 0x02, 0x04, 0x07, 0x08, 0x09];
const WEEKDAY: u8 = 0x06;

const A: u8 = 0x0a;
const UPDATING: u8 = 0x80;
const DIVIDER_RESET: u8 = 0x60;
const DIVIDER_32_KHZ: u8 = 0x20;
const PERIODIC_RATE: u8 = 0x0f;

const B: u8 = 0x0b;
const SET: u8 = 0x80;
const UPDATE_INTERRUPT: u8 = 0x10;

const C: u8 = 0x0c;
const D: u8 = 0x0d;
const BATTERY_GOOD: u8 = 0x80;

/// How often to look while the chip updates, which takes up to 2.3 ms. A look takes 2 µs on a real
/// bus, and a few nanoseconds of an emulator's virtual time.
const PATIENCE: u32 = 200_000;

const HALF_A_DAY: i64 = 12 * 3600;

/// What is known about the chip.
pub struct Cmos {
    century_register: Option<u8>,
    pivot_year: i32,
    pub nmi_masked: bool,
    /// The kernel takes IRQ 8, and would rather not while it is not needed.
    pub interrupts: bool,
    rests: bool,
    /// From a write until the next update, if the divider can be reset.
    update_delay: Option<Span>,
    /// The Unix time of the last good reading.
    last: Cell<i64>,
}

impl Cmos {
    pub const fn unknown() -> Self {
        Self {
            century_register: None,
            pivot_year: 0,
            nmi_masked: false,
            interrupts: false,
            rests: false,
            update_delay: None,
            last: Cell::new(0),
        }
    }

    pub fn configure(&mut self, hardware: &impl Hardware, config: &Config) {
        // ACPI writes 0 for none, and the registers up to D are the clock's own.
        self.century_register = config.century_register.filter(|it| (D + 1..0x80).contains(it));
        (self.pivot_year, self.nmi_masked) = (config.pivot_year.into(), config.nmi_masked);
        self.interrupts = config.rtc_interrupt;
        self.rests = cfg!(feature = "tsc") && config.own_tick;
        if cfg!(feature = "rtc-sync") && !has_amd_chipset(hardware) {
            self.update_delay = Some(config.rtc_update_delay);
        }
    }

    pub fn on<'a, H>(&'a self, hardware: &'a H) -> Wired<'a, H> {
        Wired { cmos: self, hardware }
    }
}

/// AMD's RTC cannot reset its divider: two of those bits are reserved, and the third chooses a bank
/// of its RAM. A hypervisor's RTC is an MC146818 on any processor.
fn has_amd_chipset(hardware: &impl Hardware) -> bool {
    let (vendor, is_guest) = (hardware.cpuid(0)[1], hardware.cpuid(1)[2] & 1 << 31 != 0);
    matches!(&vendor.to_le_bytes(), b"Auth" | b"Hygo") && !is_guest
}

/// The chip on its ports.
pub struct Wired<'a, H> {
    cmos: &'a Cmos,
    hardware: &'a H,
}

impl<H: Hardware> Wired<'_, H> {
    fn select(&self, register: u8) {
        self.hardware.outb(INDEX, register | if self.cmos.nmi_masked { MASK_NMI } else { 0 });
    }

    fn get(&self, register: u8) -> u8 {
        self.select(register);
        self.hardware.inb(DATA)
    }

    fn set(&self, register: u8, value: u8) {
        self.select(register);
        self.hardware.outb(DATA, value);
    }

    /// An empty bus reads as all ones.
    fn check_present(&self) -> Result<(), RtcError> {
        if self.get(A) & self.get(D) == 0xff { Err(RtcError::Absent) } else { Ok(()) }
    }

    /// Clears the interrupt, and says whether an update has ended.
    pub fn acknowledge(&self) -> bool {
        self.get(C) & UPDATE_INTERRUPT != 0
    }

    /// A clear update flag promises only 244 µs, and an SMI can take longer. Two passes that agree
    /// were not torn, and an update spoils at most two comparisons.
    fn face(&self) -> Result<Face, RtcError> {
        let mut last = None;
        for _ in 0..5 {
            (0..PATIENCE).find(|_| self.get(A) & UPDATING == 0).ok_or(RtcError::Stopped)?;
            let get = |register| self.get(register);
            let face =
                Face { time: TIME.map(get), century: self.cmos.century_register.map_or(0, get) };
            if last.replace(face) == Some(face) {
                return Ok(face);
            }
        }
        Err(RtcError::Invalid)
    }

    /// Holds off updates, calls `held`, and stores the time in the chip's own format.
    #[inline(never)]
    fn store(&self, time: Instant, held: impl FnOnce()) -> Result<(), RtcError> {
        let date = DateTime::from_instant(time).map_err(|_| RtcError::Year)?;
        let format = self.get(B) & !SET;
        let face = Face::encode(&date, format);
        self.set(B, format | SET);
        held();
        for (&register, &value) in TIME.iter().zip(&face.time) {
            self.set(register, value);
        }
        self.set(WEEKDAY, date.weekday() + 1);
        if let Some(register) = self.cmos.century_register {
            self.set(register, face.century);
        }
        self.set(B, format);
        self.cmos.last.set(time.unix_seconds());
        Ok(())
    }
}

impl<H: Hardware> Chip for Wired<'_, H> {
    #[inline(never)]
    fn read(&self) -> Result<Instant, RtcError> {
        self.check_present()?;
        let (a, format) = (self.get(A), self.get(B));
        if format & SET != 0 || a & DIVIDER_RESET == DIVIDER_RESET {
            return Err(RtcError::Stopped);
        }
        let face = self.face()?;
        let date = face.decode(format, self.cmos.pivot_year).ok_or(RtcError::Invalid)?;
        let mut time = date.to_instant().unix_seconds();
        // Firmware leaves a periodic rate. Without one, nobody may have set the format either.
        if (a & PERIODIC_RATE) | (format & (HOURS_24 | BINARY)) == 0 && face.is_at_twelve() {
            // It is noon if midnight has been seen to be over.
            if !(1..=HALF_A_DAY).contains(&(self.cmos.last.get() - time)) {
                return Err(RtcError::Ambiguous);
            }
            time += HALF_A_DAY;
        }
        self.cmos.last.set(time);
        Ok(Instant::from_unix(time))
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        if self.cmos.update_delay.is_none() {
            return self.write_keeping_phase(time);
        }
        // The second restarts only if SET is cleared before the divider is released.
        let a = self.get(A);
        self.store(time, || self.set(A, a | DIVIDER_RESET))?;
        self.set(A, (a & !DIVIDER_RESET) | DIVIDER_32_KHZ);
        Ok(())
    }

    #[inline(never)]
    fn can_hold(&self, time: Instant) -> Result<(), RtcError> {
        self.check_present()?;
        let years = match self.cmos.century_register {
            Some(_) => FIRST_YEAR..10_000,
            None => self.cmos.pivot_year..self.cmos.pivot_year + 100,
        };
        let holds = DateTime::from_instant(time).is_ok_and(|time| years.contains(&time.date().0));
        if holds { Ok(()) } else { Err(RtcError::Year) }
    }

    fn second(&self) -> Second {
        self.cmos.update_delay.map_or(Second::RunsOn, Second::Restarts)
    }

    /// The divider runs on, and an update that falls due meanwhile is lost.
    fn write_keeping_phase(&self, time: Instant) -> Result<(), RtcError> {
        self.store(time, || {})
    }

    fn glance(&self) -> Option<u8> {
        (self.get(A) & UPDATING == 0).then(|| self.get(SECONDS))
    }

    fn has_lost_power(&self) -> bool {
        self.get(D) & BATTERY_GOOD == 0
    }

    #[inline(never)]
    fn listen(&self) -> bool {
        if self.cmos.interrupts {
            // A flag that is left from an earlier update would interrupt at once.
            self.acknowledge();
            self.set(B, self.get(B) | UPDATE_INTERRUPT);
        }
        self.cmos.interrupts
    }

    fn stop_listening(&self) {
        if self.cmos.rests {
            self.set(B, self.get(B) & !UPDATE_INTERRUPT);
        }
    }
}
