//! What the clock asks of a platform's counters, and of whatever chooses between them.

use super::kind::CounterKind;
use super::report::{Calibration, CounterReport};
use super::warning::Warning;
use crate::watchdog::Fault;
use crate::{Clock, Counter, CounterSpec, Error, Frequency, Rate, Span, Timekeeper};

/// A platform's counters, by their ids. All but `count` are called with the devices locked.
pub trait Counters {
    /// What chooses between them.
    type Steward: Steward<Self>;

    /// As [`Counter::read`]. Of several counters, each shows 64 bits.
    fn count(&self, id: u8) -> u64;

    /// Tells the counter in use of a tick.
    fn tick(&self, _id: u8) -> Option<Warning> {
        None
    }

    /// Whether a counter is widened to 64 bits, and so must be [renewed](Self::renew).
    fn is_widened(&self, _id: u8) -> bool {
        false
    }

    /// The count at a tick. A narrow counter can then be widened for another wrap.
    fn renew(&self, id: u8) -> u64 {
        self.count(id)
    }

    /// Readies a counter that the clock is about to move to, and returns its count.
    fn take_up(&self, id: u8) -> u64 {
        self.count(id)
    }

    /// Does the slow part of that, once the clock has moved.
    fn settle(&self, _id: u8) {}

    /// Sets the chips going, at the start or after a sleep. Returns the count at which that began.
    fn restart(&self, id: u8) -> u64 {
        self.take_up(id)
    }

    /// A count that no read has passed, though a sleep may have restarted the counter. The next
    /// tick was `expected` at that count.
    fn last_count(&self, id: u8, expected: u64) -> u64 {
        self.count(id).max(expected)
    }

    /// Whether a hypervisor has paused the machine since this was last asked, which is at a check.
    fn was_paused(&self) -> bool {
        false
    }

    /// Takes note of the frequencies of the counters that are sound.
    fn learn(&self, _frequency: impl Fn(CounterKind) -> Option<Frequency>) {}
}

/// Keeps the clock on a counter that works, at the right frequency.
pub trait Steward<S: ?Sized> {
    /// One that has not started.
    const NEW: Self;

    /// The counter in use.
    fn active(&self) -> CounterKind;

    /// A counter as the clock is to take it, if it is there and sound.
    fn spec(&self, kind: CounterKind) -> Result<CounterSpec, Error>;

    /// What is known of a counter, if it is there. The best has rank 0.
    fn report(&self, rank: usize) -> Option<CounterReport>;

    /// Where the frequency of the counter in use came from.
    fn calibration(&self) -> Calibration {
        Calibration::Nominal
    }

    /// The error that is added to every frequency.
    fn detuning(&mut self) -> &mut Rate;

    /// Moves the clock to a counter, and back to it whenever it is sound.
    fn switch(&mut self, _: &S, _: &mut Timekeeper, kind: CounterKind) -> Result<(), Error> {
        self.spec(kind).map(drop)
    }

    /// Leaves a counter, if there is another.
    fn leave(&mut self, _: &S, _: &mut Timekeeper, _: CounterKind, _: Fault) -> Result<(), Error> {
        Ok(())
    }

    /// Runs before the clock takes a tick, so that a bad count does not reach it.
    fn tick(&mut self, counters: &S, clock: &Clock<impl Counter>) -> Option<Warning>;

    /// Raw time until it needs a tick.
    fn next_tick(&self, _: &S) -> Span {
        Span::MAX
    }

    /// See [`Counters::last_count`].
    fn last_count(&self, counters: &S) -> u64;

    /// Starts again after a sleep, and returns the count of the counter that is then in use.
    fn restart(&mut self, counters: &S) -> u64;
}
