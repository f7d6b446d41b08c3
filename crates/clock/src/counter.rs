//! What the clock needs from hardware.

use crate::Frequency;

/// Reads the free-running counters of a machine.
pub trait Counter {
    /// The count of the counter whose [`CounterSpec`] has this `id`. A machine with one counter
    /// ignores it.
    ///
    /// It is called wherever the clock is read, so it must not wait for a lock. It must count up,
    /// agree between CPUs, and not be executed ahead of the loads before it.
    fn read(&self, id: u8) -> u64;
}

/// Describes one counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CounterSpec {
    /// How fast it counts.
    pub frequency: Frequency,
    /// Its width. A tick must be taken before it runs through half its range.
    pub bits: u8,
    /// Its name in [`Counter::read`], from 1 up.
    pub id: u8,
}

impl CounterSpec {
    /// A 64-bit counter with id 1.
    pub const fn new(frequency: Frequency) -> Self {
        Self { frequency, bits: 64, id: 1 }
    }

    /// The same counter with another width.
    pub const fn with_bits(self, bits: u8) -> Self {
        Self { bits, ..self }
    }

    /// The same counter with another id.
    pub const fn with_id(self, id: u8) -> Self {
        Self { id, ..self }
    }
}
