//! A 16550 that only listens: for bytes, and for the rising edge of DCD.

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

pub(super) enum Input {
    Pulse,
    Byte(u8),
}

#[derive(Clone, Copy)]
pub(super) struct Uart(u16);

impl Uart {
    /// `None` if nothing answers at `port`.
    pub fn start(hardware: &impl Hardware, port: u16, baud: u32) -> Result<Option<Self>, Error> {
        if baud < 300 || !115_200u32.is_multiple_of(baud) {
            return Err(Error::Baud);
        }
        let Some(scratch) = port.checked_add(SCRATCH) else { return Ok(None) };
        hardware.outb(scratch, 0x5a);
        if hardware.inb(scratch) != 0x5a {
            return Ok(None);
        }
        let [low, high, ..] = (115_200 / baud).to_le_bytes();
        for (register, value) in [
            (LINE_CONTROL, DIVISOR_LATCH),
            (DATA, low),
            (INTERRUPTS, high),
            (LINE_CONTROL, EIGHT_N_ONE),
            (FIFO, FIFO_ON),
            (MODEM_CONTROL, DTR_RTS_OUT2),
        ] {
            hardware.outb(port + register, value);
        }
        hardware.inb(port + MODEM_STATUS);
        hardware.outb(port + INTERRUPTS, ON_DATA_AND_MODEM);
        Ok(Some(Self(port)))
    }

    /// The interrupt is cleared once this returns `None`.
    pub fn poll(self, hardware: &impl Hardware) -> Option<Input> {
        if hardware.inb(self.0 + MODEM_STATUS) & DCD_ROSE == DCD_ROSE {
            return Some(Input::Pulse);
        }
        let ready = hardware.inb(self.0 + LINE_STATUS) & DATA_READY != 0;
        ready.then(|| Input::Byte(hardware.inb(self.0 + DATA)))
    }
}
