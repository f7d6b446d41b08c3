//! Setting, cancelling and collecting timers.

use core::marker::PhantomData;

use super::heap::{Entry, Heap, SCALES, Slot, entry};
use super::wake::{Ticked, read, wait_for};
use crate::time::quotient;
use crate::{Clock, Counter, Deadline, Scale, Span};

/// A queue of up to `N` timers, each of which carries a `T`.
pub type Timers<T, const N: usize> = Queue<T, [Slot<T>; N]>;

/// Names a timer to the queue that set it. It never comes to name a later one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TimerId {
    slot: u32,
    serial: u64,
}

impl TimerId {
    /// The id as plain numbers, to hand to another language. They are never both zero.
    pub const fn to_bits(self) -> (u32, u64) {
        (self.slot, self.serial)
    }

    /// The inverse of [`to_bits`](Self::to_bits). Any numbers are safe to use.
    pub const fn from_bits((slot, serial): (u32, u64)) -> Self {
        Self { slot, serial }
    }
}

/// A timer whose time has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Expired<T> {
    /// What [`set`](Queue::set) or [`set_periodic`](Queue::set_periodic) returned.
    pub id: TimerId,
    /// What it carries.
    pub value: T,
    /// When it was due.
    pub deadline: Deadline,
    /// How many more of its periods have ended since then. They will not be returned.
    pub overruns: u64,
}

/// Why a timer was not set, with the value that it would have carried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refused<T> {
    /// Every slot holds a timer.
    #[error("the timer queue is full: cancel a timer, or give the queue more slots")]
    Full(T),
    /// The period is zero or negative.
    #[error("a timer's period must be more than zero")]
    Period(T),
}

/// Timers in the slots `S`. Most kernels want [`Timers`], whose slots are an array.
///
/// A timer is due once its scale has reached its deadline, so it follows whatever moves that scale.
/// No call takes a lock, and none takes more steps than the logarithm of the number of timers.
#[derive(Debug)]
pub struct Queue<T, S> {
    slots: S,
    lens: [u32; SCALES.len()],
    /// Slots from here on have never held a timer.
    used: u32,
    /// The first free slot below `used`, if there is one.
    free: u32,
    serial: u64,
    values: PhantomData<T>,
}

impl<T, const N: usize> Timers<T, N> {
    /// An empty queue. Put a large one in a `static`, and not on the stack.
    pub const fn new() -> Self {
        Self::with_slots([const { Slot::EMPTY }; N])
    }
}

impl<T, const N: usize> Default for Timers<T, N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, S: AsRef<[Slot<T>]> + AsMut<[Slot<T>]>> Queue<T, S> {
    /// An empty queue in storage whose size is chosen at run time, such as a `&mut [Slot<T>]`.
    pub const fn with_slots(slots: S) -> Self {
        Self { slots, lens: [0; SCALES.len()], used: 0, free: 0, serial: 0, values: PhantomData }
    }

    /// How many timers are set.
    pub fn len(&self) -> usize {
        self.lens.iter().sum::<u32>() as usize
    }

    /// Whether no timer is set.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many timers it can hold.
    pub fn capacity(&self) -> usize {
        self.slots.as_ref().len().min(u32::MAX as usize)
    }

    /// Sets a timer that fires once. One whose deadline has passed is due at once.
    pub fn set(&mut self, deadline: Deadline, value: T) -> Result<TimerId, Refused<T>> {
        self.insert(deadline, Span::ZERO, value)
    }

    /// Sets a timer that is due at `first`, and at each whole `period` after that on the same
    /// scale, however late it is collected. It stays until it is cancelled.
    pub fn set_periodic(
        &mut self,
        first: Deadline,
        period: Span,
        value: T,
    ) -> Result<TimerId, Refused<T>> {
        if period <= Span::ZERO {
            return Err(Refused::Period(value));
        }
        self.insert(first, period, value)
    }

    fn insert(&mut self, when: Deadline, period: Span, value: T) -> Result<TimerId, Refused<T>> {
        let len = self.len();
        if len == self.capacity() {
            return Err(Refused::Full(value));
        }
        let index = if len == self.used as usize { self.used } else { self.free };
        let slot = &mut self.slots.as_mut()[index as usize];
        self.used = self.used.max(index + 1);
        self.free = slot.place;
        self.serial += 1;
        (slot.at, slot.scale, slot.period) = (when.at, when.scale, period);
        (slot.serial, slot.value) = (self.serial, Some(value));

        self.lens[when.scale as usize] += 1;
        let mut heap = self.heap(when.scale);
        heap.fill(heap.len - 1, Entry::new(when.at, index));
        Ok(TimerId { slot: index, serial: self.serial })
    }

    /// When a timer is next due, or `None` if it has fired or been cancelled.
    pub fn deadline(&self, id: TimerId) -> Option<Deadline> {
        let slot = self.slots.as_ref()[..self.used as usize].get(id.slot as usize)?;
        let is_set = slot.serial == id.serial && slot.value.is_some();
        is_set.then_some(Deadline { scale: slot.scale, at: slot.at })
    }

    /// Removes a timer and returns its value. If it has fired or been cancelled, nothing happens.
    pub fn cancel(&mut self, id: TimerId) -> Option<T> {
        let scale = self.deadline(id)?.scale;
        let slot = &mut self.slots.as_mut()[id.slot as usize];
        let (place, value) = (slot.place as usize, slot.value.take());
        (slot.place, self.free) = (self.free, id.slot);

        self.lens[scale as usize] -= 1;
        let mut heap = self.heap(scale);
        if place < heap.len {
            heap.fill(place, heap.at(heap.len));
        }
        value
    }

    /// Takes the timer that is longest overdue, if any is due. Of two with the same deadline, the
    /// one that was set first comes first.
    ///
    /// Each call reads the clock. A timer whose period is shorter than your work for it is always
    /// due, so if others choose the periods, call this at most [`len`](Self::len) times in a row.
    pub fn expire(&mut self, clock: &Clock<impl Counter>) -> Option<Expired<T>>
    where
        T: Clone,
    {
        let (index, late) = self.most_overdue(clock)?;
        let slot = &mut self.slots.as_mut()[index];
        let id = TimerId { slot: index as u32, serial: slot.serial };
        let deadline = Deadline { scale: slot.scale, at: slot.at };
        if slot.period == Span::ZERO {
            return Some(Expired { id, value: self.cancel(id)?, deadline, overruns: 0 });
        }
        let period = slot.period.to_bits() as u128;
        let missed = if late < period { 0 } else { quotient(late, period) };
        let last_passed = slot.at.to_bits().wrapping_add_unsigned(missed * period);
        slot.at = Span::from_bits(last_passed) + slot.period;
        let (value, next) = (slot.value.clone()?, Entry::new(slot.at, id.slot));
        self.heap(deadline.scale).fill(0, next);
        Some(Expired { id, value, deadline, overruns: missed.try_into().unwrap_or(u64::MAX) })
    }

    /// Its slot, and how late it is in units of 2⁻⁶⁴ s.
    fn most_overdue(&self, clock: &Clock<impl Counter>) -> Option<(usize, u128)> {
        let mut most = None;
        for (index, slot) in self.firsts() {
            let now = read(clock, slot.scale);
            let late = now.to_bits().abs_diff(slot.at.to_bits());
            if now >= slot.at && most.is_none_or(|(_, most)| late > most) {
                most = Some((index, late));
            }
        }
        most
    }

    /// How long the CPU may sleep, in raw time: until a timer is due, or the clock needs its tick.
    ///
    /// On waking, tick the clock, collect the timers, and ask again. Also ask again after setting a
    /// timer, and after anything that locks the clock.
    pub fn next_wake(&self, clock: &impl Ticked) -> Span {
        let tick = clock.next_tick();
        self.next_timer(clock.clock()).map_or(tick, |wait| wait.min(tick))
    }

    /// As [`next_wake`](Self::next_wake) for the timers alone, for a kernel whose clock has a
    /// periodic tick. Ask again after each tick. It is `None` if no timer is set.
    #[inline]
    pub fn next_timer(&self, clock: &Clock<impl Counter>) -> Option<Span> {
        let mut soonest = Span::MAX;
        for (_, slot) in self.firsts() {
            soonest = soonest.min(wait_for(clock, Deadline { scale: slot.scale, at: slot.at }));
        }
        (!self.is_empty()).then_some(soonest)
    }

    /// The first timer of each scale that has one.
    fn firsts(&self) -> impl Iterator<Item = (usize, &Slot<T>)> {
        let slots = self.slots.as_ref();
        let in_use = SCALES.iter().filter(|&&scale| self.lens[scale as usize] > 0);
        in_use
            .map(|&scale| entry(slots, scale, 0).slot as usize)
            .map(|index| (index, &slots[index]))
    }

    fn heap(&mut self, scale: Scale) -> Heap<'_, T> {
        Heap { slots: self.slots.as_mut(), scale, len: self.lens[scale as usize] as usize }
    }
}
