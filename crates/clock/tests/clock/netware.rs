//! The synchronized clock of the clock note.

use proptest::prelude::*;
use syncclock::{Adjustment, Error, ScheduledStep, Span, State, SyncFlags};

use crate::machine::*;

const NOON: &str = "2020-06-01T12:00:00Z";

#[test]
fn a_day_of_pit_ticks_is_not_rounded_to_18_2_hz() {
    let machine = Machine::new(PIT);
    machine.ticks(1_573_040);
    assert_eq!(machine.monotonic().as_micros(), 86_399_853_032);
}

#[test]
fn each_tick_adds_the_value_and_the_last_the_gross_correction() {
    let machine = Machine::at(PIT, NOON);
    let (value, gross_correction) = (Span::from_millis(2), Span::from_millis(-5));
    machine.lock().set_adjustment(Adjustment { count: 3, value, gross_correction }).unwrap();
    let tick = machine.lock().tick_increment();
    for (extra, left) in [(value, 2), (value, 1), (gross_correction, 0), (Span::ZERO, 0)] {
        let before = machine.lock().clock();
        machine.tick();
        assert_eq!(machine.lock().clock() - before, tick + extra);
        assert_eq!(machine.lock().adjustment().count, left);
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_correction_is_delivered_exactly_even_with_late_ticks(
        timer in prop::sample::select(&TIMERS[..]),
        ticks in prop_oneof![Just(1u32), 2..200u32],
        share in -0.999..20.0f64,
        lost in prop::collection::vec(0..4u32, 200),
    ) {
        let machine = Machine::at(timer, NOON);
        let tick = machine.lock().tick_increment();
        let error = Span::from_bits((tick.to_bits() as f64 * share * f64::from(ticks)) as i128 | 1);
        let start = machine.lock().clock();
        machine.lock().adjust(error, ticks).unwrap();
        let mut elapsed = 0;
        for lost in lost.into_iter().take(ticks as usize) {
            machine.count(u64::from(lost) * u64::from(timer.1));
            machine.tick();
            elapsed += i64::from(lost) + 1;
        }
        prop_assert_eq!(machine.lock().clock() - start, tick * elapsed + error);
        machine.ticks(10);
        assert_near(machine.gain() - error, 0.0, 1e-10);
    }
}

#[test]
fn reads_show_an_adjustment_evenly_from_the_moment_it_is_asked_for() {
    let machine = Machine::at(HZ_100, NOON);
    machine.run(0.004);
    machine.lock().adjust(Span::from_secs(10), 2).unwrap();
    for gain in [2.5, 5.0, 7.5, 10.0, 10.0] {
        machine.stall(0.005);
        assert_near(machine.gain(), gain, 1e-6);
    }
}

#[test]
fn an_adjustment_asked_for_between_ticks_gives_each_tick_a_whole_share() {
    let machine = Machine::at(PIT, NOON);
    machine.run(1.03);
    let tick = machine.lock().tick_increment() + Span::from_millis(1);
    let mut before = machine.lock().clock();
    machine.lock().set_tick_increment(tick).unwrap();
    assert_eq!(machine.lock().clock(), before);
    machine.tick();
    machine.run(0.03);
    before = machine.lock().clock();
    let (value, gross_correction) = (Span::from_millis(2), Span::from_millis(-5));
    machine.lock().set_adjustment(Adjustment { count: 2, value, gross_correction }).unwrap();
    for (extra, count) in [(value, 1), (gross_correction, 0), (Span::ZERO, 0)] {
        machine.tick();
        let clock = machine.lock();
        assert_eq!(clock.adjustment(), Adjustment { count, value, gross_correction });
        assert_eq!(clock.clock() - std::mem::replace(&mut before, clock.clock()), tick + extra);
    }
}

#[test]
fn adjustments_that_each_wait_for_a_count_of_zero_add_up_exactly() {
    let machine = Machine::at(PIT, NOON);
    for late in [0.05, 0.001, 0.03, 0.0] {
        machine.stall(late);
        machine.lock().adjust(Span::SECOND, 2).unwrap();
        while machine.lock().adjustment().count > 0 {
            let running = machine.lock().adjustment();
            machine.lock().set_adjustment(running).unwrap();
            machine.tick();
        }
    }
    machine.run(1.0);
    assert_near(machine.gain(), 4.0, 1e-9);
}

#[test]
fn a_step_ends_an_adjustment_and_nothing_more_is_added() {
    let machine = Machine::at(PIT, NOON);
    machine.lock().adjust(Span::from_secs(100), 10).unwrap();
    machine.ticks(2);
    machine.lock().step(Span::SECOND).unwrap();
    machine.run(5.0);
    assert_near(machine.gain(), 20.0, 1e-9);
}

#[test]
fn an_adjustment_that_would_stop_the_clock_is_refused() {
    let machine = Machine::at(PIT, NOON);
    let mut clock = machine.lock();
    let (tick, least) = (clock.tick_increment(), Span::from_bits(1));
    clock.adjust(-tick + least, 1).unwrap();
    let running = clock.adjustment();
    assert_eq!(clock.adjust(-tick, 1), Err(Error::Backwards));
    assert_eq!(clock.adjust(-tick * 10, 10), Err(Error::Backwards));
    assert_eq!(clock.adjust(tick, 0), Err(Error::NoTicks));
    assert_eq!(clock.adjust(Span::MAX, 2), Err(Error::TooLarge));
    assert_eq!(clock.set_tick_increment(tick - least), Err(Error::Backwards));
    assert_eq!(clock.set_tick_increment(tick * 2), Err(Error::TickIncrement));
    assert_eq!((clock.adjustment(), clock.tick_increment()), (running, tick));
}

#[test]
fn the_tick_increment_sets_the_rate_and_the_standard_one_stays() {
    let machine = Machine::at(HZ_100, NOON);
    machine.lock().set_tick_increment(Span::from_micros(10_100)).unwrap();
    machine.run(10.0);
    assert_near(machine.gain(), 0.1, 1e-9);
    assert_eq!(machine.lock().std_tick_increment().as_nanos(), 10_000_000);
}

#[test]
fn a_step_raises_the_time_change_event_and_an_adjustment_does_not() {
    let machine = Machine::at(PIT, NOON);
    machine.lock().adjust(Span::SECOND, 5).unwrap();
    assert!(machine.ticks(10).iter().all(|events| events.stepped.is_none()));
    let monotonic = machine.monotonic();
    machine.lock().step(Span::from_secs(-3600)).unwrap();
    assert_eq!(machine.monotonic(), monotonic);
    assert_eq!(machine.tick().stepped, Some(2));
    assert_eq!(machine.tick().stepped, None);
    assert_eq!(machine.reading().state(), State::Error);
}

#[test]
fn setting_the_time_drops_corrections_that_were_aimed_at_the_old_one() {
    let machine = Machine::at(PIT, NOON);
    machine.lock().adjust(Span::from_secs(50), 50).unwrap();
    machine.run(0.5);
    let (time, raw) = (utc("2001-01-01T00:00:00Z"), machine.raw());
    machine.lock().set_time(time).unwrap();
    assert_eq!(machine.now(), time);
    machine.run(5.0);
    assert_near(machine.now() - time - (machine.raw() - raw), 0.0, 1e-9);
}

#[test]
fn a_time_out_of_range_is_refused() {
    let machine = Machine::at(PIT, NOON);
    assert_eq!(machine.lock().set_time(utc("1969-12-31T23:59:59Z")), Err(Error::Time));
    assert_eq!(machine.lock().step(Span::MAX), Err(Error::Time));
    assert_eq!((machine.now(), machine.lock().steps()), (utc(NOON), 1));
}

#[test]
fn synchronized_mirrors_the_network_flag_only_while_an_agent_is_active() {
    let machine = Machine::at(PIT, NOON);
    let mut clock = machine.lock();
    assert_eq!(clock.sync_flags().bits(), 0x1);
    for (set, read) in [(0x0, 0x1), (0x2, 0x1), (0x5, 0x4), (0xf000_0306, 0x307)] {
        clock.set_sync_flags(SyncFlags::from_bits_retain(set));
        assert_eq!(clock.sync_flags().bits(), read);
    }
    clock.step(Span::SECOND).unwrap();
    assert_eq!(clock.sync_flags().bits(), 0x304);
}

#[test]
fn the_scheduled_event_steps_once_when_its_time_comes() {
    let machine = Machine::at(PIT, NOON);
    let step = ScheduledStep { at: utc("2020-06-01T12:00:05Z"), offset: Span::from_secs(-3) };
    machine.lock().schedule_step(Some(step)).unwrap();
    machine.run(4.9005);
    assert_eq!(machine.shows(), "12:00:04.900");
    let steps = machine.run(10.0).iter().filter(|events| events.stepped.is_some()).count();
    assert_eq!((machine.shows().as_str(), steps), ("12:00:11.900", 1));
    assert_eq!(machine.lock().scheduled_step(), None);
}
