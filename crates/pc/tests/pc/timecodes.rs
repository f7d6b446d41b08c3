//! Receivers that are late, old or wrong.

use syncclock::system::CounterKind::Tsc;
use syncclock::system::PpsSource;
use syncclock::{Error, ExternalState, Span};
use syncclock_chips::rtc::D;
use syncclock_chips::*;

use crate::{NOON, each_machine};

const MILLISECOND: u64 = SECOND / 1000;
const ERA: Span = Span::from_secs(1024 * 7 * 86_400);

fn attach(pc: &Pc, gps: Gps) {
    pc.chips().gps = Some(gps);
    pc.set_pps_source(PpsSource::Dcd).unwrap();
    pc.lock(|it| it.use_external_clock(true));
}

fn with_dead_rtc(time: &str, backstop: &str) -> Pc {
    let mut pc = Pc::new(time);
    pc.chips().rtc.registers[D] = 0;
    pc.config.backstop = utc(backstop);
    pc.boot().unwrap();
    pc
}

fn pulsing() -> Gps {
    Gps { pulses: true, delay: 100 * MILLISECOND, ..Gps::default() }
}

/// Runs, and checks all the while that there is an interval with true time inside it.
#[track_caller]
fn run_bounded(pc: &Pc, seconds: u32) {
    for _ in 0..seconds * 4 {
        pc.run(0.25);
        let (interval, time) = (pc.interval().unwrap(), pc.true_time());
        assert!((interval.earliest..=interval.latest).contains(&time), "{time}: {interval:?}");
    }
}

#[test]
fn a_receivers_default_date_reaches_neither_the_clock_nor_the_rtc() {
    for (format, sentences) in [(Format::Zda, 1), (Format::Zda, 60), (Format::Rmc, 60)] {
        let pc = with_dead_rtc(NOON, "1990-01-01T00:00:00Z");
        pc.lock(|it| it.use_external_clock(true));
        for second in 0..sentences {
            pc.send(&format.naming(utc("1980-01-06T00:00:00Z") + Span::from_secs(second)));
            pc.run(1.0);
        }
        attach(&pc, pulsing());
        pc.run(60.0);
        assert_near(pc.error(), 0.0, 0.001);
        assert_near(pc.rtc_error(0), 0.0, 0.005);
        assert!(pc.chips().rtc.writes.iter().all(|&time| time > utc(NOON)));
    }
}

#[test]
fn one_wrong_sentence_moves_nothing() {
    for error in [-86_400 * 9000, -5, 2, 3600] {
        let pc = Pc::running(NOON, Tsc);
        attach(&pc, pulsing());
        pc.run(10.5);
        let steps = pc.lock(|it| it.steps());
        pc.send(&Format::Zda.naming(pc.true_time() + Span::from_secs(error)));
        pc.run(30.0);
        assert_eq!(pc.lock(|it| it.steps()), steps);
        assert_near(pc.error(), 0.0, 0.001);
    }
}

#[test]
fn week_rollovers_are_undone_from_the_backstop() {
    for format in [Format::Rmc, Format::Zda] {
        for eras in 0..=2 {
            let pc = with_dead_rtc("2026-05-04T03:02:01Z", "2026-01-01T00:00:00Z");
            attach(&pc, Gps { format, error: -ERA * eras, ..pulsing() });
            pc.run(5.0);
            assert_near(pc.error(), 0.0, 0.001);
        }
    }
}

#[test]
fn the_clock_and_the_rtc_come_right_from_any_year() {
    for year in [1991, 2023, 2099, 2300] {
        let pc = Pc::running(NOON, Tsc);
        pc.set_time(utc(&format!("{year}-01-01T00:00:00Z"))).unwrap();
        attach(&pc, pulsing());
        pc.run(1000.0);
        assert_near(pc.error(), 0.0, 0.001);
        assert_near(pc.rtc_error(0), 0.0, 0.005);
    }
}

#[test]
fn sentences_pair_with_their_pulse_at_any_rate_and_delay() {
    for period in [100, 200, 1000, 2000] {
        for delay in [0, 210, 520, 990] {
            each_machine(NOON, |pc| {
                pc.lock(|it| it.step(Span::from_millis(2300))).unwrap();
                let steps = pc.lock(|it| it.steps());
                let (period, delay) = (period * MILLISECOND, delay * MILLISECOND);
                attach(pc, Gps { period, delay, ..pulsing() });
                pc.run(12.0);
                run_bounded(pc, 10);
                assert_near(pc.error(), 0.0, 0.001);
                assert_eq!(pc.lock(|it| it.steps()), steps + 1, "every {period}, {delay} late");
            });
        }
    }
}

#[test]
fn a_delay_of_over_a_second_pairs_once_it_is_stated() {
    let pc = Pc::running(NOON, Tsc);
    pc.set_timecode_delay(Span::from_millis(1100), Span::from_millis(100)).unwrap();
    attach(&pc, Gps { delay: 1300 * MILLISECOND, ..pulsing() });
    pc.run(20.0);
    assert_eq!(pc.lock(|it| it.external_state()), ExternalState::Working);
    assert_near(pc.error(), 0.0, 0.001);
}

#[test]
fn a_few_lost_pulses_do_not_pull_the_clock() {
    let pc = Pc::running(NOON, Tsc);
    let gps = Gps { delay: 400 * MILLISECOND, ..pulsing() };
    for (pulses, seconds) in [(true, 20.0), (false, 3.0), (true, 1.0)] {
        attach(&pc, Gps { pulses, ..gps });
        pc.run(seconds);
    }
    assert_near(pc.error(), 0.0, 0.001);
}

#[test]
fn without_pulses_the_default_bound_covers_any_delay_under_a_second() {
    // The RTC's pulses say nothing of the receiver's seconds.
    for source in [PpsSource::Dcd, PpsSource::Rtc] {
        for delay in [0, 520, 980] {
            let pc = Pc::running(NOON, Tsc);
            attach(&pc, Gps { delay: delay * MILLISECOND, ..Gps::default() });
            pc.set_pps_source(source).unwrap();
            pc.run(3.0);
            run_bounded(&pc, 300);
            assert!(pc.lock(|it| it.max_error()) >= Span::SECOND);
        }
    }
}

#[test]
fn a_stated_delay_corrects_the_time_and_narrows_the_bound() {
    let pc = with_dead_rtc(NOON, "1990-01-01T00:00:00Z");
    let accuracy = Span::from_millis(20);
    for (delay, accuracy) in [(-accuracy, accuracy), (accuracy, -accuracy), (Span::MAX, accuracy)] {
        assert_eq!(pc.set_timecode_delay(delay, accuracy), Err(Error::Delay));
    }
    pc.set_timecode_delay(Span::from_millis(520), accuracy).unwrap();
    attach(&pc, Gps { delay: 520 * MILLISECOND, ..Gps::default() });
    pc.run(5.0);
    run_bounded(&pc, 60);
    assert_near(pc.error(), 0.0, 0.001);
    assert_near(seconds(pc.lock(|it| it.max_error())), 0.020, 0.002);
}
