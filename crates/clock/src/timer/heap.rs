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
use crate::{Scale, Span};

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
    entries: [Entry; LENT],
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
        entries: [Entry { key: 0, slot: 0 }; LENT],
    };
}

/// What a scale's heap has at `place`.
#[inline]
pub(super) fn entry<T>(slots: &[Slot<T>], scale: Scale, place: usize) -> Entry {
    let index = index(slots.len(), scale, place);
    slots[index / LENT].entries[index % LENT]
}

/// Where `place` is among all the entries that are lent.
#[inline]
fn index(slots: usize, scale: Scale, place: usize) -> usize {
    // An odd scale counts down from the end of its stretch, since `!place` is `-1 - place`.
    let (start, direction) = ((scale as usize).div_ceil(2), (scale as usize % 2).wrapping_neg());
    (start * slots).wrapping_add(place ^ direction)
}

/// The first `len` places of one scale's heap.
pub(super) struct Heap<'a, T> {
    pub slots: &'a mut [Slot<T>],
    pub scale: Scale,
    pub len: usize,
}

impl<T> Heap<'_, T> {
    /// Puts `entry` in the heap, in which `place` is vacant.
    pub fn fill(&mut self, mut place: usize, entry: Entry) {
        while place > 0 && self.precedes(entry, self.at((place - 1) / CHILDREN)) {
            let parent = (place - 1) / CHILDREN;
            self.put(place, self.at(parent));
            place = parent;
        }
        while let Some((child, first)) = self.first_child(place) {
            if self.precedes(entry, first) {
                break;
            }
            self.put(place, first);
            place = child;
        }
        self.put(place, entry);
    }

    /// The child that is due first, and its place. Which that is cannot be predicted, so it is
    /// found by arithmetic, and the last child stands in for any that are missing.
    #[inline]
    fn first_child(&self, place: usize) -> Option<(usize, Entry)> {
        let eldest = Some(place * CHILDREN + 1).filter(|&eldest| eldest < self.len)?;
        let child = |nth: usize| {
            let place = (eldest + nth).min(self.len - 1);
            (place, self.at(place))
        };
        let first = |one: (usize, Entry), other: (usize, Entry)| {
            // Unless it is hidden, the compiler makes a branch of it again.
            let swap = black_box(i64::from(self.precedes(other.1, one.1)).wrapping_neg());
            let pick = |one: i64, other: i64| (one & !swap) | (other & swap);
            let key = pick(one.1.key, other.1.key);
            let slot = pick(one.1.slot.into(), other.1.slot.into()) as u32;
            (pick(one.0 as i64, other.0 as i64) as usize, Entry { key, slot })
        };
        Some(first(first(child(0), child(1)), first(child(2), child(3))))
    }

    #[inline]
    fn precedes(&self, one: Entry, other: Entry) -> bool {
        if one.key == other.key { self.wins_tie(one.slot, other.slot) } else { one.key < other.key }
    }

    #[cold]
    fn wins_tie(&self, slot: u32, other: u32) -> bool {
        let (one, other) = (&self.slots[slot as usize], &self.slots[other as usize]);
        (one.at, one.serial) < (other.at, other.serial)
    }

    #[inline]
    pub fn at(&self, place: usize) -> Entry {
        entry(self.slots, self.scale, place)
    }

    #[inline]
    fn put(&mut self, place: usize, entry: Entry) {
        let index = index(self.slots.len(), self.scale, place);
        self.slots[index / LENT].entries[index % LENT] = entry;
        self.slots[entry.slot as usize].place = place as u32;
    }
}
