//! An MC146818, with a calendar of its own and the faults that real ones have.

use std::collections::BTreeSet;

use syncclock::{DateTime, Instant, Span};

use crate::units::SECOND;

/// Second, minute, hour, day, month, year and century.
const TIME: [usize; 7] = [0, 2, 4, 7, 8, 9, 0x32];
/// The register of the divider and the update flag.
pub const A: usize = 0xa;
/// The register of the format, and of SET.
pub const B: usize = 0xb;
const C: usize = 0xc;
/// The register of the battery flag.
pub const D: usize = 0xd;
const SET: u8 = 0x80;

/// An MC146818.
pub struct Rtc {
    /// The clock's registers and the RAM.
    pub registers: [u8; 128],
    /// When the second next changes.
    pub next_update: u64,
    /// From the release of the divider to the first update.
    pub first_update_delay: u64,
    /// Nothing answers on the bus.
    pub absent: bool,
    /// A write lasts for this many updates, and then the old time is back.
    pub forgets_after: Option<u32>,
    /// Seconds that the time gains at the first update after each write, as in Bochs.
    pub gains_per_write: u32,
    /// Every time that has been written.
    pub writes: Vec<Instant>,
    /// The time rolls over after this many reads of it, with no warning from the update flag.
    pub rolls_over_after: Option<u32>,
    /// Register A has no say over the divider, as in AMD's chipsets.
    pub is_amd: bool,
    /// Every value written to register A.
    pub written_to_a: BTreeSet<u8>,
    /// The hours count to 23 whatever register B says, as in cloud-hypervisor.
    pub counts_to_23: bool,
    /// With bit 7 of the index set, the clock's registers read as empty RAM, as in cloud-hypervisor.
    pub decodes_bit_7: bool,
    /// IRQ 8's next edge goes unseen. The line stays high until register C is read.
    pub loses_edge: bool,
    /// IRQ 8 is connected.
    pub is_wired: bool,
    /// Every value written to the index port.
    pub selected: BTreeSet<u8>,
    index: usize,
    bit_7: bool,
    gain: u32,
    /// The time before a write that will be forgotten, and the updates until then.
    relapse: Option<([u8; 7], u32)>,
}

impl Rtc {
    pub(crate) fn new(time: DateTime) -> Self {
        let mut rtc = Self {
            registers: [0; 128],
            next_update: SECOND - u64::from(time.nanosecond()),
            first_update_delay: SECOND / 2,
            absent: false,
            forgets_after: None,
            gains_per_write: 0,
            writes: Vec::new(),
            rolls_over_after: None,
            is_amd: false,
            written_to_a: BTreeSet::new(),
            counts_to_23: false,
            decodes_bit_7: false,
            loses_edge: false,
            is_wired: true,
            selected: BTreeSet::new(),
            index: 0,
            bit_7: false,
            gain: 0,
            relapse: None,
        };
        (rtc.registers[A], rtc.registers[B], rtc.registers[D]) = (0x26, 0x02, 0x80);
        let ((year, month, day), (hour, minute, second)) = (time.date(), time.time());
        rtc.set_fields([second, minute, hour, day, month, (year % 100) as u8, (year / 100) as u8]);
        rtc
    }

    /// Changes register B, and converts the time to match.
    pub fn set_format(&mut self, format: u8) {
        let fields = self.fields();
        self.registers[B] = format;
        self.set_fields(fields);
    }

    fn format(&self) -> u8 {
        self.registers[B] | u8::from(self.counts_to_23) << 1
    }

    /// Second, minute, hour, day, month, year and century.
    pub fn fields(&self) -> [u8; 7] {
        let format = self.format();
        TIME.map(|register| {
            let twelve = register == 4 && format & 2 == 0;
            let byte = self.registers[register] & if twelve { 0x7f } else { 0xff };
            let value = if format & 4 == 0 { byte / 16 * 10 + byte % 16 } else { byte };
            if twelve { value % 12 + 12 * (self.registers[4] >> 7) } else { value }
        })
    }

    /// Sets the [fields](Self::fields), whether or not they make a date.
    pub fn set_fields(&mut self, fields: [u8; 7]) {
        let format = self.format();
        for (register, value) in TIME.into_iter().zip(fields) {
            let (value, pm) = match (register == 4 && format & 2 == 0, value) {
                (true, 0) => (12, 0),
                (true, 12) => (12, 0x80),
                (true, 13..) => (value - 12, 0x80),
                _ => (value, 0),
            };
            self.registers[register] =
                pm | if format & 4 == 0 { value / 10 * 16 + value % 10 } else { value };
        }
    }

    /// The time with its fraction of a second, which software cannot see.
    pub fn time(&self, now: u64) -> Instant {
        self.whole_second() + Span::from_nanos((SECOND + now) as i64 - self.next_update as i64)
    }

    fn whole_second(&self) -> Instant {
        let [second, minute, hour, day, month, year, century] = self.fields();
        let date = (i32::from(century) * 100 + i32::from(year), month, day);
        DateTime::new(date, (hour, minute, second)).unwrap().to_instant()
    }

    fn forget_if_due(&mut self) {
        if let Some((fields, _)) = self.relapse.take_if(|(_, updates)| *updates == 0) {
            self.set_fields(fields);
        }
    }

    /// Counts a second.
    pub fn update(&mut self) {
        self.relapse = self.relapse.map(|(fields, updates)| (fields, updates.saturating_sub(1)));
        self.forget_if_due();
        let mut fields = self.fields();
        let february = if fields[5].is_multiple_of(4) { 29 } else { 28 };
        let days =
            [0, 31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][usize::from(fields[4])];
        let ranges = [0..=59, 0..=59, 0..=23, 1..=days, 1..=12, 0..=99, 0..=99];
        for (field, range) in fields.iter_mut().zip(ranges) {
            *field = if *field >= *range.end() { *range.start() } else { *field + 1 };
            if *field != *range.start() {
                break;
            }
        }
        self.set_fields(fields);
        self.registers[C] |= 0x10;
    }

    pub(crate) fn run_to(&mut self, now: u64) {
        while self.next_update <= now {
            self.next_update += SECOND;
            if self.registers[B] & SET == 0 {
                (0..=std::mem::take(&mut self.gain)).for_each(|_| self.update());
            }
        }
    }

    pub(crate) fn is_interrupting(&self) -> bool {
        self.is_raised() && self.is_wired && !self.loses_edge
    }

    fn is_raised(&self) -> bool {
        !self.absent && self.registers[B] & self.registers[C] & 0x10 != 0
    }

    pub(crate) fn select(&mut self, value: u8) {
        self.selected.insert(value);
        (self.index, self.bit_7) = (usize::from(value & 0x7f), value & 0x80 != 0);
    }

    pub(crate) fn read(&mut self, now: u64) -> u8 {
        let (index, updating) = (self.index, self.next_update - now < 2_228_000);
        let value = match index {
            _ if self.absent => 0xff,
            0..=D | 0x32 if self.decodes_bit_7 && self.bit_7 => 0,
            A => self.registers[A] | u8::from(updating) << 7,
            C => {
                self.loses_edge &= !self.is_raised();
                std::mem::take(&mut self.registers[C])
            }
            // The time is off the bus for the 1984 µs of an update.
            0..=9 if self.next_update - now < 1_984_000 => 0xff,
            _ => self.registers[index],
        };
        if let Some(reads) = self.rolls_over_after.filter(|_| TIME.contains(&index)) {
            self.rolls_over_after = reads.checked_sub(1);
            if reads == 0 {
                self.update();
            }
        }
        value
    }

    pub(crate) fn write(&mut self, value: u8, now: u64) {
        if self.absent {
            return;
        }
        let index = self.index;
        if index == B && value & !self.registers[B] & SET != 0 {
            let old = self.relapse.map_or(self.fields(), |(fields, _)| fields);
            self.relapse = self.forgets_after.map(|updates| (old, updates));
        } else if index == B && !value & self.registers[B] & SET != 0 {
            self.gain = self.gains_per_write;
            self.writes.push(self.whole_second());
            self.forget_if_due();
        }
        self.written_to_a.extend((index == A).then_some(value));
        if index == A && value & 0x60 == 0x60 && !self.is_amd {
            self.next_update = u64::MAX;
        } else if index == A && self.next_update == u64::MAX {
            self.next_update = now + self.first_update_delay;
        }
        self.registers[index] = if index == A { value & 0x7f } else { value };
    }
}
