//! Every interleaving of a reader with the writer. Run with `RUSTFLAGS="--cfg loom"`.
#![cfg(loom)]

use loom::sync::Arc;
use loom::sync::atomic::{AtomicU64, Ordering::SeqCst};
use syncclock::{Clock, Counter, CounterSpec, Frequency, Scale, Span};

struct Cycles(AtomicU64);

impl Counter for Cycles {
    fn read(&self, _: u8) -> u64 {
        self.0.load(SeqCst)
    }
}

/// Runs `write` on a clock at one second, while another thread runs `read`.
fn race(write: fn(&Clock<Cycles>), read: fn(&Clock<Cycles>)) {
    let mut model = loom::model::Builder::new();
    (model.preemption_bound, model.max_branches) = (Some(2), 10_000);
    model.check(move || {
        let large = || loom::thread::Builder::new().stack_size(1 << 20);
        let main = move || {
            let clock = Arc::new(Clock::new(Cycles(AtomicU64::new(0))));
            clock.start(Span::SECOND, CounterSpec::new(Frequency::from_hz(1024))).unwrap();
            clock.counter().0.store(1024, SeqCst);
            clock.hardclock();
            clock.counter().0.store(1100, SeqCst);
            let reader = clock.clone();
            let reader = large().spawn(move || read(&reader)).unwrap();
            write(&clock);
            reader.join().unwrap();
        };
        large().spawn(main).unwrap().join().unwrap();
    });
}

/// The second step reuses the slot that the reader began with. Both words of the time change, so
/// a torn read is none of the three. The short read stands for the long one, which is guarded by
/// the same two functions and has too many words to explore.
#[test]
fn a_reader_never_sees_half_a_slot() {
    const STEP: Span = Span::from_ratio(5, 4);
    race(
        |clock| (0..2).for_each(|_| clock.lock().step(STEP).unwrap()),
        |clock| {
            let start = Span::from_ratio(1100, 1024);
            let read = clock.page().try_read(Scale::Utc, |_| Some(1100));
            assert!(read.is_none_or(|time| (0..3).any(|n| time == start + STEP * n)), "{read:?}");
        },
    );
}

#[test]
fn a_reader_never_returns_to_an_older_slot() {
    race(
        |clock| {
            for count in [2100, 3200] {
                clock.counter().0.store(count, SeqCst);
                clock.hardclock();
            }
        },
        |clock| {
            let read = || clock.page().try_read(Scale::CoarseMonotonic, |_| None);
            if let (Some(first), Some(second)) = (read(), read()) {
                assert!(first <= second, "{first:?} and then {second:?}");
            }
        },
    );
}
