//! Channel 0 of the 8254, and its 16-bit count made into a 64-bit one.
//!
//! A period has passed when the count is seen to wrap, or when its interrupt is raised. Each
//! period must be counted once, whichever sign comes first.
//!
//! A tick is not always such a sign. It may come from another timer, or be one that a hypervisor
//! saved up. While that is in doubt only wraps count, and each tick waits until the period is an
//! eighth over, so that the next true interrupt shows one.

use core::hint::black_box;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use spin::mutex::SpinMutex;
use syncclock::system::internal::Shared;

use crate::hardware::Hardware;

pub const LONGEST_PERIOD: u32 = 65_536;

const DATA: u16 = 0x40;
const COMMAND: u16 = 0x43;
/// Low byte then high, mode 2. Mode 3, which firmware leaves, counts in twos.
const RATE_GENERATOR: u8 = 0x34;
const LATCH: u8 = 0x00;

const PIC: u16 = 0x20;
/// Select a register for reading. The PIC's own initialization selects the requests.
const READ_REQUESTS: u8 = 0x0a;
const READ_IN_SERVICE: u8 = 0x0b;

/// How often a reader tries for the ports: far longer than another CPU holds them.
const PATIENCE: u32 = 4096;

/// Looks of a microsecond or more, of which an eighth of the longest period takes under half.
const LOOKS: u32 = 16_384;

/// Ticks are believed again after this many in a row have each followed a wrap.
const DOUBT: u8 = 3;

/// After this many that no period explains, they are taken to come from another timer.
const STRAYS: u8 = 16;

pub(crate) struct Pit {
    /// Zero until it is programmed.
    divisor: AtomicU32,
    /// Held with interrupts off, across the three accesses of a latched read.
    state: SpinMutex<State>,
    /// The latest count. A reader that cannot have the ports, such as an NMI in the middle of a
    /// read, makes do with it.
    last: Shared,
    /// The TSC's cycles in a period, or 0 without a sound TSC.
    pub tsc_period: Shared,
}

struct State {
    /// The cycles seen of this period, and the TSC then.
    position: u32,
    tsc: u64,
    /// Periods that have been counted ahead of their interrupts.
    owed: u32,
    /// A period has been counted since the last tick.
    wrapped: bool,
    /// IRQ 0 comes through the PIC. If it does not, the PIC shows it as pending for ever.
    pic_delivers: bool,
    doubt: u8,
    strays: u8,
}

impl Pit {
    pub const fn new() -> Self {
        let state = State {
            position: 0,
            tsc: 0,
            owed: 0,
            wrapped: false,
            pic_delivers: false,
            doubt: 0,
            strays: 0,
        };
        Self {
            divisor: AtomicU32::new(0),
            state: SpinMutex::new(state),
            last: Shared::new(),
            tsc_period: Shared::new(),
        }
    }

    pub fn divisor(&self) -> u32 {
        self.divisor.load(Relaxed)
    }

    pub fn last(&self) -> u64 {
        self.last.get()
    }

    /// Starts the period afresh, and says whether the chip counts. The caller has interrupts off,
    /// as for all but [`count`](Self::count).
    pub fn program(&self, hardware: &impl Hardware, divisor: u32) -> bool {
        let state = &mut *self.state.lock();
        self.divisor.store(divisor, Relaxed);
        load(hardware, 0, divisor);
        state.position = 0;
        self.look(hardware, state, false);
        state.distrust();
        self.wait(hardware, state)
    }

    /// Cycles since the period began.
    pub fn position(&self, hardware: &impl Hardware) -> u32 {
        let state = &mut *self.state.lock();
        self.look(hardware, state, false);
        state.position
    }

    /// Starts following the periods, after a time in which their interrupts were not taken.
    pub fn rejoin(&self, hardware: &impl Hardware) {
        let state = &mut *self.state.lock();
        self.look(hardware, state, false);
        state.distrust();
        self.settle(hardware, state);
    }

    pub fn count(&self, hardware: &impl Hardware) -> u64 {
        if self.divisor() == 0 {
            return 0;
        }
        hardware.without_interrupts(|| {
            if let Some(mut state) = (0..PATIENCE).find_map(|_| self.state.try_lock()) {
                // Asked first, so that the latch comes after the wrap that it tells of.
                let announced = state.pic_delivers
                    && state.awaits_interrupt()
                    && self.is_in_service(hardware, &state) | irq_0(hardware, READ_REQUESTS);
                self.look(hardware, &mut state, announced);
            }
            self.last()
        })
    }

    /// Whether an interrupt has been acknowledged, and its tick is still to come. The PIC shows the
    /// same after the tick, so it takes the TSC to say that a period lies between.
    fn is_in_service(&self, hardware: &impl Hardware, state: &State) -> bool {
        let period = self.tsc_period.get();
        cfg!(feature = "tsc")
            && (period - period / 1024..2 * period)
                .contains(&hardware.tsc().wrapping_sub(state.tsc))
            && irq_0(hardware, READ_IN_SERVICE)
    }

    /// Takes a tick. Returns true, once, if the ticks turn out to come from another timer.
    pub fn interrupt(&self, hardware: &impl Hardware) -> bool {
        let state = &mut *self.state.lock();
        state.pic_delivers = !irq_0(hardware, READ_REQUESTS);
        self.look(hardware, state, state.awaits_interrupt());
        let (wrapped, stray) = (core::mem::take(&mut state.wrapped), state.owed == 0);
        state.owed = state.owed.saturating_sub(1);
        if wrapped && state.owed == 0 && (state.pic_delivers || state.doubt == 0) {
            (state.doubt, state.strays) = (0, 0);
            return false;
        }
        state.doubt = if wrapped && state.doubt > 0 { state.doubt - 1 } else { DOUBT };
        if state.doubt == 0 {
            // The rest were merged into one, and will never come.
            state.owed = 0;
        }
        state.strays = state.strays.saturating_add(stray.into());
        self.settle(hardware, state);
        stray && state.strays == STRAYS
    }

    fn settle(&self, hardware: &impl Hardware, state: &mut State) {
        if state.doubt > 0 && state.strays < STRAYS && state.position < self.divisor() / 8 {
            self.wait(hardware, state);
        }
    }

    /// Waits for the count to move, and to be an eighth into its period.
    fn wait(&self, hardware: &impl Hardware, state: &mut State) -> bool {
        (0..LOOKS).any(|_| {
            // Port accesses are dear under emulation, so leave some room between them.
            (0..1024).for_each(|turn| _ = black_box(turn));
            let before = state.position;
            self.look(hardware, state, false);
            state.position != before && state.position >= self.divisor() / 8
        })
    }

    /// Brings the count up to date. A new period has begun if that is `announced`, or can be seen.
    fn look(&self, hardware: &impl Hardware, state: &mut State, announced: bool) {
        if self.divisor() == 0 {
            return;
        }
        let (divisor, position) = (self.divisor(), latch(hardware, 0, self.divisor()));
        let mut count = self.last() + u64::from(position);
        if announced || position < state.position {
            count += u64::from(divisor);
            (state.owed, state.wrapped) = (state.owed.saturating_add(1), true);
        }
        self.last.set(count - u64::from(state.position));
        state.position = position;
        if cfg!(feature = "tsc") {
            state.tsc = hardware.tsc();
        }
    }
}

impl State {
    /// Whether the next interrupt will tell of a period that has not been counted.
    fn awaits_interrupt(&self) -> bool {
        self.owed == 0 && self.doubt == 0
    }

    fn distrust(&mut self) {
        (self.owed, self.wrapped, self.doubt, self.strays) = (0, false, DOUBT, 0);
    }
}

/// Sets a channel counting through `divisor` cycles.
pub(super) fn load(hardware: &impl Hardware, channel: u8, divisor: u32) {
    hardware.outb(COMMAND, channel << 6 | RATE_GENERATOR);
    // The chip takes 0 for 65536.
    hardware.outb(DATA + u16::from(channel), divisor as u8);
    hardware.outb(DATA + u16::from(channel), (divisor >> 8) as u8);
}

/// A channel's cycles since its period began.
pub(super) fn latch(hardware: &impl Hardware, channel: u8, divisor: u32) -> u32 {
    hardware.outb(COMMAND, channel << 6 | LATCH);
    let port = DATA + u16::from(channel);
    let count = u16::from_le_bytes([hardware.inb(port), hardware.inb(port)]);
    // The count runs from the divisor down to 1.
    divisor.saturating_sub(u32::from(count.wrapping_sub(1)) + 1)
}

fn irq_0(hardware: &impl Hardware, register: u8) -> bool {
    hardware.outb(PIC, register);
    hardware.inb(PIC) & 1 != 0
}
