//! The order of the timers on one scale: a heap with four children to a node.
//!
//! Each scale has a heap of its own, so a step, a slew or a leap reorders nothing. A timer stays in
//! its slot, and a heap holds slot numbers. Each slot also lends a few words, which taken
//! in order hold the heaps one after another, so that one array is all the storage there is.

use core::hint::black_box;

use crate::{Scale, Span};

/// Every scale, in the order of its heap.
pub(super) const SCALES: [Scale; 7] = {
    use Scale::{BootTime, CoarseMonotonic, CoarseUtc, Monotonic, Raw, Tai, Utc};
    [Utc, Monotonic, Raw, BootTime, Tai, CoarseUtc, CoarseMonotonic]
};

const CHILDREN: usize = 4;

/// One for each scale, rounded up to spare a division.
const WORDS: usize = SCALES.len().next_power_of_two();

/// Room for one timer of a [`Queue`](super::Queue).
#[derive(Clone, Debug)]
pub struct Slot<T> {
    pub(super) at: Span,
    /// Counts the timers ever set. It tells this one from the slot's earlier ones, and breaks ties.
    pub(super) serial: u64,
    /// Zero for a timer that fires once.
    pub(super) period: Span,
    pub(super) scale: Scale,
    /// `None` while the slot is free.
    pub(super) value: Option<T>,
    /// The timer's place in its heap, or in a free slot the next free one.
    pub(super) place: u32,
    words: [u32; WORDS],
}

impl<T> Slot<T> {
    /// A slot without a timer.
    pub const EMPTY: Self = Self {
        at: Span::ZERO,
        serial: 0,
        period: Span::ZERO,
        scale: Scale::Utc,
        value: None,
        place: 0,
        words: [0; WORDS],
    };
}

/// The slot that a scale's heap has at `place`.
#[inline]
pub(super) fn entry<T>(slots: &[Slot<T>], scale: Scale, place: usize) -> usize {
    let word = scale as usize * slots.len() + place;
    slots[word / WORDS].words[word % WORDS] as usize
}

/// The first `len` places of one scale's heap.
pub(super) struct Heap<'a, T> {
    pub slots: &'a mut [Slot<T>],
    pub scale: Scale,
    pub len: usize,
}

impl<T> Heap<'_, T> {
    /// Puts `slot` in the heap, in which `place` is vacant.
    pub fn fill(&mut self, mut place: usize, slot: usize) {
        while place > 0 && self.precedes(slot, self.at((place - 1) / CHILDREN)) {
            let parent = (place - 1) / CHILDREN;
            self.put(place, self.at(parent));
            place = parent;
        }
        while let Some((child, first)) = self.first_child(place) {
            if self.precedes(slot, first) {
                break;
            }
            self.put(place, first);
            place = child;
        }
        self.put(place, slot);
    }

    /// The place and the slot of the child that is due first. Which that is cannot be predicted, so
    /// it is found by arithmetic, and the last child stands in for any that are missing.
    #[inline]
    fn first_child(&self, place: usize) -> Option<(usize, usize)> {
        let eldest = Some(place * CHILDREN + 1).filter(|&eldest| eldest < self.len)?;
        let child = |nth: usize| {
            let place = (eldest + nth).min(self.len - 1);
            (place, self.at(place))
        };
        let first = |one: (usize, usize), other: (usize, usize)| {
            // Unless it is hidden, the compiler makes a branch of it again.
            let swap = black_box(usize::from(self.precedes(other.1, one.1)).wrapping_neg());
            ((one.0 & !swap) | (other.0 & swap), (one.1 & !swap) | (other.1 & swap))
        };
        Some(first(first(child(0), child(1)), first(child(2), child(3))))
    }

    #[inline]
    fn precedes(&self, slot: usize, other: usize) -> bool {
        let (one, other) = (&self.slots[slot], &self.slots[other]);
        if one.at == other.at { one.serial < other.serial } else { one.at < other.at }
    }

    #[inline]
    pub fn at(&self, place: usize) -> usize {
        entry(self.slots, self.scale, place)
    }

    #[inline]
    fn put(&mut self, place: usize, slot: usize) {
        let word = self.scale as usize * self.slots.len() + place;
        self.slots[word / WORDS].words[word % WORDS] = slot as u32;
        self.slots[slot].place = place as u32;
    }
}
