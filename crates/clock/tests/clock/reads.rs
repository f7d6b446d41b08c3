//! Reads: between ticks, after late ones, and on every scale.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use proptest::prelude::*;
use syncclock::{
    Clock, Counter, CounterSpec, Deadline, Error, Frequency, Instant, Rate, Scale, Span, Status,
};

use crate::machine::*;

const NOON: &str = "2020-06-01T12:00:00Z";

#[test]
fn before_it_starts_the_clock_stands_at_zero_and_leaves_the_counter_alone() {
    struct Unmapped;
    impl Counter for Unmapped {
        fn read(&self, _: u8) -> u64 {
            panic!("the counter was read")
        }
    }
    let clock = Clock::new(Unmapped);
    clock.hardclock();
    clock.lock().adjust(Span::SECOND, 1).unwrap();
    assert_eq!((clock.now(), clock.raw()), (Instant::EPOCH, Span::ZERO));
    assert_eq!(clock.interval(), None);
}

#[test]
fn a_start_needs_a_counter_that_can_measure_the_tick() {
    let clock = Clock::new(Cycles(AtomicU64::new(0)));
    let (tick, counter) = (Span::from_ratio(1, 100), CounterSpec::new(Frequency::from_hz(32_768)));
    assert_eq!(clock.start(Span::ZERO, counter), Err(Error::Tick));
    let slow = CounterSpec::new(Frequency::from_hz(10));
    for bad in [counter.with_bits(8), counter.with_bits(200), counter.with_id(0), slow] {
        assert_eq!(clock.start(tick, bad), Err(Error::Counter));
    }
    assert_eq!(clock.start(tick, counter), Ok(()));
    assert_eq!(clock.start(tick, counter), Err(Error::AlreadyStarted));
}

#[test]
fn reads_are_interpolated_and_coarse_ones_stand_at_the_tick() {
    let machine = Machine::at(HZ_100, NOON);
    machine.run(1.0025);
    assert_near(machine.now() - utc(NOON), 1.0025, 1e-10);
    assert_near(machine.coarse() - utc(NOON), 1.0, 1e-10);
}

#[test]
fn one_interrupt_after_a_stall_loses_nothing() {
    let machine = Machine::at(HZ_1000, NOON);
    machine.count(30_000_000_000);
    assert_near(machine.monotonic(), 10.0, 2e-9);
    machine.hardclock();
    assert_eq!(machine.lock().ticks(), 10_000);
    assert_eq!(machine.lock().clock() - utc(NOON), Span::from_ratio(1, 1000) * 10_000);
}

#[test]
fn an_interrupt_during_a_steering_call_neither_waits_nor_loses_a_tick() {
    let machine = Machine::at(HZ_100, NOON);
    let guard = machine.lock();
    machine.ticks(3);
    assert_near(machine.monotonic(), 0.03, 1e-10);
    drop(guard);
    assert_eq!(machine.lock().ticks(), 3);
}

#[test]
fn a_counter_that_slips_back_does_not_take_time_with_it() {
    let machine = Machine::at(HZ_100, NOON);
    machine.count(1_000_000);
    machine.hardclock();
    let before = machine.now();
    machine.counter().0.store(999_900, SeqCst);
    assert_eq!(machine.now(), before);
    machine.hardclock();
    assert_eq!(machine.now(), before);
}

#[test]
fn a_narrow_counter_wraps_unnoticed() {
    let clock = Clock::new(Cycles(AtomicU64::new(0)));
    let counter = CounterSpec::new(Frequency::from_hz(32_768)).with_bits(16);
    clock.start(Span::from_ratio(1, 100), counter).unwrap();
    for cycles in (0..1_000_000u64).step_by(109) {
        clock.counter().0.store(cycles & 0xffff, SeqCst);
        assert_near(clock.monotonic(), cycles as f64 / 32_768.0, 1e-12);
        if cycles % 3 == 0 {
            clock.hardclock();
        }
    }
}

#[test]
fn a_narrow_counter_survives_gaps_of_seven_eighths_of_its_range() {
    let clock = Clock::new(Cycles(AtomicU64::new(0)));
    let counter = CounterSpec::new(Frequency::from_hz(32_768)).with_bits(16);
    clock.start(Span::from_ratio(1, 100), counter).unwrap();
    let mut cycles = 0;
    for gap in [328, 328, 328, 57_344].repeat(50) {
        cycles += gap;
        clock.counter().0.store(cycles & 0xffff, SeqCst);
        clock.hardclock();
        assert_near(clock.monotonic(), cycles as f64 / 32_768.0, 1e-12);
    }
}

#[test]
fn a_switch_of_counters_moves_the_clock_by_one_old_cycle() {
    let machine = Machine::at(PIT, NOON);
    machine.run(1.0);
    let (old, counter) = (machine.counter().read(1), Frequency::from_hz(1_000_000_000));
    machine.lock().switch_counter(CounterSpec::new(counter), old, 77).unwrap();
    machine.counter().0.store(77 + 500_000_000, SeqCst);
    assert_near(machine.monotonic(), 1.5 + 1.0 / 1_193_182.0, 1e-10);
}

#[test]
fn ten_years_lose_nothing() {
    let machine = Machine::at(HZ_1000, NOON);
    machine.lock().set_frequency(Rate::from_ppm(100));
    for _ in 0..3653 * 24 {
        machine.stall(3600.0);
        machine.hardclock();
    }
    machine.ticks(1000);
    let seconds = 3653 * 86_400 + 1;
    assert_near(machine.raw() - Span::from_secs(seconds), 0.0, 1e-12);
    // A tick is rounded to 2⁻⁶⁴ s, and so is its frequency term: 2 × 3.2e11 × 5.4e-20 s in all.
    assert_near(machine.monotonic() - Span::from_micros(seconds * 1_000_100), 0.0, 4e-8);
}

/// Tick by tick, a century at 1000 Hz would never finish.
#[test]
fn catching_up_takes_the_same_work_however_long_the_gap() {
    for days in [1.0, 36_525.0] {
        let machine = Machine::at(Timer(1_000_000, 1000), NOON);
        machine.lock().adjtime(Span::SECOND).unwrap();
        machine.lock().adjust(Span::SECOND, 5000).unwrap();
        machine.stall(days * 86_400.0);
        machine.ticks(5);
        assert_near(machine.gain(), 2.0, 1e-6);
    }
}

#[test]
fn the_maximum_error_grows_by_the_tolerance_until_the_clock_is_unsynchronized() {
    let machine = Machine::at(PIT, NOON);
    machine.lock().set_max_error(Span::from_millis(1));
    machine.run(10.5);
    assert_eq!(machine.lock().max_error().as_micros(), 6000);
    let interval = machine.interval().unwrap();
    assert_near(machine.now() - interval.earliest, 0.00625, 1e-9);
    assert_near(interval.latest - machine.now(), 0.00625, 1e-9);
    machine.stall(32_000.0);
    machine.hardclock();
    assert_eq!(machine.lock().max_error(), Span::from_secs(16));
    assert_eq!((machine.lock().status(), machine.interval()), (Status::UNSYNC, None));
}

#[test]
fn a_resume_moves_utc_and_boot_time_but_not_monotonic_time() {
    let machine = Machine::at(HZ_100, NOON);
    machine.run(1.0005);
    machine.lock().resume(Span::from_secs(60)).unwrap();
    assert_eq!(machine.shows(), "12:01:01.000");
    assert_near(machine.boot_time(), 61.0005, 1e-9);
    assert_near(machine.monotonic(), 1.0005, 1e-9);
}

#[test]
fn the_wait_for_a_deadline_allows_for_a_correction_in_progress() {
    let machine = Machine::at(HZ_100, NOON);
    machine.lock().adjust(Span::from_millis(30), 1).unwrap();
    machine.run(0.001);
    let deadline =
        Deadline { scale: Scale::Monotonic, at: machine.monotonic() + Span::from_millis(8) };
    assert_near(machine.time_until(deadline), 0.002, 2e-9);
    machine.stall(0.002_000_002);
    assert_eq!(machine.time_until(deadline), Span::ZERO);
}

proptest! {
    #![proptest_config(seeded(300))]

    /// Each step is a gap in ticks, a correction per tick and a number of ticks.
    #[test]
    fn no_read_goes_back_or_jumps_when_ticks_are_late_and_the_rate_drops(
        timer in prop::sample::select(&TIMERS[..]),
        steps in prop::collection::vec(
            (prop_oneof![0.0..0.1f64, 0.9..1.1f64, 0.0..30.0f64], -0.999..3.0f64, 1..6u32), 100),
    ) {
        let machine = Machine::at(timer, NOON);
        let tick = machine.lock().tick_increment();
        let mut last = (machine.now(), machine.raw());
        for (gap, share, ticks) in steps {
            let error = Span::from_bits((tick.to_bits() as f64 * share) as i128) * i64::from(ticks);
            machine.lock().adjust(error, ticks).unwrap();
            for _ in 0..4 {
                machine.count((gap * f64::from(timer.1) / 4.0) as u64);
                let now = (machine.now(), machine.raw());
                prop_assert!(now.0 >= last.0 && now.1 >= last.1);
                last = now;
            }
            machine.hardclock();
            prop_assert_eq!(machine.now(), last.0);
        }
    }
}

#[test]
fn threads_read_forwards_while_another_steers() {
    let (machine, done) = (Machine::at(HZ_100, NOON), AtomicBool::new(false));
    let reads = AtomicU64::new(0);
    std::thread::scope(|scope| {
        for scale in [Scale::Utc, Scale::Monotonic, Scale::Tai] {
            let (machine, done, reads) = (&machine, &done, &reads);
            scope.spawn(move || {
                let mut last = Span::ZERO;
                while !done.load(SeqCst) {
                    let now = machine.read(scale);
                    assert!(now >= last, "{scale:?} fell from {last:?} to {now:?}");
                    last = now;
                    reads.fetch_add(1, SeqCst);
                }
            });
        }
        for round in 0..200_000 {
            let error = Span::from_millis(if round % 2 == 0 { 500 } else { -9 });
            machine.lock().adjust(error, 1).unwrap();
            machine.count(3_000_000);
            machine.tick();
            if round % 20_000 == 0 {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
        done.store(true, SeqCst);
    });
    assert!(reads.into_inner() > 0);
}

#[test]
fn a_rate_that_drops_while_the_clock_is_locked_takes_no_read_back_and_loses_nothing() {
    let machine = Machine::at(HZ_100, NOON);
    let mut guard = machine.lock();
    guard.adjust(Span::from_millis(-900), 100).unwrap();
    machine.ticks(3);
    let seen = machine.monotonic();
    drop(guard);
    assert_eq!(machine.monotonic(), seen);
    machine.run(2.0);
    assert_near(machine.gain(), -0.9, 1e-9);
}

#[test]
fn steering_more_often_than_the_lead_still_takes_effect() {
    let machine = Machine::at(Timer(1_000_000_000, 54_925_400), NOON);
    for round in 0..10_000 {
        machine.lock().set_frequency(Rate::from_ppm(if round % 2 == 0 { 100 } else { -500 }));
        machine.run(1e-4);
        let expected = f64::from(round / 2 + 1) * 1e-8 - f64::from((round + 1) / 2) * 5e-8;
        assert_near(machine.gain(), expected, 1e-6);
    }
}

#[test]
fn after_a_resume_the_clock_runs_on_from_a_counter_that_has_restarted() {
    let machine = Machine::at(HZ_100, NOON);
    machine.run(3600.0);
    machine.counter().0.store(0, SeqCst);
    machine.run(0.05);
    machine.lock().resume(Span::from_secs(60)).unwrap();
    machine.run(1.0005);
    assert_near(machine.monotonic(), 3601.0005, 1e-9);
    assert_eq!(machine.shows(), "13:01:01.000");
}

#[test]
fn the_resolution_is_a_cycle_or_for_the_coarse_scales_a_tick() {
    for (timer, fine, coarse) in [(PIT, 838, (0, 54_925_401)), (Timer(3 << 30, 3 << 30), 1, (1, 0))]
    {
        let machine = Machine::new(timer);
        let resolution = |scale| machine.page().resolution(scale);
        let (cycle, tick) = (resolution(Scale::Tai), resolution(Scale::CoarseUtc));
        assert_eq!((cycle.tv_nsec, (tick.tv_sec, tick.tv_nsec)), (fine, coarse));
    }
}
