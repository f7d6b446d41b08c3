//! Handing out slots, finding them by key, and linking them in rings.

use core::{iter, mem, ops};

use super::slot::{Handle, Index, Key, Links, Ring, Slot};
use crate::calls::Errno;
use crate::process::thread::Thread;
use crate::timer::Order;
use crate::{Clock, Deadline, Scale, Span};

/// A link is a slot's index times this, plus its place among the slot's links. Link 0 heads the one
/// ring of slot 0, so zeros are an empty ring there.
const LINKS: u32 = 8;
const TWINS: u32 = 6;

pub(crate) const MOST_SLOTS: usize = (u32::MAX / LINKS) as usize;

/// The table, apart from its slots.
#[derive(Debug)]
pub(crate) struct Header {
    pub(super) order: Order,
    pub(super) serial: u64,
    /// While `is_promised`, the kernel will call `run` by this time.
    pub(super) promise: Deadline,
    pub(super) is_promised: bool,
    /// A timer has been set that the kernel's interrupt may be too late for.
    pub must_arm: bool,
    pub(super) next_file: u32,
    /// Slots after this one have never been used.
    highest: Index,
    free: Index,
    held: u32,
}

impl Header {
    pub const EMPTY: Self = Self {
        order: Order::EMPTY,
        serial: 0,
        promise: Deadline { scale: Scale::Utc, at: Span::ZERO },
        is_promised: false,
        must_arm: false,
        next_file: 0,
        highest: 0,
        free: 0,
        held: 0,
    };
}

/// The table while it is locked.
pub(crate) struct Table<'a, C> {
    pub header: &'a mut Header,
    pub slots: &'a mut [Slot],
    pub clock: &'a Clock<C>,
    /// The thread that has locked it, if one has.
    pub caller: Option<&'a Thread>,
}

impl<C> ops::Index<Index> for Table<'_, C> {
    type Output = Slot;

    #[inline]
    fn index(&self, index: Index) -> &Slot {
        &self.slots[index as usize]
    }
}

impl<C> ops::IndexMut<Index> for Table<'_, C> {
    #[inline]
    fn index_mut(&mut self, index: Index) -> &mut Slot {
        &mut self.slots[index as usize]
    }
}

impl<C> Table<'_, C> {
    /// Checks that it can hand out `count` more slots.
    pub(super) fn reserve(&self, count: usize) -> Result<(), Errno> {
        let has_room = self.header.held as usize + count < self.slots.len().min(MOST_SLOTS);
        if has_room { Ok(()) } else { Err(Errno::NoMemory) }
    }

    /// Whether it has ever handed out a slot. Until then, what the slots hold means nothing.
    #[inline]
    pub(super) fn is_in_use(&self) -> bool {
        self.header.highest != 0
    }

    /// Takes a slot that has been [reserved](Self::reserve).
    pub(super) fn allocate(&mut self, key: Key) -> Index {
        if !self.is_in_use() {
            // The memory may have served another table.
            clear(self.slots);
        }
        let mut index = self.header.free;
        if index == 0 {
            self.header.highest += 1;
            index = self.header.highest;
        } else {
            self.header.free = self[index].chain;
        }
        self.header.held += 1;
        // The slot's bucket and its node's entries are lent to others.
        let slot = &mut self[index];
        (slot.timer, slot.account) = (Slot::EMPTY.timer, Slot::EMPTY.account);
        (slot.key, slot.process) = (key, 0);
        for (link, links) in (index * LINKS..).zip(&mut slot.links) {
            *links = Links { before: link, after: link };
        }
        list(self.slots, index);
        index
    }

    /// Gives back a slot that is in no heap and no ring.
    pub(super) fn free(&mut self, index: Index) {
        self.unlist(index);
        self[index].key = Key::NONE;
        self[index].chain = mem::replace(&mut self.header.free, index);
        self.header.held -= 1;
    }

    /// Copies the table into `larger`, which takes the place of its slots.
    pub fn copy_into(&self, larger: &mut [Slot]) {
        let count = if self.is_in_use() { self.slots.len() } else { 0 };
        larger[..count].copy_from_slice(&self.slots[..count]);
        clear(&mut larger[count..]);
        self.header.order.spread(larger, count);
        larger.iter_mut().for_each(|slot| slot.bucket = 0);
        for old in &self.slots[..count] {
            self.chain_from(old.bucket).for_each(|index| list(larger, index));
        }
    }

    fn chain_from(&self, first: Index) -> impl Iterator<Item = Index> {
        let some = |index: Index| (index != 0).then_some(index);
        iter::successors(some(first), move |&index| some(self[index].chain))
    }

    /// Makes a slot's key and its handles name nothing.
    pub(super) fn unlist(&mut self, index: Index) {
        let (bucket, after) = (bucket(self.slots, self[index].key), self[index].chain);
        let before = self.chain_from(self[bucket].bucket).find(|&it| self[it].chain == index);
        match before {
            Some(before) => self[before].chain = after,
            None if self[bucket].bucket == index => self[bucket].bucket = after,
            None => {}
        }
        self[index].generation = self[index].generation.wrapping_add(1);
    }

    #[inline]
    pub fn find(&self, space: u32, number: u32) -> Option<Index> {
        let key = Key { space, number };
        let mut index = self.is_in_use().then(|| self[bucket(self.slots, key)].bucket)?;
        while index != 0 && self[index].key != key {
            index = self[index].chain;
        }
        (index != 0).then_some(index)
    }

    /// The first number from `from` on, up to `i32::MAX` and round, that is not in use.
    pub(super) fn unused_number(&self, space: u32, from: u32) -> u32 {
        let mut numbers =
            (0..=self.header.held).map(|step| from.wrapping_add(step) & i32::MAX as u32);
        numbers.find(|&number| self.find(space, number).is_none()).unwrap_or(0)
    }

    /// The slot of a thread that is spawned.
    #[inline]
    pub fn slot_of(&self, thread: &Thread) -> Option<Index> {
        let index =
            Some(thread.slot()).filter(|&index| index != 0 && index <= self.header.highest)?;
        (self[index].key.space == Key::THREAD).then_some(index)
    }

    #[inline]
    pub fn process_of(&self, index: Index) -> Index {
        self[index].process
    }

    #[inline]
    pub(super) fn handle(&self, index: Index) -> Handle {
        Handle { index, generation: self[index].generation }
    }

    #[inline]
    pub(super) fn resolve(&self, handle: Handle) -> Option<Index> {
        (self[handle.index].generation == handle.generation).then_some(handle.index)
    }

    #[inline]
    fn links(&self, link: u32) -> Links {
        self[link / LINKS].links[(link % LINKS) as usize]
    }

    #[inline]
    fn links_mut(&mut self, link: u32) -> &mut Links {
        &mut self[link / LINKS].links[(link % LINKS) as usize]
    }

    /// The members of the ring that `head` heads.
    pub(super) fn members(&self, head: Index, ring: Ring) -> impl Iterator<Item = Index> {
        let head = head_link(head, ring);
        let after = move |&link: &u32| Some(self.links(link).after).filter(|&link| link != head);
        iter::successors(after(&head), after).map(|link| link / LINKS)
    }

    #[inline]
    pub(super) fn first(&self, head: Index, ring: Ring) -> Option<Index> {
        let head = head_link(head, ring);
        Some(self.links(head).after).filter(|&link| link != head).map(|link| link / LINKS)
    }

    #[inline]
    pub(super) fn is_member(&self, index: Index, ring: Ring) -> bool {
        let link = head_link(index, ring) + 1;
        self.links(link).after != link
    }

    /// Puts a slot last in a ring, and in no other of that kind.
    pub(super) fn join(&mut self, index: Index, head: Index, ring: Ring) {
        self.leave(index, ring);
        self.link(head_link(index, ring) + 1, head_link(head, ring));
    }

    /// Makes a slot the youngest twin of `eldest`.
    pub(super) fn join_twins(&mut self, index: Index, eldest: Index) {
        self.link(index * LINKS + TWINS, eldest * LINKS + TWINS);
    }

    /// The next younger twin, or after the youngest the eldest.
    pub(super) fn twin(&self, index: Index) -> Option<Index> {
        Some(self.links(index * LINKS + TWINS).after / LINKS).filter(|&twin| twin != index)
    }

    pub(super) fn leave_twins(&mut self, index: Index) {
        self.unlink(index * LINKS + TWINS);
    }

    fn link(&mut self, link: u32, after: u32) {
        let before = mem::replace(&mut self.links_mut(after).before, link);
        self.links_mut(before).after = link;
        *self.links_mut(link) = Links { before, after };
    }

    #[inline]
    pub(super) fn leave(&mut self, index: Index, ring: Ring) {
        if self.is_member(index, ring) {
            self.unlink(head_link(index, ring) + 1);
        }
    }

    fn unlink(&mut self, link: u32) {
        let alone = Links { before: link, after: link };
        let Links { before, after } = mem::replace(self.links_mut(link), alone);
        self.links_mut(before).after = after;
        self.links_mut(after).before = before;
    }
}

/// `fill` would put a slot on the stack.
fn clear(slots: &mut [Slot]) {
    slots.iter_mut().for_each(|slot| *slot = Slot::EMPTY);
}

#[inline]
fn head_link(index: Index, ring: Ring) -> u32 {
    index * LINKS + 2 * ring as u32
}

/// Fibonacci hashing, which spreads numbers that come in order.
#[inline]
fn bucket(slots: &[Slot], key: Key) -> Index {
    const GOLDEN: u32 = 0x9e37_79b9;
    let hash = key.space.wrapping_mul(GOLDEN).wrapping_add(key.number).wrapping_mul(GOLDEN);
    ((u64::from(hash) * slots.len().min(MOST_SLOTS) as u64) >> 32) as Index
}

/// Enters a slot in the index, if it has a key.
fn list(slots: &mut [Slot], index: Index) {
    let key = slots[index as usize].key;
    if key != Key::NONE {
        let bucket = bucket(slots, key) as usize;
        slots[index as usize].chain = mem::replace(&mut slots[bucket].bucket, index);
    }
}
