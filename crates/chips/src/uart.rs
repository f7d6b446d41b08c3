//! The settings and the interrupt of a 16550.

/// How a 16550 is set up. The default is as after a reset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Uart {
    /// What divides 115,200 baud.
    pub divisor: [u8; 2],
    /// The interrupt enable, FIFO control, line control and modem control registers.
    pub control: [u8; 4],
    /// The next edge of its IRQ goes unseen. The line stays high until all input has been read.
    pub loses_edge: bool,
    pub(crate) scratch: u8,
}

impl Uart {
    pub(crate) fn write(&mut self, register: usize, value: u8) {
        match register {
            0 | 1 if self.control[2] & 0x80 != 0 => self.divisor[register] = value,
            1..=4 => self.control[register - 1] = value,
            7 => self.scratch = value,
            _ => {}
        }
    }

    /// Whether input interrupts. On a PC that needs OUT2 as well.
    pub(crate) fn interrupts(&self) -> bool {
        self.control[0] & 0x09 == 0x09 && self.control[3] & 0x08 != 0 && !self.loses_edge
    }
}
