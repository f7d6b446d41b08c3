//! A machine on virtual time, for the tests to drive.

use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use proptest::test_runner::{Config, RngSeed};
use syncclock::{Clock, Counter, CounterSpec, DateTime, Events, Frequency, Instant, Span, Status};

pub struct Cycles(pub AtomicU64);

impl Counter for Cycles {
    fn read(&self, _: u8) -> u64 {
        self.0.load(SeqCst)
    }
}

/// A counter's frequency in hertz, and the cycles in a tick.
#[derive(Clone, Copy, Debug)]
pub struct Timer(pub u32, pub u32);

pub const PIT: Timer = Timer(1_193_182, 65_536);
pub const HZ_100: Timer = Timer(1_000_000_000, 10_000_000);
pub const HZ_1000: Timer = Timer(3_000_000_000, 3_000_000);
pub const TIMERS: [Timer; 3] = [PIT, HZ_100, HZ_1000];

pub struct Machine {
    clock: Clock<Cycles>,
    pub timer: Timer,
}

impl Deref for Machine {
    type Target = Clock<Cycles>;
    fn deref(&self) -> &Clock<Cycles> {
        &self.clock
    }
}

impl Machine {
    pub fn new(timer @ Timer(hertz, cycles): Timer) -> Self {
        let clock = Clock::new(Cycles(AtomicU64::new(0)));
        let counter = CounterSpec::new(Frequency::from_hz(hertz.into()));
        clock.start(Span::from_ratio(cycles, hertz), counter).unwrap();
        Self { clock, timer }
    }

    /// A synchronized clock that shows `time`.
    pub fn at(timer: Timer, time: &str) -> Self {
        let machine = Self::new(timer);
        let mut clock = machine.lock();
        clock.set_time(utc(time)).unwrap();
        clock.set_status(Status::empty());
        clock.set_max_error(Span::ZERO);
        drop(clock);
        machine.hardclock();
        machine
    }

    /// Lets cycles pass with no interrupt.
    pub fn count(&self, cycles: u64) {
        self.counter().0.fetch_add(cycles, SeqCst);
    }

    pub fn cycles(&self, seconds: f64) -> u64 {
        (seconds * f64::from(self.timer.0)).round() as u64
    }

    /// Lets time pass with no interrupt.
    pub fn stall(&self, seconds: f64) {
        self.count(self.cycles(seconds));
    }

    fn to_next_tick(&self) -> u64 {
        let tick = u64::from(self.timer.1);
        tick - self.counter().read(1) % tick
    }

    pub fn tick(&self) -> Events {
        self.count(self.to_next_tick());
        self.hardclock()
    }

    pub fn ticks(&self, ticks: u32) -> Vec<Events> {
        (0..ticks).map(|_| self.tick()).filter(|events| *events != Events::default()).collect()
    }

    /// Lets time pass with every interrupt on time.
    pub fn run(&self, seconds: f64) -> Vec<Events> {
        self.count_ticking(self.cycles(seconds))
    }

    pub fn count_ticking(&self, mut left: u64) -> Vec<Events> {
        let mut events = Vec::new();
        while self.to_next_tick() <= left {
            left -= self.to_next_tick();
            events.extend(self.ticks(1));
        }
        self.count(left);
        events
    }

    /// Lets time pass with an interrupt only when the clock asks, and returns the events of each.
    pub fn run_tickless(&self, seconds: f64) -> Vec<Events> {
        self.count_tickless(self.cycles(seconds))
    }

    pub fn count_tickless(&self, mut left: u64) -> Vec<Events> {
        let mut calls = Vec::new();
        loop {
            let wait = (seconds(self.next_hardclock()) * f64::from(self.timer.0)).round() as u64;
            self.count(wait.min(left));
            let Some(rest) = left.checked_sub(wait) else { return calls };
            calls.push(self.hardclock());
            assert!(wait > 0 || self.next_hardclock() > Span::ZERO, "it asks without end");
            left = rest;
        }
    }

    /// How far steering has moved the clock.
    pub fn gain(&self) -> Span {
        self.monotonic() - self.raw()
    }

    /// The time of day to the millisecond, as a user would see it.
    pub fn shows(&self) -> String {
        format!("{:.3}", self.reading().date_time().unwrap())[11..23].to_owned()
    }
}

pub fn utc(text: &str) -> Instant {
    text.parse::<DateTime>().unwrap().to_instant()
}

pub fn seconds(span: Span) -> f64 {
    span.to_bits() as f64 / 2f64.powi(64)
}

#[track_caller]
pub fn assert_near(span: Span, expected: f64, tolerance: f64) {
    let error = seconds(span) - expected;
    assert!(error.abs() <= tolerance, "{span:?} is {error:e} s from {expected}");
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1994), failure_persistence: None, ..Config::default() }
}
