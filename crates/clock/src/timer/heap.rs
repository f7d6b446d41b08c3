//! The order of the timers on one scale: a heap with four children to a node.
//!
//! Each scale has a heap of its own, so a step, a slew or a leap reorders nothing. A timer stays in
//! its slot. A heap's entry names the slot and repeats its deadline, so that ordering a large queue
//! does not fetch each slot from memory.
//!
//! One array is all the storage there is: each slot lends a few entries, and all those taken in
//! order hold the heaps. Two heaps share a stretch of one entry for each slot, and grow from its
//! ends. They cannot meet, since no timer is in both.

use core::hint::black_box;

use crate::time::saturate;
use crate::{Deadline, Scale, Span};

/// Every scale, in the order of its heap.
pub(super) const SCALES: [Scale; 7] = {
    use Scale::{BootTime, CoarseMonotonic, CoarseUtc, Monotonic, Raw, Tai, Utc};
    [Utc, Monotonic, Raw, BootTime, Tai, CoarseUtc, CoarseMonotonic]
};

const CHILDREN: usize = 4;

/// The entries that a slot lends: one for each pair of scales.
const LENT: usize = SCALES.len().div_ceil(2);

/// A timer in a heap.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub(super) struct Entry {
    /// The deadline in units of 2⁻³⁰ s, which saturate at ±272 years. The slots break a tie.
    key: i64,
    pub slot: u32,
}

impl Entry {
    #[inline]
    pub fn new(at: Span, slot: u32) -> Self {
        Self { key: saturate(at.to_bits() >> 34), slot }
    }
}

/// The heaps' part of a slot.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub at: Span,
    /// Of two timers with one deadline, the one with the lower serial comes first.
    pub serial: u64,
    pub scale: Scale,
    /// The timer's place in its heap. It means nothing while the timer is in none.
    pub place: u32,
    entries: [Entry; LENT],
}

impl Node {
    pub const EMPTY: Self = Self {
        at: Span::ZERO,
        serial: 0,
        scale: Scale::Utc,
        place: 0,
        entries: [Entry { key: 0, slot: 0 }; LENT],
    };

    #[inline]
    pub fn deadline(&self) -> Deadline {
        Deadline { scale: self.scale, at: self.at }
    }
}

/// A slot of any kind of timer.
pub(crate) trait HasNode {
    fn node(&self) -> &Node;
    fn node_mut(&mut self) -> &mut Node;
}

/// What a scale's heap has at `place`.
#[inline]
pub(super) fn entry(slots: &[impl HasNode], scale: Scale, place: usize) -> Entry {
    let index = index(slots.len(), scale, place);
    slots[index / LENT].node().entries[index % LENT]
}

/// Where `place` is among all the entries that are lent.
#[inline]
fn index(slots: usize, scale: Scale, place: usize) -> usize {
    // An odd scale counts down from the end of its stretch, since `!place` is `-1 - place`.
    let (start, direction) = ((scale as usize).div_ceil(2), (scale as usize % 2).wrapping_neg());
    (start * slots).wrapping_add(place ^ direction)
}

/// The first `len` places of one scale's heap.
pub(super) struct Heap<'a, S> {
    pub slots: &'a mut [S],
    pub scale: Scale,
    pub len: usize,
}

impl<S: HasNode> Heap<'_, S> {
    /// Puts `entry` in the heap, in which `place` is vacant.
    pub fn fill(&mut self, mut place: usize, entry: Entry) {
        while place > 0 && self.precedes(entry, self.at((place - 1) / CHILDREN)) {
            let parent = (place - 1) / CHILDREN;
            self.put(place, self.at(parent));
            place = parent;
        }
        while let Some(child) = self.first_child(place) {
            let first = self.at(child);
            if self.precedes(entry, first) {
                break;
            }
            self.put(place, first);
            place = child;
        }
        self.put(place, entry);
    }

    /// The place of the child that is due first. Which that is cannot be predicted, so it is found
    /// by arithmetic.
    #[inline]
    fn first_child(&self, place: usize) -> Option<usize> {
        let eldest = place * CHILDREN + 1;
        let child = |place: usize| (place, self.at(place).key);
        let first = |one: (usize, i64), other: (usize, i64)| {
            if one.1 == other.1 {
                let wins = self.wins_tie(self.at(other.0).slot, self.at(one.0).slot);
                return if wins { other } else { one };
            }
            // Unless it is hidden, the compiler makes a branch of it again.
            let swap = black_box(usize::from(other.1 < one.1).wrapping_neg());
            (one.0 ^ (one.0 ^ other.0) & swap, one.1.min(other.1))
        };
        (eldest..self.len.min(eldest + CHILDREN)).map(child).reduce(first).map(|it| it.0)
    }

    #[inline]
    fn precedes(&self, one: Entry, other: Entry) -> bool {
        if one.key == other.key { self.wins_tie(one.slot, other.slot) } else { one.key < other.key }
    }

    #[cold]
    fn wins_tie(&self, slot: u32, other: u32) -> bool {
        let (one, other) = (self.slots[slot as usize].node(), self.slots[other as usize].node());
        (one.at, one.serial) < (other.at, other.serial)
    }

    #[inline]
    pub fn at(&self, place: usize) -> Entry {
        entry(self.slots, self.scale, place)
    }

    #[inline]
    pub fn put(&mut self, place: usize, entry: Entry) {
        let index = index(self.slots.len(), self.scale, place);
        self.slots[index / LENT].node_mut().entries[index % LENT] = entry;
        self.slots[entry.slot as usize].node_mut().place = place as u32;
    }
}
