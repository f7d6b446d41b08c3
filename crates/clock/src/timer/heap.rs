//! The order of the timers on one scale: a heap with four children to a node.
//!
//! Each scale has a heap of its own, so a step, a slew or a leap reorders nothing. A timer stays in
//! its slot, and a heap holds slot numbers. Place `n` of every heap is kept in slot `n`, so that
//! one array is all the storage there is.

use crate::{Scale, Span};

/// Every scale, in the order of its heap.
pub(super) const SCALES: [Scale; 7] = {
    use Scale::{BootTime, CoarseMonotonic, CoarseUtc, Monotonic, Raw, Tai, Utc};
    [Utc, Monotonic, Raw, BootTime, Tai, CoarseUtc, CoarseMonotonic]
};

const CHILDREN: usize = 4;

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
    heaps: [u32; SCALES.len()],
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
        heaps: [0; SCALES.len()],
    };

    /// The slot that a scale's heap has at this slot's place.
    pub(super) fn entry(&self, scale: Scale) -> usize {
        self.heaps[scale as usize] as usize
    }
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

    /// The place and the slot of the child that is due first.
    fn first_child(&self, place: usize) -> Option<(usize, usize)> {
        let eldest = place * CHILDREN + 1;
        let children = (eldest..self.len.min(eldest + CHILDREN)).map(|it| (it, self.at(it)));
        children.reduce(|best, next| if self.precedes(next.1, best.1) { next } else { best })
    }

    fn precedes(&self, slot: usize, other: usize) -> bool {
        let (one, other) = (&self.slots[slot], &self.slots[other]);
        if one.at == other.at { one.serial < other.serial } else { one.at < other.at }
    }

    pub fn at(&self, place: usize) -> usize {
        self.slots[place].entry(self.scale)
    }

    fn put(&mut self, place: usize, slot: usize) {
        self.slots[place].heaps[self.scale as usize] = slot as u32;
        self.slots[slot].place = place as u32;
    }
}
