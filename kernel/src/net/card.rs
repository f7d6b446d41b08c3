//! The virtio network card: frames in, each stamped in its interrupt, and frames out.
//!
//! A buffer goes back to the card only when its frame has been dealt with. A flood therefore fills the ring and stops,
//! and costs at most one short interrupt for each frame that the kernel had time for.

use super::pci::{self, Dma, Error};
use spin::{Once, mutex::SpinMutex};
use syncclock::Stamp;
use syncclock_kernel::{
    clock::CLOCK,
    idle::Task,
    machine::{interrupts, memory},
};
use virtio_drivers::{device::net::VirtIONetRaw, transport::pci::PciTransport};
use x86_64::instructions::interrupts::without_interrupts;

/// The frames that can wait in each direction.
pub const RING: usize = 16;
/// The longest Ethernet frame, without its checksum.
pub const MAX_FRAME: usize = 1514;
const BUFFER: usize = 2048;

type Buffer = &'static mut [u8];

/// A frame that has arrived. Dropping it gives its buffer back to the card.
pub struct Frame {
    buffer: Buffer,
    bytes: core::ops::Range<usize>,
    pub arrived: Stamp,
}

struct Card {
    driver: VirtIONetRaw<Dma, PciTransport, RING>,
    /// The buffers that the card holds, by token.
    receiving: [Option<Buffer>; RING],
    sending: [Option<(Buffer, usize)>; RING],
    received: heapless::Deque<Frame, RING>,
    idle: heapless::Vec<Buffer, RING>,
}

/// The network's work, which each frame asks for.
pub static TASK: Task = Task::new();

static CARD: Once<SpinMutex<Card>> = Once::new();

fn with<T>(work: impl FnOnce(&mut Card) -> Option<T>) -> Option<T> {
    without_interrupts(|| work(&mut CARD.get()?.lock()))
}

/// Starts the card, if there is one, and returns its Ethernet address.
pub fn init() -> Result<Option<[u8; 6]>, Error> {
    let Some((transport, line)) = pci::find()? else { return Ok(None) };
    let memory = memory::allocate(2 * RING * BUFFER).expect("no memory for the network card");
    let mut buffers = memory.chunks_exact_mut(BUFFER);
    let mut card = Card {
        driver: VirtIONetRaw::new(transport)?,
        receiving: Default::default(),
        sending: Default::default(),
        received: heapless::Deque::new(),
        idle: buffers.by_ref().take(RING).collect(),
    };
    buffers.for_each(|buffer| card.offer(buffer));
    let address = card.driver.mac_address();
    CARD.call_once(|| SpinMutex::new(card));
    interrupts::attach(line, interrupt);
    Ok(Some(address))
}

fn interrupt() {
    let mut arrived = CLOCK.stamp();
    with(|card| -> Option<()> {
        card.driver.ack_interrupt();
        loop {
            let token = card.driver.poll_receive()?;
            let buffer = card.receiving[usize::from(token)].take()?;
            // SAFETY: this is the buffer that was offered under that token.
            let (header, length) =
                unsafe { card.driver.receive_complete(token, buffer) }.unwrap_or_default();
            // There are no more buffers than places in the queue.
            let _ =
                card.received.push_back(Frame { buffer, bytes: header..header + length, arrived });
            TASK.wake();
            arrived = CLOCK.stamp();
        }
    });
}

impl Card {
    fn offer(&mut self, buffer: Buffer) {
        // SAFETY: the buffer stays untouched in `receiving` until the card hands it back.
        let token = unsafe { self.driver.receive_begin(buffer) }
            .expect("the ring has a place for each buffer");
        self.receiving[usize::from(token)] = Some(buffer);
    }
}

impl Frame {
    pub fn bytes(&self) -> &[u8] {
        self.buffer.get(self.bytes.clone()).unwrap_or_default()
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        with(|card| {
            card.offer(core::mem::take(&mut self.buffer));
            Some(())
        });
    }
}

/// The oldest frame that is waiting.
pub fn receive() -> Option<Frame> {
    with(|card| card.received.pop_front())
}

/// Sends a frame without waiting, and returns when it left. If the ring is full, it is lost.
pub fn send(frame: &[u8]) -> Option<Stamp> {
    with(|card| {
        while let Some(token) = card.driver.poll_transmit() {
            let (buffer, length) = card.sending[usize::from(token)].take()?;
            // SAFETY: these are the bytes that were sent under that token.
            unsafe { card.driver.transmit_complete(token, &buffer[..length]) }.ok()?;
            card.idle.push(buffer).ok()?;
        }
        let buffer = card.idle.pop()?;
        let header = card.driver.fill_buffer_header(buffer).ok()?;
        let length = header + frame.len();
        buffer[header..length].copy_from_slice(frame);
        let departed = CLOCK.stamp();
        // SAFETY: the buffer stays untouched in `sending` until the card hands it back.
        let token = unsafe { card.driver.transmit_begin(&buffer[..length]) }.ok()?;
        card.sending[usize::from(token)] = Some((buffer, length));
        Some(departed)
    })
}
