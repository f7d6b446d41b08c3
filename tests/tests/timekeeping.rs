//! The clock against true time and the RTC, measured by `tests/guest`.

use syncclock_tests::{Counter, check, test_guest, within};

const MILLISECOND: i64 = 1_000_000;

#[test]
fn the_pit_ticks_at_18_2_hz_by_the_rtc() {
    // 300 s × 1,193,182 Hz / 65,536 = 5461.95, and the last second is noticed up to a tick late.
    check(test_guest("tick-rate"), &[("ticks", 5462..=5463)]);
}

fn check_ten_minutes(counter: Counter) {
    let expected = [
        ("first edge", within(MILLISECOND)),
        ("last edge", within(MILLISECOND)),
        ("gained", within(MILLISECOND)),
        // 0.05 ppm.
        ("gained in the last 540 s", within(27_000)),
    ];
    check(test_guest("ten-minutes").counter(counter), &expected);
}

#[test]
fn the_pit_keeps_ten_minutes_within_a_millisecond() {
    check_ten_minutes(Counter::Pit);
}

#[test]
fn the_tsc_keeps_ten_minutes_within_a_millisecond() {
    check_ten_minutes(Counter::Tsc);
}

#[test]
fn the_hpet_keeps_ten_minutes_within_a_millisecond() {
    check_ten_minutes(Counter::Hpet);
}

#[test]
fn a_wide_counter_loses_nothing_while_interrupts_are_off_for_a_second() {
    for counter in [Counter::Tsc, Counter::Hpet] {
        let expected =
            [("gained meanwhile", within(50_000)), ("gained afterwards", within(50_000))];
        check(test_guest("interrupts-off").counter(counter), &expected);
    }
}

#[test]
fn reads_across_ticks_neither_go_back_nor_jump() {
    for counter in [Counter::Pit, Counter::Tsc, Counter::Hpet] {
        // One count of the PIT is 838 ns.
        let expected = [
            ("reads", 40_000..=i64::MAX),
            ("least advance", 0..=1000),
            ("largest jump", -1000..=1200),
        ];
        check(test_guest("back-to-back").counter(counter), &expected);
    }
}

#[test]
fn an_adjustment_delivers_what_was_asked_to_the_nanosecond() {
    let expected = [
        ("1000000007 over 91", 1_000_000_006..=1_000_000_008),
        ("-250000001 over 18", -250_000_002..=-250_000_000),
        ("30000000 over 1", 29_999_999..=30_000_001),
        ("-30000000 over 1", -30_000_001..=-29_999_999),
        ("7 over 3", 6..=8),
    ];
    for counter in [Counter::Pit, Counter::Tsc] {
        check(test_guest("adjustments").counter(counter), &expected);
    }
}
