//! The heaps of all the scales, and which timer the clock reaches first.

use super::heap::{Entry, HasNode, Heap, Node, SCALES, entry};
use super::wake::{read, wait_for};
use crate::time::quotient;
use crate::{Clock, Counter, Deadline, Scale, Span};

/// How many timers each scale has. The heaps themselves are in the slots that each call is given.
#[derive(Debug)]
pub(crate) struct Order {
    lens: [u32; SCALES.len()],
    /// A bit for each scale that has any.
    in_use: u8,
}

impl Order {
    pub const EMPTY: Self = Self { lens: [0; SCALES.len()], in_use: 0 };

    pub fn len(&self) -> usize {
        self.lens.iter().sum::<u32>() as usize
    }

    /// Adds a slot that is in no heap.
    #[inline]
    pub fn insert(&mut self, slots: &mut [impl HasNode], index: u32, deadline: Deadline) {
        let node = slots[index as usize].node_mut();
        (node.at, node.scale) = (deadline.at, deadline.scale);
        self.lens[deadline.scale as usize] += 1;
        self.in_use |= 1 << deadline.scale as u8;
        let mut heap = self.heap(slots, deadline.scale);
        heap.fill(heap.len - 1, Entry::new(deadline.at, index));
    }

    /// Takes a slot out of its heap.
    #[inline]
    pub fn remove(&mut self, slots: &mut [impl HasNode], index: u32) {
        let &Node { scale, place, .. } = slots[index as usize].node();
        self.lens[scale as usize] -= 1;
        self.in_use &= !(u8::from(self.lens[scale as usize] == 0) << scale as u8);
        let mut heap = self.heap(slots, scale);
        if (place as usize) < heap.len {
            heap.fill(place as usize, heap.at(heap.len));
        }
    }

    /// Moves a slot that is in a heap to any deadline.
    #[inline]
    pub fn shift(&mut self, slots: &mut [impl HasNode], index: u32, deadline: Deadline) {
        if slots[index as usize].node().scale == deadline.scale {
            return self.postpone(slots, index, deadline.at);
        }
        self.remove(slots, index);
        self.insert(slots, index, deadline);
    }

    /// Moves a slot to another time on the scale that it is on.
    #[inline]
    pub fn postpone(&self, slots: &mut [impl HasNode], index: u32, at: Span) {
        let node = slots[index as usize].node_mut();
        node.at = at;
        let (scale, place) = (node.scale, node.place as usize);
        self.heap(slots, scale).fill(place, Entry::new(at, index));
    }

    /// Lays the heaps out over all of `slots`, when they are laid out over the first `count`.
    pub fn spread(&self, slots: &mut [impl HasNode], count: usize) {
        // Each entry moves up, so those that lie highest go first.
        for &scale in SCALES.iter().rev() {
            let len = self.lens[scale as usize] as usize;
            for nth in 0..len {
                let place = if scale as usize % 2 == 0 { len - 1 - nth } else { nth };
                let moved = entry(&slots[..count], scale, place);
                self.heap(slots, scale).put(place, moved);
            }
        }
    }

    /// The slot that is due first on each scale that has one.
    #[inline]
    fn firsts<'a>(&self, slots: &'a [impl HasNode]) -> impl Iterator<Item = (u32, &'a Node)> {
        let mut in_use = self.in_use;
        core::iter::from_fn(move || {
            let &scale = SCALES.get(in_use.trailing_zeros() as usize)?;
            in_use &= in_use - 1;
            let index = entry(slots, scale, 0).slot;
            Some((index, slots[index as usize].node()))
        })
    }

    /// The slot that is longest overdue, and the time on its scale.
    pub fn most_overdue(
        &self,
        slots: &[impl HasNode],
        clock: &Clock<impl Counter>,
    ) -> Option<(u32, Span)> {
        let (mut found, mut most) = (None, 0);
        for (index, node) in self.firsts(slots) {
            let now = read(clock, node.scale);
            let late = now.to_bits().abs_diff(node.at.to_bits());
            if now >= node.at && (found.is_none() || late > most) {
                (found, most) = (Some((index, now)), late);
            }
        }
        found
    }

    /// Raw time until a slot is due, or `None` if the heaps are empty.
    #[inline]
    pub fn next_timer(&self, slots: &[impl HasNode], clock: &Clock<impl Counter>) -> Option<Span> {
        let mut soonest = Span::MAX;
        for (_, node) in self.firsts(slots) {
            soonest = soonest.min(wait_for(clock, node.deadline()));
        }
        (self.in_use != 0).then_some(soonest)
    }

    fn heap<'a, S>(&self, slots: &'a mut [S], scale: Scale) -> Heap<'a, S> {
        Heap { slots, scale, len: self.lens[scale as usize] as usize }
    }
}

/// For a timer that was due `at`: the end of its first period after `now`, and how many periods it
/// skips to get there. The period is more than zero.
pub(crate) fn next_period(at: Span, period: Span, now: Span) -> (Span, u64) {
    let (late, length) = (now.max(at).to_bits().abs_diff(at.to_bits()), period.to_bits() as u128);
    let missed = if late < length { 0 } else { quotient(late, length) };
    let last_passed = Span::from_bits(at.to_bits().wrapping_add_unsigned(missed * length));
    (last_passed + period, missed.try_into().unwrap_or(u64::MAX))
}
