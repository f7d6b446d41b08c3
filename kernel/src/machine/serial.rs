//! COM1, with interrupt-driven input.

use super::interrupts;
use heapless::Deque;
use spin::mutex::SpinMutex;
use uart_16550::{
    BaudRate, Config, Uart16550,
    backend::PioBackend,
    spec::registers::{IER, LSR},
};
use x86_64::instructions::interrupts::without_interrupts;

const PORT: u16 = 0x3f8;
const IRQ: u8 = 4;

struct Com1 {
    /// `None` on a machine without one.
    uart: Option<Uart16550<PioBackend>>,
    received: Deque<u8, 4096>,
}

static COM1: SpinMutex<Com1> = SpinMutex::new(Com1 { uart: None, received: Deque::new() });

impl Com1 {
    /// Empties the chip into the queue. What does not fit stays in the chip, which makes QEMU hold
    /// back the rest.
    fn drain(&mut self) {
        while !self.received.is_full()
            && let Some(byte) = self.uart.as_mut().and_then(|uart| uart.try_receive_byte().ok())
        {
            self.received.push_back(byte).expect("the queue has room");
        }
    }
}

fn with<T>(action: impl FnOnce(&mut Com1) -> T) -> T {
    without_interrupts(|| action(&mut COM1.lock()))
}

/// Waits until `done` holds, letting interrupts in between the attempts.
fn retry(mut done: impl FnMut(&mut Uart16550<PioBackend>) -> bool) {
    while !with(|com1| com1.uart.as_mut().is_none_or(&mut done)) {}
}

pub(super) fn init() {
    let config =
        Config { interrupts: IER::DATA_READY, baud_rate: BaudRate::Baud115200, ..Config::DEFAULT };
    // SAFETY: these are COM1's ports on every PC, and only this module uses them.
    let uart = unsafe { Uart16550::new_port(PORT) }.ok();
    COM1.lock().uart = uart.and_then(|mut uart| uart.init(config).is_ok().then_some(uart));
}

/// Starts to take input as it arrives.
pub(crate) fn listen() {
    if with(|com1| com1.uart.is_some()) {
        interrupts::attach(IRQ, || COM1.lock().drain());
    }
}

/// Sends a byte.
pub fn send(byte: u8) {
    retry(|uart| uart.try_send_byte(byte).is_ok());
}

/// Waits until all that was sent has left the chip.
pub fn flush() {
    retry(|uart| uart.lsr().contains(LSR::TRANSMITTER_EMPTY));
}

/// The next byte received, if there is one.
pub fn receive() -> Option<u8> {
    with(|com1| {
        // While the queue was full the chip's interrupt line stayed high, and so gives no new edge.
        com1.drain();
        com1.received.pop_front()
    })
}

/// Whether `byte` is waiting. If so, it is discarded with all that came before it.
pub fn discard_through(byte: u8) -> bool {
    with(|com1| {
        let found = com1.received.iter().any(|&waiting| waiting == byte);
        while found && com1.received.pop_front() != Some(byte) {}
        found
    })
}

/// Takes the port from whoever holds it.
///
/// # Safety
/// The holder must never run again.
pub(crate) unsafe fn seize() {
    // SAFETY: the caller's promise.
    unsafe { COM1.force_unlock() };
}
