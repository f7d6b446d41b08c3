//! A clock on a counter that the program moves, and what the checks share.

use std::fmt::Debug;
use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use syncclock::{Clock, Counter, CounterSpec, DateTime, Events, Frequency, Instant, Span};

pub const TICK: Span = Span::from_ratio(1, 100);
pub const GIGAHERTZ: CounterSpec = CounterSpec::new(Frequency::from_hz(1_000_000_000));
/// 2024-07-01T12:00:00Z.
pub const NOON: Instant = Instant::from_unix(1_719_835_200);

/// Counter 1 counts nanoseconds, and counter 2 microseconds.
pub struct Nanos(pub AtomicU64);

impl Counter for Nanos {
    fn read(&self, id: u8) -> u64 {
        self.0.load(Relaxed) / if id == 2 { 1000 } else { 1 }
    }
}

pub struct Bench(Clock<Nanos>);

impl Deref for Bench {
    type Target = Clock<Nanos>;

    fn deref(&self) -> &Clock<Nanos> {
        &self.0
    }
}

impl Bench {
    /// A clock that was set to `time` a tick ago.
    pub fn at(time: Instant) -> Self {
        let bench = Self(Clock::new(Nanos(AtomicU64::new(0))));
        bench.start(TICK, GIGAHERTZ).unwrap();
        bench.lock().set_time(time).unwrap();
        bench.tick();
        bench
    }

    pub fn pass(&self, nanos: u64) {
        self.counter().0.fetch_add(nanos, Relaxed);
    }

    pub fn tick(&self) -> Events {
        self.pass(10_000_000);
        self.hardclock()
    }

    pub fn run(&self, seconds: u32) -> Vec<Events> {
        (0..seconds * 100).map(|_| self.tick()).collect()
    }

    /// What steering has added in all.
    pub fn steered(&self) -> Span {
        self.monotonic() - self.raw()
    }

    /// What steering adds in the next `seconds`.
    pub fn gain_in(&self, seconds: u32) -> Span {
        let before = self.steered();
        self.run(seconds);
        self.steered() - before
    }
}

pub fn s(seconds: i64) -> Span {
    Span::from_secs(seconds)
}

pub fn ms(millis: i64) -> Span {
    Span::from_millis(millis)
}

pub fn us(micros: i64) -> Span {
    Span::from_micros(micros)
}

pub fn utc(text: &str) -> Instant {
    text.parse::<DateTime>().unwrap().to_instant()
}

#[track_caller]
pub fn near<T: Copy + Debug + std::ops::Sub<Output = Span>>(value: T, expected: T, margin: Span) {
    assert!((value - expected).abs() <= margin, "{value:?} is not {expected:?} ± {margin:?}");
}

/// Checks that each has a message, whatever its words.
#[track_caller]
pub fn all_print<T: ToString>(values: &[T]) {
    assert!(values.iter().all(|value| !value.to_string().is_empty()));
}
