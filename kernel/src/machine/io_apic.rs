//! The I/O APICs, and which of their pins the sixteen ISA interrupt lines reach.

use super::memory;
use core::array;
use heapless::Vec;
use volatile::VolatilePtr;

const SELECT: u64 = 0x00;
const WINDOW: u64 = 0x10;

const VERSION: u32 = 0x01;
/// Each pin has two registers from here on.
const REDIRECTIONS: u32 = 0x10;

const ACTIVE_LOW: u32 = 1 << 13;
const LEVEL_TRIGGERED: u32 = 1 << 15;
const MASKED: u32 = 1 << 16;

/// The chips and the lines, as the MADT describes them. Use it with interrupts off.
#[derive(Debug)]
pub struct Wiring {
    chips: Vec<Chip, 32>,
    /// Each line's global system interrupt, and its polarity and trigger as a pin takes them.
    lines: [(u32, u32); 16],
}

#[derive(Debug)]
struct Chip {
    address: u64,
    /// The global system interrupt of pin 0.
    first: u32,
}

impl Default for Wiring {
    /// No chips, and ISA's own lines: each on the pin of its number, and signalling by a rising edge.
    fn default() -> Self {
        Self { chips: Vec::new(), lines: array::from_fn(|line| (line as u32, 0)) }
    }
}

impl Wiring {
    pub(super) fn add_chip(&mut self, address: u64, first: u32) {
        // The ISA lines are on the first chips of even the largest machine.
        let _ = self.chips.push(Chip { address, first });
    }

    pub(super) fn has_chip(&self) -> bool {
        !self.chips.is_empty()
    }

    /// Takes an interrupt source override, with its MPS INTI `flags` (ACPI 6.5, 5.2.12.5).
    pub(super) fn redirect(&mut self, line: u8, interrupt: u32, flags: u16) {
        let bit_if = |field: u16, bit| if flags & field == field { bit } else { 0 };
        if let Some(line) = self.lines.get_mut(usize::from(line)) {
            *line = (interrupt, bit_if(0b0011, ACTIVE_LOW) | bit_if(0b1100, LEVEL_TRIGGERED));
        }
    }

    /// Masks every pin, whatever the firmware has left.
    pub(super) fn mask_all(&self) {
        for chip in &self.chips {
            (0..chip.pins()).for_each(|pin| chip.register(REDIRECTIONS + 2 * pin).write(MASKED));
        }
    }

    /// Sends `line` to `vector` of `processor`. Returns `None` if no chip has its pin.
    pub(super) fn unmask(&self, line: u8, vector: u8, processor: u8) -> Option<()> {
        let (interrupt, signal) = self.lines[usize::from(line)];
        let (chip, pin) = self.chips.iter().find_map(|chip| {
            let pin = interrupt.checked_sub(chip.first)?;
            (pin < chip.pins()).then_some((chip, pin))
        })?;
        chip.register(REDIRECTIONS + 2 * pin + 1).write(u32::from(processor) << 24);
        chip.register(REDIRECTIONS + 2 * pin).write(signal | u32::from(vector));
        Some(())
    }
}

impl Chip {
    fn pins(&self) -> u32 {
        (self.register(VERSION).read() >> 16 & 0xff) + 1
    }

    /// Selects a register, until the next call.
    fn register(&self, index: u32) -> VolatilePtr<'static, u32> {
        // SAFETY: the MADT puts the chip there, below 4 GiB and so in the physical window.
        let at = |offset| unsafe { VolatilePtr::new(memory::at(self.address + offset)) };
        at(SELECT).write(index);
        at(WINDOW)
    }
}
