//! A channel of an 8254, and its request at the PIC.

use syncclock::Span;

use crate::units::SECOND;

/// The PIT's input.
pub const PIT_HZ: u64 = 1_193_182;

/// The tick that this divisor gives, for a clock's configuration.
pub fn pit_tick(divisor: u32) -> Option<Span> {
    Some(Span::from_ratio(divisor, PIT_HZ as u32))
}

/// A channel of an 8254.
pub struct Pit {
    /// Its clock is off.
    pub gated: bool,
    /// It stands this many cycles into its period, whatever is written.
    pub frozen: Option<u64>,
    /// Each missed interrupt comes after all, as under KVM.
    pub reinjects: bool,
    /// How often a count has been written.
    pub loads: u32,
    mode: u8,
    divisor: u64,
    loaded_at: u64,
    written: Vec<u8>,
    latched: Vec<u8>,
    /// Periods whose interrupt has been taken, or merged into one that was.
    served: u64,
}

impl Pit {
    /// As firmware leaves it, in mode 3.
    pub(crate) fn new() -> Self {
        let (written, latched) = Default::default();
        Self {
            gated: false,
            frozen: None,
            reinjects: false,
            loads: 0,
            mode: 3,
            divisor: 65_536,
            loaded_at: 0,
            written,
            latched,
            served: 0,
        }
    }

    fn cycles(&self, now: u64) -> u64 {
        let cycles = u128::from(now - self.loaded_at) * u128::from(PIT_HZ) / u128::from(SECOND);
        if self.gated { 0 } else { self.frozen.map_or(cycles as u64, |it| it % self.divisor) }
    }

    /// When the count is `cycles` past its loading.
    pub fn time_of(&self, cycles: u64) -> u64 {
        self.loaded_at + (u128::from(cycles) * u128::from(SECOND)).div_ceil(PIT_HZ.into()) as u64
    }

    pub(crate) fn is_interrupting(&self, now: u64) -> bool {
        self.cycles(now) / self.divisor > self.served
    }

    /// The processor takes IRQ 0.
    pub fn acknowledge(&mut self, now: u64) {
        self.served =
            if self.reinjects { self.served + 1 } else { self.cycles(now) / self.divisor };
    }

    /// When IRQ 0 is next raised.
    pub fn next_interrupt(&self) -> u64 {
        let stands = self.gated || self.frozen.is_some();
        if stands { u64::MAX } else { self.time_of((self.served + 1) * self.divisor) }
    }

    /// Begins a period now. An interrupt that is due stays so.
    pub(crate) fn restart(&mut self, now: u64) {
        let period = self.time_of(self.divisor) - self.loaded_at;
        let due = self.is_interrupting(now);
        (self.loaded_at, self.served) = (if due { now - period } else { now }, 0);
    }

    pub(crate) fn command(&mut self, value: u8, now: u64) {
        if value == 0 {
            let step = if self.mode == 3 { 2 } else { 1 };
            let count = self.divisor - self.cycles(now) * step % self.divisor;
            self.latched = (count as u16).to_be_bytes().into();
        } else {
            self.mode = value >> 1 & 7;
        }
    }

    pub(crate) fn read(&mut self) -> u8 {
        self.latched.pop().expect("a read with no latch")
    }

    pub(crate) fn write(&mut self, value: u8, now: u64) {
        self.written.push(value);
        if let [low, high] = self.written[..] {
            self.divisor = u64::from(u16::from_le_bytes([low, high]).wrapping_sub(1)) + 1;
            (self.loaded_at, self.served) = (now, 0);
            self.written.clear();
            self.loads += 1;
        }
    }
}
