//! Setting, cancelling and collecting timers.

use core::marker::PhantomData;

use super::heap::{HasNode, Node};
use super::order::{Order, next_period};
use super::wake::Ticked;
use crate::{Clock, Counter, Deadline, Span};

/// A serial number counts in these. Its low byte is the number of its queue.
const SERIAL: u64 = 0x100;

/// A queue of up to `N` timers, each of which carries a `T`.
pub type Timers<T, const N: usize> = Queue<T, [Slot<T>; N]>;

/// Room for one timer of a [`Queue`].
#[derive(Clone, Debug)]
pub struct Slot<T> {
    /// Its serial tells this timer from the slot's earlier ones. In a free slot, its place is the
    /// next free one.
    node: Node,
    /// Zero for a timer that fires once.
    period: Span,
    /// `None` while the slot is free.
    value: Option<T>,
}

impl<T> Slot<T> {
    /// A slot without a timer.
    pub const EMPTY: Self = Self { node: Node::EMPTY, period: Span::ZERO, value: None };
}

impl<T> HasNode for Slot<T> {
    fn node(&self) -> &Node {
        &self.node
    }

    fn node_mut(&mut self) -> &mut Node {
        &mut self.node
    }
}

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

    /// The [number](Queue::numbered) of the queue that set it.
    pub const fn queue(self) -> u8 {
        self.serial as u8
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
/// No call takes a lock. Those that are given an id or a deadline take no more steps than the
/// logarithm of the number of timers.
#[derive(Debug)]
pub struct Queue<T, S> {
    slots: S,
    order: Order,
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
        Self { slots, order: Order::EMPTY, used: 0, free: 0, serial: 0, values: PhantomData }
    }

    /// Gives a new queue a number, such as its CPU's. Its ids then say which queue to lock, and name
    /// no timer in a queue with another number.
    pub const fn numbered(mut self, number: u8) -> Self {
        self.serial = self.serial / SERIAL * SERIAL + number as u64;
        self
    }

    /// How many timers are set.
    pub fn len(&self) -> usize {
        self.order.len()
    }

    /// Whether no timer is set.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many timers it can hold.
    pub fn capacity(&self) -> usize {
        self.slots.as_ref().len().min(u32::MAX as usize)
    }

    /// Moves the timers into `slots`, and returns the storage that they were in. Every id stays good.
    /// Storage that is smaller than the present one is given back as the error.
    pub fn grow(&mut self, mut slots: S) -> Result<S, S> {
        let old = self.slots.as_mut();
        let Some(front) = slots.as_mut().get_mut(..old.len()) else { return Err(slots) };
        let count = front.len();
        front.swap_with_slice(old);
        self.order.spread(slots.as_mut(), count);
        Ok(core::mem::replace(&mut self.slots, slots))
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
        self.free = slot.node.place;
        self.serial = self.serial.wrapping_add(SERIAL);
        (slot.node.serial, slot.period, slot.value) = (self.serial, period, Some(value));
        self.order.insert(self.slots.as_mut(), index, when);
        Ok(TimerId { slot: index, serial: self.serial })
    }

    fn slot(&self, id: TimerId) -> Option<&Slot<T>> {
        let slot = self.slots.as_ref()[..self.used as usize].get(id.slot as usize)?;
        (slot.node.serial == id.serial && slot.value.is_some()).then_some(slot)
    }

    /// When a timer is next due, or `None` if it has fired or been cancelled.
    pub fn deadline(&self, id: TimerId) -> Option<Deadline> {
        self.slot(id).map(|slot| slot.node.deadline())
    }

    /// A timer's period, which is zero if it fires once.
    pub fn period(&self, id: TimerId) -> Option<Span> {
        self.slot(id).map(|slot| slot.period)
    }

    /// What a timer carries, to read or to replace.
    pub fn value_mut(&mut self, id: TimerId) -> Option<&mut T> {
        self.slot(id)?;
        self.slots.as_mut()[id.slot as usize].value.as_mut()
    }

    /// Gives a timer a new deadline, on any scale, and a new period; with none above zero it fires
    /// once. It keeps its id. Returns `false` if it has fired or been cancelled.
    pub fn rearm(&mut self, id: TimerId, deadline: Deadline, period: Span) -> bool {
        let is_set = self.slot(id).is_some();
        if is_set {
            let slots = self.slots.as_mut();
            slots[id.slot as usize].period = period.max(Span::ZERO);
            self.order.shift(slots, id.slot, deadline);
        }
        is_set
    }

    /// Removes a timer and returns its value. If it has fired or been cancelled, nothing happens.
    pub fn cancel(&mut self, id: TimerId) -> Option<T> {
        self.slot(id)?;
        self.order.remove(self.slots.as_mut(), id.slot);
        let slot = &mut self.slots.as_mut()[id.slot as usize];
        (slot.node.place, self.free) = (self.free, id.slot);
        slot.value.take()
    }

    /// A timer whose value `matches`. It looks at each in turn.
    pub fn find(&self, mut matches: impl FnMut(&T) -> bool) -> Option<TimerId> {
        let mut slots = (0..self.used).zip(self.slots.as_ref());
        let (index, slot) =
            slots.find(|(_, slot)| slot.value.as_ref().is_some_and(&mut matches))?;
        Some(TimerId { slot: index, serial: slot.node.serial })
    }

    /// Cancels every timer whose value `matches`, such as all of one task's, and says how many.
    pub fn cancel_all(&mut self, mut matches: impl FnMut(&T) -> bool) -> usize {
        let before = self.len();
        for index in 0..self.used {
            let slot = &self.slots.as_ref()[index as usize];
            if slot.value.as_ref().is_some_and(&mut matches) {
                self.cancel(TimerId { slot: index, serial: slot.node.serial });
            }
        }
        before - self.len()
    }

    /// Takes the timer that is longest overdue, if any is due. Of two with the same deadline, the
    /// one that was set first comes first.
    ///
    /// Each call reads the clock. A timer whose period is shorter than your work for it is always
    /// due, so periods that a process chooses belong in `syncclock::process`.
    pub fn expire(&mut self, clock: &Clock<impl Counter>) -> Option<Expired<T>>
    where
        T: Clone,
    {
        let (index, now) = self.order.most_overdue(self.slots.as_ref(), clock)?;
        let slot = &self.slots.as_ref()[index as usize];
        let (id, deadline) =
            (TimerId { slot: index, serial: slot.node.serial }, slot.node.deadline());
        if slot.period == Span::ZERO {
            return Some(Expired { id, value: self.cancel(id)?, deadline, overruns: 0 });
        }
        let ((next, overruns), value) =
            (next_period(deadline.at, slot.period, now), slot.value.clone()?);
        self.order.postpone(self.slots.as_mut(), index, next);
        Some(Expired { id, value, deadline, overruns })
    }

    /// How long the CPU may sleep, in raw time: until a timer is due, or the clock needs its tick.
    ///
    /// On waking, tick the clock, collect the timers, and ask again. Also ask again after setting a
    /// timer, and after anything that locks the clock.
    pub fn next_wake(&self, clock: &impl Ticked) -> Span {
        let tick = clock.next_tick();
        self.next_timer(clock.clock()).map_or(tick, |wait| wait.min(tick))
    }

    /// The same as a count of the counter: see [`Clock::count_after`].
    pub fn next_count(&self, clock: &impl Ticked) -> u64 {
        clock.clock().count_after(self.next_wake(clock))
    }

    /// As [`next_wake`](Self::next_wake) for the timers alone, for a kernel whose clock has a
    /// periodic tick. Ask again after each tick. It is `None` if no timer is set.
    #[inline]
    pub fn next_timer(&self, clock: &Clock<impl Counter>) -> Option<Span> {
        self.order.next_timer(self.slots.as_ref(), clock)
    }
}
