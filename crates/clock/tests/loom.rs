//! Every interleaving of a reader with the writer. Run with `RUSTFLAGS="--cfg loom"`.
//! `.ci/broken-protocols` breaks the protocol in one way after another, and sees these fail.
#![cfg(loom)]

use loom::sync::Arc;
use loom::sync::atomic::{AtomicU64, Ordering::AcqRel};
use syncclock::{Clock, Counter, CounterSpec, Frequency, Scale, Span};

const HERTZ: u32 = 1024;
const START: u32 = 1100;

/// All CPUs see a real counter's counts in one order, and so each access here writes.
struct Cycles(AtomicU64);

impl Counter for Cycles {
    fn read(&self, _: u8) -> u64 {
        self.0.fetch_add(0, AcqRel)
    }
}

fn pass(clock: &Clock<Cycles>, cycles: u64) {
    clock.counter().0.fetch_add(cycles, AcqRel);
}

/// Runs `write` on a clock at `START` while another thread runs `read`. No read after both may be
/// behind the monotonic time that `read` returns.
fn race(write: fn(&Clock<Cycles>), read: fn(&Clock<Cycles>) -> Span) {
    let mut model = loom::model::Builder::new();
    (model.preemption_bound, model.max_branches) = (Some(2), 100_000);
    model.check(move || {
        let large = || loom::thread::Builder::new().stack_size(1 << 20);
        let main = move || {
            let clock = Arc::new(Clock::new(Cycles(AtomicU64::new(0))));
            clock.start(Span::SECOND, CounterSpec::new(Frequency::from_hz(HERTZ.into()))).unwrap();
            pass(&clock, START.into());
            clock.hardclock();
            let reader = clock.clone();
            let reader = large().spawn(move || read(&reader)).unwrap();
            write(&clock);
            let seen = reader.join().unwrap();
            assert!(clock.monotonic() >= seen, "{:?} after {seen:?}", clock.monotonic());
        };
        large().spawn(main).unwrap().join().unwrap();
    });
}

/// Two short ticks. With the first, both words of the time change.
fn tick_twice(clock: &Clock<Cycles>) {
    for cycles in [500, 100] {
        pass(clock, cycles);
        clock.hardclock();
    }
}

/// Halves the clock's rate.
fn slow_down(clock: &Clock<Cycles>) {
    clock.lock().adjust(-Span::from_ratio(1, 2), 1).unwrap();
}

/// Two reads with time passing before each, which must not go back.
fn read_twice(clock: &Clock<Cycles>, read: fn(&Clock<Cycles>) -> Option<Span>) -> Span {
    pass(clock, 100);
    let first = read(clock).unwrap_or_default();
    pass(clock, 10);
    let second = read(clock).unwrap_or(first);
    assert!(first <= second, "{first:?} and then {second:?}");
    second
}

#[test]
fn the_usual_read_never_sees_half_of_a_tick() {
    race(tick_twice, |clock| {
        let read = clock.page().try_read(Scale::Monotonic, |_| Some(1800));
        assert!(read.is_none_or(|time| time == Span::from_ratio(1800, HERTZ)), "{read:?}");
        Span::ZERO
    });
}

#[test]
fn a_read_of_the_spare_copy_never_sees_half_of_a_tick() {
    race(tick_twice, |clock| {
        let read = clock.page().read(Scale::Monotonic, |_| Some(1800));
        assert_eq!(read, Some(Span::from_ratio(1800, HERTZ)));
        Span::ZERO
    });
}

#[test]
fn coarse_reads_never_return_to_an_older_tick() {
    race(tick_twice, |clock| {
        let [first, second] = [(); 2].map(|()| clock.read(Scale::CoarseMonotonic));
        assert!(first <= second, "{first:?} and then {second:?}");
        second
    });
}

/// Both words of the time change, so a torn read is none of the three.
#[test]
fn no_read_sees_half_of_a_step() {
    const STEP: Span = Span::from_ratio(5, 4);
    race(
        |clock| (0..2).for_each(|_| clock.lock().step(STEP).unwrap()),
        |clock| {
            let (start, read) = (Span::from_ratio(START, HERTZ), clock.read(Scale::CoarseUtc));
            assert!((0..3).any(|steps| read == start + STEP * steps), "{read:?}");
            Span::ZERO
        },
    );
}

#[test]
fn no_read_goes_back_when_the_clock_slows() {
    race(slow_down, |clock| read_twice(clock, |clock| Some(clock.monotonic())));
}

#[test]
fn no_read_through_a_vdso_goes_back_when_the_clock_slows() {
    race(slow_down, |clock| {
        read_twice(clock, |clock| {
            clock.page().read(Scale::Monotonic, |id| Some(clock.counter().read(id)))
        })
    });
}
