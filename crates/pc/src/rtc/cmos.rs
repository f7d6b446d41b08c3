//! The MC146818's registers.

use core::sync::atomic::Ordering::Relaxed;

use syncclock::rtc::{Chip, RtcError, Second};
use syncclock::{DateTime, Instant, Span};

use super::face::{BINARY, FIRST_YEAR, Face, HOURS_24};
use crate::chips::Chips;
use crate::chipset::Chipset;
use crate::hardware::{Hardware, is_guest};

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

const RAM: core::ops::Range<u8> = D + 1..0x80;

/// How often to look while the chip updates, which takes up to 2.3 ms. A look takes 2 µs on a real
/// bus, and a few nanoseconds of an emulator's virtual time.
const PATIENCE: u32 = 200_000;

const HALF_A_DAY: i64 = 12 * 3600;

/// AMD's RTC cannot reset its divider: two of those bits are reserved, and the third chooses a bank
/// of its RAM. A hypervisor's RTC is an MC146818 on any processor.
fn has_amd_chipset(hardware: &impl Hardware) -> bool {
    matches!(&hardware.cpuid(0)[1].to_le_bytes(), b"Auth" | b"Hygo") && !is_guest(hardware)
}

/// cloud-hypervisor's RTC takes the bit that masks NMI for part of the register's number, and then
/// shows its RAM. That reads as a dead battery, which no emulated chip has.
fn misreads_nmi_bit(hardware: &impl Hardware) -> bool {
    let has_power = |index| {
        hardware.outb(INDEX, index);
        hardware.inb(DATA) & BATTERY_GOOD != 0
    };
    !has_power(D | MASK_NMI) && has_power(D)
}

impl<H: Hardware> Chipset<H> {
    pub(crate) fn claim_cmos(&self, chips: &Chips) {
        // ACPI writes 0 for none, and the registers up to D are the clock's own.
        let century_register = chips.century_register.filter(|it| RAM.contains(it));
        let cmos = &self.cmos;
        cmos.century_register.store(century_register.unwrap_or(0), Relaxed);
        cmos.pivot_year.store(chips.pivot_year, Relaxed);
        cmos.nmi_masked.store(chips.nmi_masked, Relaxed);
        let is_emulated = is_guest(&self.hardware);
        cmos.is_emulated.store(is_emulated, Relaxed);
        let has_nmi_bit = !(is_emulated && misreads_nmi_bit(&self.hardware));
        cmos.nmi_bit.store(if has_nmi_bit { MASK_NMI } else { 0 }, Relaxed);
        cmos.interrupts.store(chips.rtc_interrupt, Relaxed);
        if cfg!(feature = "rtc-sync") && !has_amd_chipset(&self.hardware) {
            let nanos = chips.rtc_update_delay.as_nanos().clamp(0, u32::MAX.into());
            cmos.update_delay.store(nanos as u32, Relaxed);
            cmos.restarts.store(true, Relaxed);
        }
        cmos.is_claimed.store(true, Relaxed);
        // Firecracker has no CMOS, and its ports need not read as an empty bus.
        self.hypervisor.offer_rtc(|| self.has_lost_power() || self.read_time().is_err());
        if self.hypervisor.is_rtc() {
            cmos.interrupts.store(false, Relaxed);
        }
    }

    fn century_register(&self) -> Option<u8> {
        Some(self.cmos.century_register.load(Relaxed)).filter(|&register| register != 0)
    }

    /// Whether a register is none of the clock's.
    pub(crate) fn is_spare(&self, register: u8) -> bool {
        RAM.contains(&register) && self.century_register() != Some(register)
    }

    fn pivot_year(&self) -> i32 {
        self.cmos.pivot_year.load(Relaxed).into()
    }

    /// Returns whether the ports are ours. Until they are, the chip seems absent.
    fn select(&self, register: u8) -> bool {
        let is_claimed = self.cmos.is_claimed.load(Relaxed);
        if is_claimed {
            let nmi = if self.cmos.nmi_masked.load(Relaxed) {
                self.cmos.nmi_bit.load(Relaxed)
            } else {
                0
            };
            self.hardware.outb(INDEX, register | nmi);
        }
        is_claimed
    }

    #[inline(never)]
    pub(crate) fn get(&self, register: u8) -> u8 {
        if self.select(register) { self.hardware.inb(DATA) } else { 0xff }
    }

    #[inline(never)]
    pub(crate) fn set(&self, register: u8, value: u8) {
        if self.select(register) {
            self.hardware.outb(DATA, value);
        }
    }

    /// An empty bus reads as all ones.
    pub(crate) fn check_present(&self) -> Result<(), RtcError> {
        if self.get(A) & self.get(D) == 0xff { Err(RtcError::Absent) } else { Ok(()) }
    }

    /// A clear update flag promises only 244 µs, and an SMI can take longer. Two passes that agree
    /// were not torn, and an update spoils at most two comparisons.
    fn face(&self) -> Result<Face, RtcError> {
        let mut last = None;
        for _ in 0..5 {
            (0..PATIENCE).find(|_| self.get(A) & UPDATING == 0).ok_or(RtcError::Stopped)?;
            let get = |register| self.get(register);
            let face =
                Face { time: TIME.map(get), century: self.century_register().map_or(0, get) };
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
        if let Some(register) = self.century_register() {
            self.set(register, face.century);
        }
        self.set(B, format);
        self.cmos.last.set(time.unix_seconds() as u64);
        Ok(())
    }

    #[inline(never)]
    fn read_time(&self) -> Result<Instant, RtcError> {
        self.check_present()?;
        let (a, format) = (self.get(A), self.get(B));
        if format & SET != 0 || a & DIVIDER_RESET == DIVIDER_RESET {
            return Err(RtcError::Stopped);
        }
        let face = self.face()?;
        let date = face.decode(format, self.pivot_year()).ok_or(RtcError::Invalid)?;
        let mut time = date.to_instant().unix_seconds();
        // Firmware leaves a periodic rate. Without one, nobody may have set the format either.
        if (a & PERIODIC_RATE) | (format & (HOURS_24 | BINARY)) == 0 && face.is_at_twelve() {
            // It is noon if midnight has been seen to be over, or if a hypervisor has left the chip
            // so: those that do count to 23.
            let is_later = (1..=HALF_A_DAY).contains(&(self.cmos.last.get() as i64 - time));
            if !is_later && !self.cmos.is_emulated.load(Relaxed) {
                return Err(RtcError::Ambiguous);
            }
            time += HALF_A_DAY;
        }
        self.cmos.last.set(time as u64);
        Ok(Instant::from_unix(time))
    }
}

/// KVM's wall clock stands in for a CMOS that has no time.
impl<H: Hardware> Chip for Chipset<H> {
    #[inline(always)]
    fn read(&self) -> Result<Instant, RtcError> {
        if self.hypervisor.is_rtc() {
            self.hypervisor.read_rtc(&self.hardware)
        } else {
            self.read_time()
        }
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        if self.hypervisor.is_rtc() || !self.cmos.restarts.load(Relaxed) {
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
        if self.hypervisor.is_rtc() {
            return Ok(());
        }
        self.check_present()?;
        let years = match self.century_register() {
            Some(_) => FIRST_YEAR..10_000,
            None => self.pivot_year()..self.pivot_year() + 100,
        };
        let holds = DateTime::from_instant(time).is_ok_and(|time| years.contains(&time.date().0));
        if holds { Ok(()) } else { Err(RtcError::Year) }
    }

    fn second(&self) -> Second {
        if self.hypervisor.is_rtc() {
            return Second::Shown;
        }
        let delay = || Span::from_nanos(self.cmos.update_delay.load(Relaxed).into());
        if self.cmos.restarts.load(Relaxed) { Second::Restarts(delay()) } else { Second::RunsOn }
    }

    /// The divider runs on, and an update that falls due meanwhile is lost.
    fn write_keeping_phase(&self, time: Instant) -> Result<(), RtcError> {
        if self.hypervisor.is_rtc() {
            return self.hypervisor.write_rtc(&self.hardware, time);
        }
        self.store(time, || {})
    }

    fn glance(&self) -> Option<u8> {
        if self.hypervisor.is_rtc() {
            let face = self.hypervisor.read_rtc(&self.hardware);
            return Some(face.map_or(u8::MAX, |face| face.unix_seconds() as u8 & 0x7f));
        }
        (self.get(A) & UPDATING == 0).then(|| self.get(SECONDS))
    }

    fn has_lost_power(&self) -> bool {
        !self.hypervisor.is_rtc() && self.get(D) & BATTERY_GOOD == 0
    }

    #[inline(never)]
    fn listen(&self) -> bool {
        let interrupts = self.cmos.interrupts.load(Relaxed);
        if interrupts {
            // A flag that is left from an earlier update would interrupt at once.
            self.acknowledge();
            self.set(B, self.get(B) | UPDATE_INTERRUPT);
        }
        interrupts
    }

    fn acknowledge(&self) -> bool {
        self.get(C) & UPDATE_INTERRUPT != 0
    }

    /// A kernel with a tick of its own would rather not be woken.
    fn stop_listening(&self) {
        if self.own_tick.load(Relaxed) {
            self.set(B, self.get(B) & !UPDATE_INTERRUPT);
        }
    }
}
