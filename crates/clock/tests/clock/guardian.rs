//! The Guardian page.

use syncclock::{Error, Series, Span};

use crate::machine::*;

const NOON: &str = "2000-01-01T12:00:00Z";
/// Julian day 2,451,545 began at that noon.
const JULIAN_NOON: i64 = 2_451_545 * 86_400_000_000;

/// A machine whose time was last set a minute ago, and is now `NOON`.
fn settled() -> Machine {
    let machine = Machine::at(HZ_100, "2000-01-01T11:59:00Z");
    machine.run(60.0);
    machine
}

#[test]
fn julian_timestamps_count_from_noon() {
    assert_eq!(utc(NOON).julian_timestamp(), JULIAN_NOON);
}

#[test]
fn each_mode_slews_or_steps() {
    for (mode, micros, steps) in [
        (0, 119_999_999, false),
        (1, -120_000_001, true),
        (2, -120_000_000, false),
        (3, 120_000_001, true),
        (5, 1, true),
        (6, 3_600_000_000, false),
        (7, 1, true),
    ] {
        let machine = settled();
        let mut clock = machine.lock();
        let value = if matches!(mode, 0 | 1 | 7) { JULIAN_NOON + micros } else { micros };
        clock.systemclock_set(mode, value, Some(1)).unwrap();
        let outcome = ((clock.now() - utc(NOON)).as_micros(), clock.slew_remaining().as_micros());
        assert_eq!(outcome, if steps { (micros, 0) } else { (0, micros) }, "mode {mode}");
        assert_eq!(clock.steps(), 1 + u32::from(steps));
    }
}

#[test]
fn a_second_change_within_ten_seconds_is_a_step_and_stops_the_first() {
    let machine = settled();
    machine.lock().systemclock_set(2, 1_000_000, None).unwrap();
    machine.run(9.0);
    let mut clock = machine.lock();
    clock.systemclock_set(2, 1000, None).unwrap();
    assert_eq!((clock.steps(), clock.slew_remaining()), (2, Span::ZERO));
}

#[test]
fn small_moderate_and_large_slews_go_at_their_rates() {
    for (series, micros, rate) in [
        (Series::HJ, 1000, 1e-6 / 0.075),
        (Series::G, -900, -1e-6 / 0.3),
        (Series::HJ, 54_000, 0.054 / 300.0),
        (Series::HJ, 2_000_000, 4000e-6),
        (Series::HJ, -2_000_000, -400e-6),
        (Series::G, 2_000_000, 1000e-6),
        (Series::G, -2_000_000, -100e-6),
    ] {
        let machine = settled();
        machine.lock().set_series(series);
        machine.lock().systemclock_set(6, micros, None).unwrap();
        machine.run(60.0);
        machine.lock().systemclock_set(8, 0, None).unwrap();
        machine.run(60.0);
        assert_near(machine.gain(), rate * 60.0, 1e-9);
    }
}

#[test]
fn minus_ten_million_parts_per_trillion_loses_864_ms_a_day() {
    let machine = settled();
    machine.lock().systemclock_set(9, -10_000_000, None).unwrap();
    machine.stall(86_400.0);
    machine.lock().systemclock_set(10, 0, None).unwrap();
    machine.run(100.0);
    assert_near(machine.gain(), -0.864, 1e-9);
}

#[test]
fn requests_beyond_the_limits_are_refused() {
    let machine = settled();
    let mut clock = machine.lock();
    for (mode, value, tuid, result) in [
        (9, 100_000_001, None, Err(Error::GuardianRate)),
        (9, 100_000_000, None, Ok(())),
        (9, 100_000_000, None, Ok(())),
        (9, 1, None, Err(Error::GuardianRate)),
        (6, -3_600_000_001, None, Err(Error::GuardianSlew)),
        (4, 0, None, Err(Error::GuardianMode)),
        (7, utc("1974-12-31T23:59:59Z").julian_timestamp(), None, Err(Error::GuardianTime)),
        (5, i64::MAX, None, Err(Error::GuardianTime)),
        (10, 0, Some(7), Err(Error::Tuid { current: 1 })),
    ] {
        assert_eq!(clock.systemclock_set(mode, value, tuid), result, "mode {mode}");
    }
    assert_eq!((clock.steps(), clock.guardian_rate().as_ppt()), (1, 200_000_000));
}

#[test]
fn every_mode_that_moves_the_clock_or_stops_it_ends_a_netware_adjustment() {
    for (mode, value) in [(2, 0), (5, 0), (6, 0), (8, 0)] {
        let machine = settled();
        machine.lock().adjust(Span::SECOND, 1000).unwrap();
        machine.run(1.0);
        machine.lock().systemclock_set(mode, value, None).unwrap();
        machine.run(20.0);
        assert_near(machine.gain(), 0.1, 1e-9);
    }
}
