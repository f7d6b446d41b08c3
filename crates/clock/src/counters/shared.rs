//! A count of 64 bits that one CPU at a time stores, and that any may load without writing.
#![allow(missing_docs, reason = "it is a cell")]

#[cfg(not(target_pointer_width = "64"))]
pub use halves::Shared;
#[cfg(target_pointer_width = "64")]
pub use whole::Shared;

#[cfg(target_pointer_width = "64")]
mod whole {
    use core::sync::atomic::AtomicU64;
    use core::sync::atomic::Ordering::{Acquire, Release};

    #[derive(Default)]
    pub struct Shared(AtomicU64);

    impl Shared {
        pub const fn new() -> Self {
            Self(AtomicU64::new(0))
        }

        #[inline]
        pub fn get(&self) -> u64 {
            self.0.load(Acquire)
        }

        #[inline]
        pub fn set(&self, count: u64) {
            self.0.store(count, Release);
        }
    }
}

/// An i686 without SSE loads 64 bits at once only by `cmpxchg8b`, which writes. So there are two
/// copies, and the writer fills the one that is not in use: a reader that interrupts it never waits.
#[cfg(any(test, not(target_pointer_width = "64")))]
mod halves {
    use core::sync::atomic::AtomicU32;
    use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

    #[derive(Default)]
    pub struct Shared {
        /// The stores so far. Its last bit names the copy in use.
        turn: AtomicU32,
        copies: [[AtomicU32; 2]; 2],
    }

    impl Shared {
        pub const fn new() -> Self {
            let copies = [const { [const { AtomicU32::new(0) }; 2] }; 2];
            Self { turn: AtomicU32::new(0), copies }
        }

        #[inline]
        pub fn get(&self) -> u64 {
            loop {
                let turn = self.turn.load(Acquire);
                let [low, high] = &self.copies[turn as usize % 2];
                let count = u64::from(high.load(Acquire)) << 32 | u64::from(low.load(Acquire));
                if self.turn.load(Relaxed) == turn {
                    return count;
                }
            }
        }

        pub fn set(&self, count: u64) {
            let turn = self.turn.load(Relaxed).wrapping_add(1);
            let [low, high] = &self.copies[turn as usize % 2];
            low.store(count as u32, Release);
            high.store((count >> 32) as u32, Release);
            self.turn.store(turn, Release);
        }
    }

    #[test]
    fn a_reader_never_sees_halves_of_two_counts_or_an_older_count() {
        extern crate std;
        const BOTH_HALVES: u64 = 0x1_0000_0001;
        const STORES: u64 = 5_000_000;
        let (shared, mut last) = (Shared::new(), 0);
        std::thread::scope(|scope| {
            scope.spawn(|| (1..=STORES).for_each(|turn| shared.set(turn * BOTH_HALVES)));
            while last != STORES * BOTH_HALVES {
                let count = shared.get();
                assert!(count % BOTH_HALVES == 0 && count >= last, "{count:#x} after {last:#x}");
                last = count;
            }
        });
    }
}
