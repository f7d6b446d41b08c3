//! Promises that hold at the edges: held-up writers, narrow and slow counters, and decimal times.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use proptest::prelude::*;
use syncclock::calls::{Name, Outcome, Syscall, Width};
use syncclock::system::{Board, Config, SystemClock};
use syncclock::timer::{self, Timers};
use syncclock::{
    Clock, Counter, CounterSpec, DateTime, Error, Frequency, Instant, Leap, LeapMode, Rate, Scale,
    Span, Timespec, Timeval,
};

use crate::machine::{HZ_100, Machine, assert_near, seeded, utc};
use crate::process::{Process, WRITABLE};

/// A counter on true nanoseconds. Each read takes `pace` of them.
struct Timer {
    nanos: Cell<u64>,
    pace: u64,
    hertz: u64,
    bits: u8,
}

impl Counter for Timer {
    fn read(&self, _: u8) -> u64 {
        let nanos = self.nanos.replace(self.nanos.get() + self.pace);
        (u128::from(nanos) * u128::from(self.hertz) / 1_000_000_000) as u64
            & u64::MAX >> (64 - self.bits)
    }
}

fn board(hertz: u64, bits: u8, pace: u64) -> SystemClock<Board<Timer>> {
    let clock = SystemClock::new(Board::new(Timer { nanos: Cell::new(0), pace, hertz, bits }, ()));
    let counter = CounterSpec::new(Frequency::from_hz(hertz)).with_bits(bits);
    clock.init(Config::new(counter).with_tick_rate(200)).unwrap();
    clock
}

fn nanos(clock: &SystemClock<Board<Timer>>) -> &Cell<u64> {
    &clock.platform().counter().nanos
}

fn pass(clock: &SystemClock<Board<Timer>>, micros: u64) {
    nanos(clock).set(nanos(clock).get() + micros * 1000);
}

#[test]
fn reads_stay_right_while_the_clock_is_locked_and_a_vdso_is_sent_to_the_kernel() {
    let clock = board(1_000_000, 64, 0);
    let by_vdso = || clock.page().read(Scale::Monotonic, |id| Some(clock.platform().read(id)));
    clock.lock(|keeper| {
        keeper.adjust(Span::from_millis(-400), 100).unwrap();
        pass(&clock, 10_000);
        assert_eq!(by_vdso(), None);
        assert_near(clock.monotonic(), 0.01, 1e-12);
    });
    assert_near(by_vdso().unwrap(), 0.01, 1e-12);
    pass(&clock, 1_000_000);
    assert_near(clock.monotonic(), 0.61, 1e-9);
}

#[test]
fn a_change_that_nobody_has_read_past_counts_from_the_moment_of_locking() {
    let clock = board(1_000_000, 64, 0);
    clock.lock(|keeper| {
        keeper.adjust(Span::from_millis(-400), 100).unwrap();
        pass(&clock, 10_000);
    });
    assert_near(clock.monotonic(), 0.002, 1e-12);
}

#[test]
fn utc_that_stands_for_a_withdrawn_leap_runs_on_once_it_has_caught_up() {
    let machine = Machine::at(HZ_100, "2016-12-31T23:59:58.9Z");
    machine.lock().announce_leap(Some(Leap::Delete));
    let mut guard = machine.lock();
    guard.announce_leap(None);
    machine.stall(0.2);
    assert_eq!(machine.shows(), "00:00:00.100");
    drop(guard);
    machine.run_tickless(0.5);
    assert_eq!(machine.shows(), "00:00:00.100");
    machine.run_tickless(2.0005);
    assert_eq!(machine.shows(), "00:00:01.600");
    assert!(machine.page().try_read(Scale::Utc, |id| Some(machine.counter().read(id))).is_some());
}

/// Its counter holds an `Rc`, so the guard must not use it on the other thread.
#[test]
fn a_guard_that_is_sent_to_another_thread_leaves_the_counter_alone() {
    struct Reads(Rc<Cell<u64>>);
    impl Counter for Reads {
        fn read(&self, _: u8) -> u64 {
            self.0.replace(self.0.get() + 1)
        }
    }
    let clock = Clock::new(Reads(Rc::default()));
    clock.start(Span::SECOND, CounterSpec::new(Frequency::from_hz(1000))).unwrap();
    let (mut guard, reads) = (clock.lock(), clock.counter().0.get());
    std::thread::scope(|scope| _ = scope.spawn(move || guard.set_frequency(Rate::from_ppm(-100))));
    assert_eq!(clock.counter().0.get(), reads);
    assert_eq!(clock.lock().frequency(), Rate::from_ppm(-100));
}

/// 16 bits at 1 MHz wrap in 65.536 ms, of which seven eighths are 57.344 ms.
#[test]
fn a_narrow_counter_loses_nothing_to_late_ticks_and_long_locks() {
    let clock = board(1_000_000, 16, 0);
    let check = || assert_near(clock.monotonic(), nanos(&clock).get() as f64 / 1e9, 1e-12);
    for micros in [40_000, 57_344, 5, 57_344, 32_768] {
        pass(&clock, micros);
        check();
        clock.lock(|_| {
            pass(&clock, micros);
            check();
        });
        pass(&clock, micros);
        check();
        clock.tick();
    }
    clock.lock(|_| (0..200).for_each(|_| _ = (pass(&clock, 5000), clock.tick())));
    check();
}

#[test]
fn a_delay_on_a_narrow_counter_needs_no_tick_and_loses_no_time() {
    for millis in [50, 66, 1000] {
        let clock = board(1_000_000, 16, 900);
        let check = || {
            let start = nanos(&clock).get();
            assert_eq!(timer::delay(&clock, Span::from_millis(millis)), Ok(()));
            let took = (nanos(&clock).get() - start) as i64 - millis * 1_000_000;
            assert!((0..10_000).contains(&took), "{took} ns over");
            assert_near(clock.raw(), nanos(&clock).get() as f64 / 1e9, 3e-6);
        };
        check();
        clock.lock(|_| check());
    }
}

#[test]
fn no_timer_or_sleep_ends_before_its_true_time_on_a_slow_counter() {
    let sleep = Syscall { name: Name::ClockNanosleep, width: Width::Long64 };
    for (hertz, into_cycle) in [(1000, 990), (1000, 0), (1000, 500), (32_768, 30)] {
        for clock_id in [None, Some(0), Some(1), Some(7)] {
            let (clock, mut process) = (board(hertz, 64, 0), Process::root());
            pass(&clock, into_cycle);
            process.memory[8..16].copy_from_slice(&1_000_000i64.to_ne_bytes());
            let deadline =
                clock_id.map(|id| match clock.syscall(&mut process, sleep, [id, 0, WRITABLE, 0]) {
                    Outcome::Sleep { deadline, .. } => deadline,
                    other => panic!("{other:?}"),
                });
            let mut timers = Timers::<(), 1>::new();
            timers.set(deadline.unwrap_or(timer::after(&clock, Span::from_millis(1))), ()).unwrap();
            let micros =
                (0..).find(|_| timers.expire(&clock).is_some() || (pass(&clock, 1), false).1);
            let latest = 1001 + 2_000_000 / hertz;
            assert!((1000..=latest).contains(&micros.unwrap()), "{micros:?} µs at {hertz} Hz");
        }
    }
}

#[test]
fn a_counter_below_two_hertz_is_refused() {
    let start = |frequency| {
        let clock = SystemClock::new(Board::<_>::new(
            Timer { nanos: 0.into(), pace: 0, hertz: 1, bits: 64 },
            (),
        ));
        clock.init(Config::new(CounterSpec::new(frequency)).with_tick_rate(1)).map(drop)
    };
    let slow =
        [Frequency::from_hz(0), Frequency::from_hz(1), Frequency::measured(3, Span::from_secs(2))];
    for frequency in slow.into_iter().chain([Frequency::measured(0, Span::ZERO)]) {
        assert_eq!(start(frequency), Err(Error::Counter));
        assert_eq!(start(frequency.gaining(Rate::from_ppm(-1000))), Err(Error::Counter));
    }
    assert_eq!(start(Frequency::from_hz(2)), Ok(()));
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn decimal_arithmetic_gives_the_digits_that_it_does_on_paper(
        unit in prop::sample::select(&[1i64, 1000, 1_000_000, 100_000_000][..]),
        terms in prop::collection::vec((-2000..2000i64, 1..1000i64), 1..20),
    ) {
        let on_paper = terms.iter().map(|(count, times)| count * unit * times).sum::<i64>();
        let span = terms.iter().fold(Span::ZERO, |sum, &(count, times)| sum - Span::from_nanos(-count * unit) * times);
        let (seconds, nanos) = (on_paper.div_euclid(1_000_000_000), on_paper.rem_euclid(1_000_000_000));
        prop_assert_eq!(Timespec::from(span), Timespec { tv_sec: seconds, tv_nsec: nanos });
        prop_assert_eq!(Timeval::from(span), Timeval { tv_sec: seconds, tv_usec: nanos / 1000 });
        prop_assert_eq!(Duration::try_from(span).ok(), u64::try_from(on_paper).ok().map(Duration::from_nanos));
        let date = DateTime::from_instant(Instant::from_unix(1 << 30) + span).unwrap();
        prop_assert_eq!((i64::from(date.time().2), i64::from(date.nanosecond())), (((1 << 30) + seconds) % 60, nanos));
    }
}

#[test]
fn three_tenths_less_one_are_two() {
    let difference = Span::from_millis(300) - Span::from_millis(100);
    assert_eq!(Duration::try_from(difference), Ok(Duration::from_millis(200)));
    assert_eq!(Timespec::from(Span::from_ratio(1, 100) * 100), Timespec { tv_sec: 1, tv_nsec: 0 });
    assert_eq!(Timespec::from(Span::MAX), Timespec { tv_sec: i64::MAX, tv_nsec: 999_999_999 });
}

/// The time is set so that a count falls a hair short of the edge.
#[test]
fn no_decimal_time_reaches_midnight_before_a_leap_second_is_over() {
    for mode in [LeapMode::Hold, LeapMode::Repeat] {
        let machine = Machine::at(HZ_100, "2016-12-31T23:59:59Z");
        machine.lock().set_leap_mode(mode).unwrap();
        machine.lock().announce_leap(Some(Leap::Insert));
        machine.run(0.999);
        let last_nanosecond = utc("2016-12-31T23:59:59.999999999Z");
        machine.lock().set_time(last_nanosecond - Span::from_bits(100)).unwrap();
        for _ in 0..3 {
            machine.count(1);
            assert_eq!(Timespec::from(machine.now()).tv_sec, last_nanosecond.unix_seconds());
        }
    }
}

#[test]
fn width_fill_and_alignment_count() {
    let (span, rate) = (Span::from_millis(-1250), Rate::from_ppm(12));
    assert_eq!(
        format!("{span:>12.6}|{span:<8.1}|{span:*^9.2}|{span:8.2}"),
        "   -1.250000|-1.3    |**-1.25**|   -1.25"
    );
    assert_eq!(format!("{span:08.2}|{:+06.0}|{span:2.2}", -span), "-0001.25|+00001|-1.25");
    assert_eq!(format!("{rate:>11}|{rate:_<+11}"), "  12.000000|+12.000000_");
    let noon = utc("2020-06-01T12:00:00Z");
    assert_eq!(
        format!("{noon:22.0}|{noon:>24.1}"),
        "2020-06-01T12:00:00Z  |  2020-06-01T12:00:00.0Z"
    );
}
