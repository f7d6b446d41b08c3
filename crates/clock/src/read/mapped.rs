//! The usual read, for a vDSO.
//!
//! The compiler gives each atomic load an instruction of its own, but on x86 folds a volatile one
//! into the arithmetic that uses it. That is a quarter of the read.

#![allow(unsafe_code, reason = "only memory that this program never writes may be read so")]

use core::mem::offset_of;

use super::line::{Stretch, timespec, timeval};
use super::page::TimePage;
use super::reading::Scale;
use super::slot::field;
use super::word::atomic::Ordering::Acquire;
use super::word::atomic::fence;
use super::word::{Loader, Word};
use crate::{Span, Timespec, Timeval};

/// A [`TimePage`] as a process sees it. Its reads are [`TimePage::try_read`] in the fewest
/// instructions, and take the same `counter`. When one fails, call [`TimePage::read`].
#[derive(Clone, Copy)]
pub struct MappedPage<'a>(&'a TimePage);

impl<'a> MappedPage<'a> {
    /// Takes the page that a kernel has mapped.
    ///
    /// # Safety
    ///
    /// No thread of this program ticks or locks the clock during a read. In a process, none can.
    #[inline(always)]
    pub const unsafe fn new(page: &'a TimePage) -> Self {
        Self(page)
    }

    /// Writes the time on a scale, and says whether it could. If not, `time` may hold anything.
    #[inline(always)]
    #[must_use]
    pub fn timespec(
        self,
        scale: Scale,
        counter: impl Fn(u8) -> Option<u64>,
        time: &mut Timespec,
    ) -> bool {
        self.read(scale, counter, |now| *time = timespec(now))
    }

    /// The same for UTC as a `timeval`.
    #[inline(always)]
    #[must_use]
    pub fn timeval(self, counter: impl Fn(u8) -> Option<u64>, time: &mut Timeval) -> bool {
        self.read(Scale::Utc, counter, |now| *time = timeval(now))
    }

    /// The seconds of that, without multiplying. It fails from the start of a second to the next tick.
    #[inline(always)]
    pub fn seconds(self, counter: impl Fn(u8) -> Option<u64>) -> Option<i64> {
        let (sequence, stretch) = (self.0.begin(), self.0.stretch.by(self));
        let id = Some(sequence as u8).filter(|&id| id != 0)?;
        if counter(id)? >= field!(stretch, Stretch, second_ends) {
            return None;
        }
        let high_word = if cfg!(target_endian = "little") { 8 } else { 0 };
        let seconds = stretch.get(offset_of!(Stretch, utc) + high_word);
        self.still(sequence).then_some(seconds)
    }

    /// A time that was kept until it was known to be good would be worked out only then, from
    /// loads that could not be folded.
    #[inline(always)]
    fn read(
        self,
        scale: Scale,
        counter: impl Fn(u8) -> Option<u64>,
        keep: impl FnOnce(Span),
    ) -> bool {
        let sequence = self.0.begin();
        self.0.on_stretch(self, sequence, scale, counter).map(keep).is_some()
            && self.still(sequence)
    }

    #[inline(always)]
    fn still(self, sequence: u32) -> bool {
        fence(Acquire);
        // SAFETY: the number is valid and aligned, and this program is not writing it.
        sequence == unsafe { self.0.sequence.as_ptr().read_volatile() }
    }
}

impl Loader for MappedPage<'_> {
    const FOLLOWS_WRAPS: bool = false;

    #[inline(always)]
    fn load(self, word: &Word) -> u64 {
        #[cfg(all(target_arch = "x86_64", target_pointer_width = "64"))]
        // SAFETY: as for the sequence number.
        return unsafe { word.0.as_ptr().read_volatile() };
        #[cfg(not(all(target_arch = "x86_64", target_pointer_width = "64")))]
        word.load()
    }
}

#[cfg(test)]
mod tests {
    use core::cell::Cell;

    use super::*;
    use crate::{Clock, Counter, CounterSpec, Frequency, Leap};

    struct Cycles(Cell<u64>);

    impl Counter for Cycles {
        fn read(&self, _: u8) -> u64 {
            self.0.get()
        }
    }

    /// At every count, through a step, slews and a leap second, and with ticks that come late.
    #[test]
    fn a_mapped_read_is_the_clocks_own_or_none() {
        for (bits, first) in [(64, 0), (64, u64::MAX - 5000), (12, 0)] {
            let clock = Clock::new(Cycles(Cell::new(first)));
            let counter = CounterSpec::new(Frequency::from_hz(1000)).with_bits(bits);
            clock.start(Span::from_ratio(1, 20), counter).unwrap();
            // SAFETY: there is one thread.
            let page = unsafe { MappedPage::new(clock.page()) };
            let mut served = [0; 2];
            for cycle in 0..12_000u64 {
                let count = first.wrapping_add(cycle) & u64::MAX >> (64 - bits);
                clock.counter().0.set(count);
                match cycle {
                    700 => clock.lock().step(Span::from_millis(86_393_123)).unwrap(),
                    1875 => clock.lock().adjust(Span::from_millis(-300), 30).unwrap(),
                    2999 => clock.lock().announce_leap(Some(Leap::Insert)),
                    4170 => clock.lock().adjust(Span::from_millis(40), 1).unwrap(),
                    _ if cycle % 50 == 7 && cycle / 1500 != 6 => drop(clock.hardclock()),
                    _ => {}
                }
                let (mut time, utc) = (Timespec::default(), clock.reading().utc());
                for scale in (0..12).filter_map(Scale::from_clock_id) {
                    if page.timespec(scale, |_| Some(count), &mut time) {
                        assert_eq!(time, clock.read(scale).into(), "{scale:?} at {cycle}");
                    }
                }
                let mut micros = Timeval::default();
                if page.timeval(|_| Some(count), &mut micros) {
                    assert_eq!(micros, utc.into(), "at {cycle}");
                    served[0] += 1;
                }
                if let Some(seconds) = page.seconds(|_| Some(count)) {
                    assert_eq!(seconds, Timespec::from(utc).tv_sec, "at {cycle}");
                    served[1] += 1;
                }
            }
            assert!(served[0] > 6000 && (served[1] > 3000 || bits < 64), "{served:?}");
        }
    }
}
