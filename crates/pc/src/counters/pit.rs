//! Channel 0 of the 8254, and its 16-bit count made into a 64-bit one.
//!
//! A period has passed when the count is seen to wrap, or when its interrupt is raised. Each
//! period must be counted once, whichever sign comes first.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU32, AtomicU64};

use spin::mutex::SpinMutex;

use crate::hardware::Hardware;

const DATA: u16 = 0x40;
const COMMAND: u16 = 0x43;
/// Channel 0, low byte then high, mode 2. Mode 3, which firmware leaves, counts in twos.
const RATE_GENERATOR: u8 = 0x34;
const LATCH: u8 = 0x00;

const PIC: u16 = 0x20;
/// Selects the request register for reading, as the PIC's own initialization does.
const READ_REQUESTS: u8 = 0x0a;

/// How often a reader tries for the ports: far longer than another CPU holds them.
const PATIENCE: u32 = 4096;

pub(super) struct Pit {
    divisor: AtomicU32,
    /// Held with interrupts off, across the three accesses of a latched read.
    state: SpinMutex<State>,
    /// For a reader that cannot have the ports, such as an NMI in the middle of a read.
    last: AtomicU64,
}

struct State {
    /// The count at the start of this period, and the cycles seen since.
    base: u64,
    position: u32,
    /// The period that the next interrupt announces has been counted.
    counted: bool,
    /// IRQ 0 comes through the PIC. If it does not, the PIC shows it as pending for ever.
    pic_delivers: bool,
}

impl Pit {
    pub const fn new() -> Self {
        Self {
            divisor: AtomicU32::new(0),
            state: SpinMutex::new(State {
                base: 0,
                position: 0,
                counted: false,
                pic_delivers: false,
            }),
            last: AtomicU64::new(0),
        }
    }

    pub fn divisor(&self) -> u32 {
        self.divisor.load(Relaxed)
    }

    pub fn program(&self, hardware: &impl Hardware, divisor: u32) {
        self.divisor.store(divisor, Relaxed);
        hardware.outb(COMMAND, RATE_GENERATOR);
        // The chip takes 0 for 65536.
        hardware.outb(DATA, divisor as u8);
        hardware.outb(DATA, (divisor >> 8) as u8);
    }

    fn latch(&self, hardware: &impl Hardware) -> u32 {
        hardware.outb(COMMAND, LATCH);
        let count = u16::from_le_bytes([hardware.inb(DATA), hardware.inb(DATA)]);
        // The count runs from the divisor down to 1.
        self.divisor().saturating_sub(u32::from(count.wrapping_sub(1)) + 1)
    }

    /// Cycles since the period began. The caller has interrupts off.
    pub fn position(&self, hardware: &impl Hardware) -> u32 {
        let _ports = self.state.lock();
        self.latch(hardware)
    }

    /// Starts following the periods afresh. The caller has interrupts off.
    pub fn resume(&self, hardware: &impl Hardware) {
        let mut state = self.state.lock();
        let position = self.latch(hardware);
        state.counted = is_pending(hardware);
        self.advance(&mut state, true, position);
    }

    pub fn count(&self, hardware: &impl Hardware) -> u64 {
        if self.divisor() == 0 {
            return 0;
        }
        hardware.without_interrupts(|| {
            let Some(mut state) = (0..PATIENCE).find_map(|_| self.state.try_lock()) else {
                return self.last.load(Relaxed);
            };
            // Asked first, so that the latch comes after the wrap that it tells of.
            let announced = state.pic_delivers && !state.counted && is_pending(hardware);
            let position = self.latch(hardware);
            let wrapped = announced || position < state.position;
            state.counted |= wrapped;
            self.advance(&mut state, wrapped, position)
        })
    }

    pub fn interrupt(&self, hardware: &impl Hardware) {
        let mut state = self.state.lock();
        let pending = is_pending(hardware);
        let position = self.latch(hardware);
        let wrapped = !state.counted || position < state.position;
        // A handler so late that the next interrupt is waiting may have counted that one too.
        state.counted &= pending && state.pic_delivers;
        state.pic_delivers = !pending;
        self.advance(&mut state, wrapped, position);
    }

    fn advance(&self, state: &mut State, wrapped: bool, position: u32) -> u64 {
        state.base += if wrapped { self.divisor().into() } else { 0 };
        state.position = position;
        let count = state.base + u64::from(position);
        self.last.store(count, Relaxed);
        count
    }
}

fn is_pending(hardware: &impl Hardware) -> bool {
    hardware.outb(PIC, READ_REQUESTS);
    hardware.inb(PIC) & 1 != 0
}
