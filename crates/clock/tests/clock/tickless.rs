//! When the clock asks for `hardclock`.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use syncclock::{
    Cause, Clock, CounterSpec, ExternalState, Frequency, Leap, LeapMode, Rate, Scale,
    ScheduledStep, Span, State, Status, Timecode,
};

use crate::machine::*;

const NOON: &str = "2020-06-01T12:00:00Z";

#[test]
fn with_nothing_to_do_it_asks_for_no_call_in_an_hour_and_reads_stay_short() {
    for timer in TIMERS {
        let machine = Machine::at(timer, NOON);
        machine.lock().set_frequency(Rate::from_ppm(-400));
        assert_eq!(machine.run_tickless(3600.0), []);
        assert_near(machine.gain(), -1.44, 1e-6);
        let count = machine.counter().0.load(SeqCst);
        assert_eq!(
            machine.page().try_read(Scale::Monotonic, |_| Some(count)),
            Some(machine.monotonic())
        );
    }
}

#[test]
fn it_asks_at_the_end_of_a_correction() {
    let machine = Machine::at(HZ_100, NOON);
    machine.lock().adjtime(Span::from_millis(10)).unwrap();
    assert_near(machine.next_hardclock(), 20.0, 1e-6);
    assert_eq!(machine.run_tickless(600.0).len(), 1);
}

#[test]
fn it_asks_each_second_while_the_loop_works_and_then_rests() {
    let machine = Machine::at(HZ_100, NOON);
    machine.lock().set_status(Status::PLL | Status::FREQHOLD);
    machine.lock().hardupdate(Span::from_millis(1));
    assert_eq!(machine.run_tickless(100.5).len(), 100);
    // A sixteenth a second leaves a quarter of a nanosecond after 237 s.
    machine.run_tickless(140.0);
    assert_eq!(machine.run_tickless(600.0), []);
    assert_near(machine.gain(), 1e-3, 1e-7);
}

#[test]
fn it_asks_for_a_leap_and_tells_of_it_when_it_is_over() {
    for mode in [LeapMode::Repeat, LeapMode::Hold, LeapMode::Smear] {
        let machine = Machine::at(PIT, "2016-12-31T11:00:00Z");
        machine.lock().set_leap_mode(mode).unwrap();
        machine.lock().announce_leap(Some(Leap::Insert));
        let before = machine.run_tickless(13.0 * 3600.0 + 0.999);
        assert!(before.len() <= 2 && before.iter().all(|events| events.leap.is_none()));
        assert_eq!(machine.run_tickless(0.002)[0].leap, Some(Leap::Insert), "{mode:?}");
    }
}

#[test]
fn it_asks_for_a_scheduled_step_and_a_change_of_local_time() {
    let machine = Machine::at(HZ_100, "2024-03-10T08:50:00Z");
    let step = ScheduledStep { at: utc("2024-03-10T08:55:00Z"), offset: Span::from_secs(200) };
    machine.lock().set_zone("MST7MDT,M3.2.0,M11.1.0".parse().unwrap());
    machine.lock().schedule_step(Some(step)).unwrap();
    machine.hardclock();
    assert_near(machine.next_hardclock(), 300.0, 1e-6);
    assert_eq!(machine.run_tickless(300.001)[0].cause, Some(Cause::Schedule));
    assert_near(machine.next_hardclock(), 99.999, 1e-6);
    assert!(machine.run_tickless(100.0)[0].zone_changed);
}

#[test]
fn it_asks_at_once_to_tell_of_a_step_unless_it_is_locked() {
    let machine = Machine::at(HZ_100, NOON);
    machine.lock().step(Span::SECOND).unwrap();
    assert_eq!(machine.next_hardclock(), Span::ZERO);
    let guard = machine.lock();
    assert_eq!(machine.next_hardclock().as_micros(), 1000);
    drop(guard);
    assert_eq!(machine.hardclock().stepped, Some(2));
    assert!(machine.next_hardclock() > Span::from_secs(3600));
}

#[test]
fn it_asks_in_time_to_notice_a_silent_reference() {
    let machine = Machine::at(HZ_100, NOON);
    let stamp = machine.stamp();
    let mut clock = machine.lock();
    clock.use_external_clock(true);
    clock.external_timecode(Timecode::Utc(stamp.utc), stamp, Span::ZERO).unwrap();
    drop(clock);
    machine.run_tickless(10.9);
    assert_eq!(machine.reading().state(), State::Ok);
    machine.run_tickless(0.2);
    assert_eq!(machine.reading().state(), State::Error);
    assert_eq!(machine.lock().external_state(), ExternalState::Failed);
}

#[test]
fn the_error_grows_and_runs_out_with_no_call_at_all() {
    let machine = Machine::at(PIT, NOON);
    machine.stall(31_999.0);
    assert_near(machine.interval().unwrap().latest - machine.now(), 15.9995, 1e-6);
    machine.stall(2.5);
    assert_eq!((machine.interval(), machine.reading().state()), (None, State::Error));
}

#[test]
fn a_narrow_counter_is_looked_at_four_times_in_its_range() {
    let clock = Clock::new(Cycles(AtomicU64::new(0)));
    let counter = CounterSpec::new(Frequency::from_hz(32_768)).with_bits(24);
    clock.start(Span::from_ratio(1, 100), counter).unwrap();
    clock.lock().set_frequency(Rate::from_ppm(100));
    for call in 1..=20 {
        assert_near(clock.next_hardclock(), 128.0, 1e-9);
        for part in 1..=4 {
            let cycles = ((call - 1) * 4 + part) << 20;
            clock.counter().0.store(cycles & 0xff_ffff, SeqCst);
            assert_near(clock.monotonic(), cycles as f64 / 32_768.0 * 1.0001, 1e-9);
        }
        clock.hardclock();
    }
}

#[test]
fn the_coarse_scales_stand_at_the_last_call() {
    let machine = Machine::at(HZ_100, NOON);
    machine.run_tickless(500.0);
    assert_eq!(machine.coarse(), utc(NOON));
    machine.hardclock();
    assert_eq!(machine.coarse(), machine.now());
}
