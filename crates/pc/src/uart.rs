//! A 16550 that only listens: for bytes, and for the rising edge of DCD.

use core::sync::atomic::Ordering::Relaxed;

use syncclock::Error;
use syncclock::timecode::{Input, Port};

use crate::chips::Chips;
use crate::chipset::Chipset;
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

impl<H: Hardware> Chipset<H> {
    /// Takes note of the timecode port, if something answers there.
    pub(crate) fn find_uart(&self, chips: &Chips) -> Result<(), Error> {
        self.uart.0.store(0, Relaxed);
        let Some(port) = chips.timecode_port else { return Ok(()) };
        let baud = chips.timecode_baud;
        if baud < 300 || 115_200 % baud != 0 {
            return Err(Error::Baud);
        }
        let Some(scratch) = port.checked_add(SCRATCH) else { return Ok(()) };
        self.hardware.outb(scratch, 0x5a);
        if self.hardware.inb(scratch) == 0x5a {
            self.uart.0.store(port, Relaxed);
            self.uart.1.store((115_200 / baud) as u16, Relaxed);
        }
        Ok(())
    }

    fn uart_port(&self) -> Option<u16> {
        Some(self.uart.0.load(Relaxed)).filter(|&port| port != 0)
    }
}

impl<H: Hardware> Port for Chipset<H> {
    fn poll(&self) -> Option<Input> {
        let port = self.uart_port()?;
        let get = |register| self.hardware.inb(port + register);
        if get(MODEM_STATUS) & DCD_ROSE == DCD_ROSE {
            return Some(Input::Pulse);
        }
        (get(LINE_STATUS) & DATA_READY != 0).then(|| Input::Byte(get(DATA)))
    }

    fn open(&self) -> bool {
        let Some(port) = self.uart_port() else { return false };
        let set = |register, value| self.hardware.outb(port + register, value);
        let [low, high] = self.uart.1.load(Relaxed).to_le_bytes();
        set(LINE_CONTROL, DIVISOR_LATCH);
        set(DATA, low);
        set(INTERRUPTS, high);
        set(LINE_CONTROL, EIGHT_N_ONE);
        set(FIFO, FIFO_ON);
        set(MODEM_CONTROL, DTR_RTS_OUT2);
        self.hardware.inb(port + MODEM_STATUS);
        set(INTERRUPTS, ON_DATA_AND_MODEM);
        true
    }
}
