//! What the clock must know of a counter.

use crate::Frequency;

/// Describes one counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CounterSpec {
    /// How fast it counts.
    pub frequency: Frequency,
    /// Its width. A tick must be taken before it runs through seven eighths of its range.
    pub bits: u8,
    /// Its name in [`Counter::read`](crate::Counter::read), from 1 up.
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
