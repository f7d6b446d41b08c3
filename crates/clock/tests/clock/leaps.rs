//! Leap seconds: Mills' section 3.3, and the three ways to present one.

use syncclock::{Deadline, Error, Leap, LeapMode, Request, Scale, Source, Span, State, Timekeeper};

use crate::machine::*;

fn announced(time: &str, leap: Leap, mode: LeapMode) -> Machine {
    let machine = Machine::at(PIT, time);
    let mut clock = machine.lock();
    clock.set_tai_offset(36);
    clock.set_leap_mode(mode).unwrap();
    clock.announce_leap(Some(leap));
    drop(clock);
    machine
}

/// The time, state and TAI offset each second. TAI must run straight through.
fn seconds_around(leap: Leap, mode: LeapMode) -> Vec<(String, State, i32)> {
    let machine = announced("2016-12-31T23:59:57.5005Z", leap, mode);
    let second = |_| {
        let tai = machine.tai();
        machine.run(1.0);
        assert_near(machine.tai() - tai, 1.0, 1e-9);
        (machine.shows(), machine.reading().state(), machine.reading().tai_offset())
    };
    (0..4).map(second).collect()
}

fn rows(rows: [(&str, State, i32); 4]) -> Vec<(String, State, i32)> {
    rows.map(|(time, state, tai)| (time.to_owned(), state, tai)).into()
}

#[test]
fn an_insertion_repeats_the_last_second() {
    let expected = rows([
        ("23:59:58.500", State::Insert, 36),
        ("23:59:59.500", State::Insert, 36),
        ("23:59:60.500", State::InProgress, 37),
        ("00:00:00.500", State::Wait, 37),
    ]);
    assert_eq!(seconds_around(Leap::Insert, LeapMode::Repeat), expected);
}

#[test]
fn a_held_insertion_stands_just_before_midnight() {
    let expected = rows([
        ("23:59:58.500", State::Insert, 36),
        ("23:59:59.500", State::Insert, 36),
        ("23:59:59.999", State::InProgress, 37),
        ("00:00:00.500", State::Wait, 37),
    ]);
    assert_eq!(seconds_around(Leap::Insert, LeapMode::Hold), expected);
}

#[test]
fn a_deletion_skips_the_last_second() {
    let expected = rows([
        ("23:59:58.500", State::Delete, 36),
        ("00:00:00.500", State::Wait, 35),
        ("00:00:01.500", State::Wait, 35),
        ("00:00:02.500", State::Wait, 35),
    ]);
    assert_eq!(seconds_around(Leap::Delete, LeapMode::Repeat), expected);
    assert_eq!(seconds_around(Leap::Delete, LeapMode::Hold), expected);
}

#[test]
fn a_leap_shows_at_the_edge_and_not_at_the_next_tick() {
    let machine = announced("2016-12-31T23:59:59.9905Z", Leap::Insert, LeapMode::Repeat);
    machine.stall(0.02);
    let reading = machine.reading();
    assert_eq!(machine.shows(), "23:59:60.010");
    assert_eq!(machine.now().unix_seconds(), 1_483_228_799);
    assert_eq!((reading.state(), reading.tai_offset()), (State::InProgress, 37));
    machine.stall(1.0);
    assert_eq!(
        (machine.shows().as_str(), machine.reading().state()),
        ("00:00:00.010", State::Wait)
    );
}

#[test]
fn a_deadline_just_after_an_insertion_takes_its_own_time() {
    for (mode, wait) in [(LeapMode::Repeat, 0.5), (LeapMode::Hold, 1.4)] {
        let machine = announced("2016-12-31T23:59:59Z", Leap::Insert, mode);
        machine.run(1.1);
        let wait_on = |scale| {
            machine.time_until(Deadline { scale, at: machine.read(scale) + Span::from_millis(500) })
        };
        assert_near(wait_on(Scale::Utc), wait, 2e-6);
        assert_near(wait_on(Scale::Monotonic), 0.5, 2e-6);
    }
}

#[test]
fn a_sleeper_is_woken_for_a_deletion_that_passes_its_deadline() {
    let machine = announced("2016-12-31T23:59:58.75Z", Leap::Delete, LeapMode::Repeat);
    let deadline = Deadline { scale: Scale::Utc, at: utc("2016-12-31T23:59:59.5Z").since_epoch() };
    assert_near(machine.time_until(deadline), 0.25, 2e-6);
}

#[test]
fn the_code_that_is_told_of_a_leap_can_read_and_steer_the_clock() {
    let machine = announced("2016-12-31T23:59:59Z", Leap::Insert, LeapMode::Repeat);
    assert!((0..40).any(|_| machine.tick().leap == Some(Leap::Insert)));
    assert_eq!(machine.now().unix_seconds(), 1_483_228_800);
    machine.lock().announce_leap(None);
    assert_eq!(machine.reading().state(), State::Ok);
}

#[test]
fn a_warning_that_stays_on_gives_no_second_leap() {
    let machine = announced("2016-12-31T23:59:59.0005Z", Leap::Insert, LeapMode::Repeat);
    machine.run(3.0);
    machine.lock().announce_leap(Some(Leap::Insert));
    machine.run(86_400.0);
    assert_eq!(machine.shows(), "00:00:01.000");
    assert_eq!(machine.reading().leap_state(), State::Wait);
}

#[test]
fn withdrawing_cancels_a_leap_only_before_it_begins() {
    for (after, shows) in [(0.9, "00:00:02.000"), (1.5, "00:00:01.000")] {
        let machine = announced("2016-12-31T23:59:59.0005Z", Leap::Insert, LeapMode::Repeat);
        machine.run(after);
        machine.lock().announce_leap(None);
        machine.run(3.0 - after);
        assert_eq!((machine.shows().as_str(), machine.reading().state()), (shows, State::Ok));
    }
}

#[test]
fn a_step_takes_the_announcement_to_the_end_of_the_new_day() {
    let machine = announced("2016-12-30T12:00:00Z", Leap::Insert, LeapMode::Repeat);
    machine.lock().set_time(utc("2016-12-31T23:59:59.0005Z")).unwrap();
    assert_eq!(machine.shows(), "23:59:59.000");
    machine.run(1.0);
    assert_eq!(machine.shows(), "23:59:60.000");
}

#[test]
fn a_leap_inside_a_stall_still_happens_once() {
    let machine = announced("2016-12-31T23:00:00.0005Z", Leap::Insert, LeapMode::Repeat);
    machine.stall(7201.0);
    assert_eq!(machine.hardclock().leap, Some(Leap::Insert));
    assert_eq!(machine.shows(), "01:00:00.000");
}

/// How far UTC has fallen behind a clock without the leap, after each of `hours`.
fn smeared(machine: &Machine, hours: &[f64]) -> Vec<f64> {
    let (start, mut last) = (machine.now() - machine.monotonic(), machine.now());
    let lag = |hours: &f64| {
        for _ in 0..(hours * 3600.0 * 4.0) as u32 {
            machine.run(0.25);
            assert_near(machine.now() - last, 0.25, 4e-6);
            last = machine.now();
        }
        (seconds(start + machine.monotonic() - machine.now()) * 1e4).round() / 1e4
    };
    hours.iter().map(lag).collect()
}

#[test]
fn a_smear_spreads_the_second_from_noon_to_noon() {
    for (leap, sign) in [(Leap::Insert, 1.0), (Leap::Delete, -1.0)] {
        let machine = announced("2016-12-31T11:00:00Z", leap, LeapMode::Smear);
        let expected = [0.0, 0.25, 0.5, 1.0, 1.0].map(|lag| lag * sign);
        assert_eq!(smeared(&machine, &[1.0, 6.0, 6.0, 12.0, 1.0]), expected);
        assert_eq!(machine.now(), machine.stamp().utc);
    }
}

#[test]
fn a_smear_that_is_announced_late_still_takes_a_day() {
    let machine = announced("2016-12-31T23:59:50Z", Leap::Insert, LeapMode::Smear);
    assert_eq!(smeared(&machine, &[12.0, 12.0, 1.0]), [0.5, 1.0, 1.0]);
}

#[test]
fn a_cancelled_smear_is_undone_without_a_jump() {
    let machine = announced("2016-12-31T12:00:00Z", Leap::Insert, LeapMode::Smear);
    assert_eq!(smeared(&machine, &[6.0]), [0.25]);
    machine.lock().announce_leap(None);
    assert_eq!(machine.lock().set_leap_mode(LeapMode::Repeat), Err(Error::LeapInProgress));
    assert_eq!(smeared(&machine, &[3.0, 4.0]), [-0.125, -0.25]);
    assert_eq!(machine.lock().set_leap_mode(LeapMode::Repeat), Ok(()));
}

#[test]
fn a_small_step_inside_a_leap_second_neither_ends_it_nor_takes_utc_back() {
    for (mode, inside) in [(LeapMode::Hold, "23:59:59.999"), (LeapMode::Repeat, "23:59:60.241")] {
        let machine = announced("2016-12-31T23:59:59.0005Z", Leap::Insert, mode);
        machine.run(1.24);
        let before = machine.now();
        machine.lock().step(Span::from_millis(1)).unwrap();
        assert!(machine.now() >= before);
        assert_eq!(machine.shows(), inside);
        machine.run(1.0);
        assert_eq!(
            (machine.shows().as_str(), machine.reading().tai_offset()),
            ("00:00:00.241", 37)
        );
    }
}

#[test]
fn setting_the_time_that_is_shown_leaves_the_leap_one_second() {
    type Set = fn(&mut Timekeeper);
    let sets: [Set; 2] = [
        |clock| clock.set_time(clock.now()).unwrap(),
        |clock| clock.systemclock_set(7, clock.now().julian_timestamp(), None).unwrap(),
    ];
    let moments = [(LeapMode::Smear, 6.0 * 3600.0), (LeapMode::Smear, 18.0 * 3600.0)];
    for (set, (mode, after)) in sets.into_iter().flat_map(|set| moments.map(|at| (set, at))).chain(
        [LeapMode::Hold, LeapMode::Repeat].map(|mode| (sets[0], (mode, 12.0 * 3600.0 + 0.25))),
    ) {
        let machine = announced("2016-12-31T12:00:00Z", Leap::Insert, mode);
        machine.run_tickless(after);
        set(&mut machine.lock());
        machine.run_tickless(2.0 * 86_400.0);
        assert_near(machine.now() - utc("2016-12-31T12:00:00Z") - machine.raw(), -1.0, 2e-6);
    }
}

#[test]
fn the_interval_takes_in_both_sides_of_a_leap_that_is_within_the_error() {
    let machine = announced("2016-12-31T23:59:59.95Z", Leap::Insert, LeapMode::Repeat);
    machine.lock().set_max_error(Span::from_millis(100));
    // True time may be 40 ms into the repeated second already.
    assert!(machine.interval().unwrap().earliest <= utc("2016-12-31T23:59:59.04Z"));

    let machine = announced("2016-12-31T23:59:58Z", Leap::Delete, LeapMode::Repeat);
    machine.lock().set_max_error(Span::from_secs(3));
    machine.run(3.0);
    // True time may be a second short of the deleted one.
    assert!(machine.interval().unwrap().earliest <= utc("2016-12-31T23:59:58Z"));
}

#[test]
fn a_sources_step_across_the_edge_of_a_smeared_leap_lands_on_the_sources_time() {
    for leap in [Leap::Insert, Leap::Delete] {
        // From 23:59:55 into the new day, and back from just after the leap.
        for (after, by) in [(55.0, 10), (60.5, -10)] {
            let machine = announced("2016-12-31T23:59:00Z", leap, LeapMode::Smear);
            machine.run_tickless(after);
            let (before, by) = (machine.stamp().utc, Span::from_secs(by));
            machine.lock().request(Source::Network, Request::Step(by)).unwrap();
            assert_near(machine.stamp().utc - before - by, 0.0, 1e-9);
        }
    }
}
