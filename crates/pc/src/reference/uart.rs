//! A 16550 that only listens: for bytes, and for the rising edge of DCD.

use syncclock::timecode::{Input, Port};

use crate::error::Error;
use crate::hardware::Hardware;

const DATA: u16 = 0;
const INTERRUPTS: u16 = 1;
const FIFO: u16 = 2;
const LINE_CONTROL: u16 = 3;
const MODEM_CONTROL: u16 = 4;
const LINE_STATUS: u16 = 5;
const MODEM_STATUS: u16 = 6;
const SCRATCH: u16 = 7;

const DIVISOR_LATCH: u8 = 0x80;
const EIGHT_N_ONE: u8 = 0x03;
/// Cleared, and interrupting on the first byte, so that a sentence's start is stamped promptly.
const FIFO_ON: u8 = 0x07;
const DTR_RTS_OUT2: u8 = 0x0b;
const ON_DATA_AND_MODEM: u8 = 0x09;
const DATA_READY: u8 = 0x01;
/// DCD is high, and has changed.
const DCD_ROSE: u8 = 0x88;

#[derive(Clone, Copy)]
pub struct Uart {
    port: u16,
    divisor: u16,
}

impl Uart {
    /// `None` if nothing answers at `port`.
    pub fn find(hardware: &impl Hardware, port: u16, baud: u32) -> Result<Option<Self>, Error> {
        if baud < 300 || 115_200 % baud != 0 {
            return Err(Error::Baud);
        }
        let Some(scratch) = port.checked_add(SCRATCH) else { return Ok(None) };
        hardware.outb(scratch, 0x5a);
        let divisor = (115_200 / baud) as u16;
        Ok((hardware.inb(scratch) == 0x5a).then_some(Self { port, divisor }))
    }
}

/// The chip on its ports.
pub struct Wired<'a, H> {
    pub uart: Uart,
    pub hardware: &'a H,
}

impl<H: Hardware> Wired<'_, H> {
    fn get(&self, register: u16) -> u8 {
        self.hardware.inb(self.uart.port + register)
    }

    fn set(&self, register: u16, value: u8) {
        self.hardware.outb(self.uart.port + register, value);
    }

    pub fn set_up(&self) {
        let [low, high] = self.uart.divisor.to_le_bytes();
        self.set(LINE_CONTROL, DIVISOR_LATCH);
        self.set(DATA, low);
        self.set(INTERRUPTS, high);
        self.set(LINE_CONTROL, EIGHT_N_ONE);
        self.set(FIFO, FIFO_ON);
        self.set(MODEM_CONTROL, DTR_RTS_OUT2);
        self.get(MODEM_STATUS);
        self.set(INTERRUPTS, ON_DATA_AND_MODEM);
    }
}

impl<H: Hardware> Port for Wired<'_, H> {
    fn poll(&self) -> Option<Input> {
        if self.get(MODEM_STATUS) & DCD_ROSE == DCD_ROSE {
            return Some(Input::Pulse);
        }
        (self.get(LINE_STATUS) & DATA_READY != 0).then(|| Input::Byte(self.get(DATA)))
    }
}
