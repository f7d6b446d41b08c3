//! Timerfds: counting expiries, waking readers, and cancelling when the time is set.

use super::slot::{Action, Base, Index, Key, OnSet, Ring};
use super::store::Table;
use super::timer::{Event, Setting};
use crate::calls::Errno;
use crate::{Counter, Scale, Span};

impl<C: Counter> Table<'_, C> {
    /// Returns the new file's number.
    pub fn create_file(&mut self, scale: Scale) -> Result<u32, Errno> {
        self.reserve(1)?;
        let number = self.unused_number(Key::FILE, self.header.next_file);
        self.header.next_file = number + 1;
        let index = self.allocate(Key { space: Key::FILE, number });
        (self[index].timer.clock, self[index].timer.action) = (Base::Scale(scale), Action::File);
        Ok(number)
    }

    #[inline]
    pub fn file(&self, number: u32) -> Result<Index, Errno> {
        self.find(Key::FILE, number).ok_or(Errno::BadDescriptor)
    }

    pub fn close_file(&mut self, index: Index) {
        self.make_readable(index);
        self.remove(index);
    }

    /// As in Linux, a cancellation that nobody has read is reported here, with the timer armed.
    #[inline]
    pub fn set_file(
        &mut self,
        index: Index,
        new: Setting,
        is_absolute: bool,
        cancels: bool,
    ) -> Result<(), Errno> {
        let cancels = cancels && is_absolute && self[index].timer.clock == Base::Scale(Scale::Utc);
        let offset = cancels.then(|| self.utc_offset());
        let was_cancelled = offset.is_some_and(|offset| self.is_cancelled(index, offset));
        self.set(index, new, is_absolute)?;
        self[index].timer.on_set = OnSet::Nothing;
        self.leave(index, Ring::Waiting);
        if let Some(offset) = offset {
            self.watch_for_set(index, offset);
        }
        if was_cancelled && new.value != Span::ZERO { Err(Errno::Cancelled) } else { Ok(()) }
    }

    pub fn is_readable(&mut self, index: Index) -> bool {
        self.has_expired(index) || self.is_cancelled(index, self.utc_offset())
    }

    /// Takes the count of expiries, or says [`Errno::Again`].
    pub fn read_file(&mut self, index: Index) -> Result<u64, Errno> {
        let offset = self.utc_offset();
        let was_cancelled = self.is_cancelled(index, offset);
        let count = self.has_expired(index).then(|| self.consume(index).saturating_add(1));
        if self[index].timer.on_set != OnSet::Nothing && (was_cancelled || count.is_some()) {
            self.watch_for_set(index, offset);
        }
        if was_cancelled { Err(Errno::Cancelled) } else { count.ok_or(Errno::Again) }
    }

    /// Has a thread woken when the file is next readable.
    pub fn wait_for_file(&mut self, thread: Index, file: Index) {
        self.stop(thread);
        self.join(thread, file, Ring::Waiting);
    }

    /// Each reader's own timer wakes it, so that one event is still one call of the kernel.
    pub(super) fn make_readable(&mut self, index: Index) -> Event {
        while let Some(reader) = self.first(index, Ring::Waiting) {
            self.set_wake(reader, Base::Scale(Scale::Monotonic), Span::ZERO);
        }
        Event::Readable { file: self[index].key.number }
    }

    /// UTC less monotonic time, to a nanosecond. Only a step, a leap or a resume changes it.
    #[inline(never)]
    fn utc_offset(&self) -> u64 {
        let now = self.clock.stamp();
        ((now.utc.since_epoch() - now.monotonic).to_bits() >> 34) as u64
    }

    fn watch_for_set(&mut self, index: Index, offset: u64) {
        (self[index].timer.on_set, self[index].timer.value) = (OnSet::Cancel, offset);
        self.join(index, 0, Ring::Waiting);
    }

    fn is_cancelled(&self, index: Index, offset: u64) -> bool {
        let timer = &self[index].timer;
        timer.on_set == OnSet::Cancelled || timer.on_set == OnSet::Cancel && timer.value != offset
    }

    /// A file that has not heard of a step. If any has not, the one that has watched longest has not.
    #[inline(always)]
    pub(super) fn file_to_cancel(&self) -> Option<Index> {
        let oldest = self.is_in_use().then(|| self.first(0, Ring::Waiting))?;
        oldest.filter(|&index| self.is_cancelled(index, self.utc_offset()))
    }

    pub(super) fn cancel_file(&mut self, index: Index) -> Event {
        self.leave(index, Ring::Waiting);
        self[index].timer.on_set = OnSet::Cancelled;
        self.make_readable(index)
    }
}
