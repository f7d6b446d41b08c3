//! Reading and writing the MC146818, and starting from it.

use syncclock::Span;
use syncclock::rtc::RtcError;
use syncclock::system::CounterKind::Tsc;
use syncclock::system::Warning;
use syncclock_chips::rtc::{A, B, D};
use syncclock_chips::*;

use crate::NOON;

const BACKSTOP: &str = "1990-01-01T00:00:00Z";
const BCD_12: u8 = 0;
const BINARY_12: u8 = 4;

#[test]
fn twelve_hour_formats_read_midnight_and_noon_right() {
    for (format, byte, hour) in
        [(BCD_12, 0x12, 0), (BCD_12, 0x92, 12), (BCD_12, 0x91, 23), (BINARY_12, 0x8c, 12)]
    {
        let pc = Pc::new(NOON);
        pc.chips().rtc.set_format(format);
        pc.chips().rtc.registers[4] = byte;
        pc.boot().unwrap();
        assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Ok(utc(&format!("2024-06-01T{hour:02}:00:00Z"))));
    }
}

#[test]
fn a_write_keeps_the_chips_format_at_every_hour() {
    for format in [0, 2, 4, 6] {
        let pc = Pc::new(NOON);
        pc.chips().rtc.set_format(format);
        pc.boot().unwrap();
        for hour in 0..24 {
            pc.set_time(utc(&format!("2104-02-29T{hour:02}:58:47.5Z"))).unwrap();
            let rtc = &pc.chips().rtc;
            assert_eq!(rtc.fields(), [47, 58, hour, 29, 2, 4, 21]);
            assert_eq!((rtc.registers[B] & 0x86, rtc.registers[6]), (format, 6), "a Friday");
        }
    }
}

#[test]
fn a_rollover_after_any_register_gives_the_old_time_or_the_new() {
    for reads in 0..14 {
        let pc = Pc::new("2024-12-31T23:59:59Z");
        pc.chips().rtc.rolls_over_after = Some(reads);
        pc.boot().unwrap();
        assert!([1_735_689_599, 1_735_689_600].contains(&pc.now().unix_seconds()), "{}", pc.now());
    }
}

#[test]
fn a_read_waits_out_an_update() {
    let pc = Pc::running(NOON, Tsc);
    pc.chips().now = 4 * SECOND - 1_000_000;
    assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Ok(utc("2024-06-01T12:00:04Z")));
}

#[test]
fn a_bad_rtc_gives_its_reason_and_the_backstop_and_never_steers() {
    type Fault = fn(&mut syncclock_chips::rtc::Rtc);
    let faults: [(Fault, RtcError); 7] = [
        (|rtc| rtc.absent = true, RtcError::Absent),
        (|rtc| rtc.registers[D] = 0, RtcError::Battery),
        (|rtc| rtc.registers[A] = 0x76, RtcError::Stopped),
        (|rtc| rtc.registers[A] = 0xa6, RtcError::Stopped),
        (|rtc| rtc.set_fields([0, 0, 0, 29, 2, 23, 20]), RtcError::Invalid),
        (|rtc| rtc.registers[2] = 0x1f, RtcError::Invalid),
        (|rtc| rtc.set_fields([0, 0, 0, 1, 1, 80, 19]), RtcError::BeforeBackstop),
    ];
    for (fault, error) in faults {
        let pc = Pc::new(NOON);
        fault(&mut pc.chips().rtc);
        assert_eq!(pc.boot().unwrap().rtc_error, Some(error));
        assert!(pc.true_seconds() < 0.6);
        pc.rtc(|rtc| rtc.set_sync(Some(Span::from_secs(30)))).unwrap();
        pc.run(100.0);
        assert_near(seconds(pc.now() - utc(BACKSTOP)), 100.25, 0.25);
        assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Err(error));
    }
}

#[test]
fn the_clock_learns_the_backstop() {
    let mut pc = Pc::new(NOON);
    pc.config.backstop = utc("2020-01-01T00:00:00Z");
    pc.boot().unwrap();
    assert_eq!(pc.lock(|it| it.backstop()), pc.config.backstop);
}

#[test]
fn a_write_clears_the_bad_clock_flag() {
    let pc = Pc::new("1980-01-01T00:00:00Z");
    pc.boot().unwrap();
    pc.set_time(utc(NOON) + Span::from_millis(500)).unwrap();
    assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Ok(utc(NOON)));
}

#[test]
fn an_rtc_that_never_ticks_is_reported() {
    let pc = Pc::new(NOON);
    pc.chips().rtc.next_update = u64::MAX;
    pc.boot().unwrap();
    pc.run(10.0);
    assert_eq!(*pc.warnings.borrow(), [Warning::Rtc(RtcError::Stopped)]);
}

#[test]
fn the_base_time_overrules_an_rtc_that_is_days_behind_it() {
    for (base, error, start) in [
        ("2024-06-02T12:00:00Z", None, NOON),
        ("2024-06-04T12:00:00Z", Some(RtcError::BeforeBaseTime), "2024-06-04T12:00:00Z"),
    ] {
        let mut pc = Pc::new(NOON);
        pc.config.base_time = Some(utc(base));
        assert_eq!(pc.boot().unwrap().rtc_error, error);
        assert_eq!(pc.now().unix_seconds(), utc(start).unix_seconds());
    }
}

#[test]
fn without_a_century_register_the_year_pivots_and_0x32_is_left_alone() {
    for (register, time) in [(None, "1999-12-31T00:00:00Z"), (Some(0), "2069-01-01T00:00:00Z")] {
        let mut pc = Pc::new(time);
        pc.config.hardware.century_register = register;
        pc.chips().rtc.registers[0x32] = 0x77;
        pc.boot().unwrap();
        assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Ok(utc(time)));
        pc.set_time(utc(NOON)).unwrap();
        pc.lock(|it| it.set_time(utc("2071-01-01T00:00:00Z"))).unwrap();
        assert_eq!(pc.rtc(|rtc| rtc.resettodr()), Err(RtcError::Year));
        assert!(!pc.chips().rtc.selected.contains(&0x32));
    }
}

#[test]
fn every_index_write_keeps_the_kernels_choice_of_nmi() {
    for masked in [false, true] {
        let mut pc = Pc::new(NOON);
        pc.config.hardware.nmi_masked = masked;
        pc.boot().unwrap();
        for masked in [masked, !masked] {
            pc.platform().set_nmi_masked(masked);
            pc.run(2.0);
            pc.rtc(|rtc| rtc.resettodr()).unwrap();
            let selected = std::mem::take(&mut pc.chips().rtc.selected);
            assert!(selected.iter().all(|index| (index & 0x80 != 0) == masked));
        }
    }
}

#[test]
fn the_clock_picks_up_the_edge_of_the_second() {
    for fraction in ["0", "1", "5", "86", "87", "99"] {
        // Interrupts may stay off for a while after `init`, so that the first edge is seen late.
        for held_off in [0.0, 0.7] {
            let pc = Pc::new(&format!("2024-06-01T12:00:00.{fraction}Z"));
            pc.boot().unwrap();
            pc.stall(held_off);
            pc.run(2.1);
            assert_near(pc.lead_on_rtc(0), 0.0, 0.001);
            assert!(!pc.rtc_report().finding_edge);
        }
    }
}

#[test]
fn without_its_interrupt_the_edge_is_found_to_a_tick() {
    let mut pc = Pc::new("2024-06-01T12:00:00.6Z");
    pc.config = pc.config.with_tick_rate(100);
    pc.config.hardware.rtc_interrupt = false;
    pc.boot().unwrap();
    pc.run(2.1);
    assert_near(pc.lead_on_rtc(0), -0.005, 0.0051);
}

#[test]
fn a_clock_that_is_set_before_the_edge_is_left_alone() {
    let pc = Pc::new("2024-06-01T12:00:00.5Z");
    pc.boot().unwrap();
    pc.lock(|it| it.set_time(utc(BACKSTOP))).unwrap();
    pc.run(5.0);
    assert_near(seconds(pc.now() - utc(BACKSTOP)), 5.0, 0.001);
}

#[test]
fn a_zone_that_moves_utc_before_the_edge_does_not_cost_the_fraction() {
    let pc = Pc::new("2024-06-01T12:00:00.5Z");
    pc.boot().unwrap();
    pc.lock(|it| it.set_zone_holding_local("MST7".parse().unwrap())).unwrap();
    pc.run(5.0);
    assert_near(pc.lead_on_rtc(-7 * 3600), 0.0, 0.001);
}

#[test]
fn a_write_that_is_372_microseconds_late_stores_the_same_second() {
    let pc = Pc::running(NOON, Tsc);
    pc.set_time(utc("2030-01-01T00:00:07.500372Z")).unwrap();
    assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Ok(utc("2030-01-01T00:00:07Z")));
    assert!(!pc.rtc_report().write_pending);
}

#[test]
fn a_write_at_the_right_phase_keeps_the_fraction_whatever_the_chips_delay() {
    for millis in [500, 1000] {
        let mut pc = Pc::new(NOON);
        pc.config.hardware.rtc_update_delay = Span::from_millis(millis);
        pc.chips().rtc.first_update_delay = millis as u64 * 1_000_000;
        pc.boot().unwrap();
        pc.lock(|it| it.set_time(utc("2030-01-01T00:00:00.3Z"))).unwrap();
        pc.run(seconds(pc.rtc(|rtc| rtc.until_phase())));
        pc.rtc(|rtc| rtc.resettodr()).unwrap();
        assert_near(pc.lead_on_rtc(0), 0.0, 2e-4);
    }
}

#[test]
fn a_write_at_the_wrong_phase_is_repeated_on_a_tick_at_the_right_one() {
    for divisor in [65_536, 11_932] {
        let mut pc = Pc::new(NOON);
        pc.config.tick = pit_tick(divisor);
        pc.boot().unwrap();
        pc.set_time(utc("2030-01-01T00:00:00.123Z")).unwrap();
        assert_near(pc.lead_on_rtc(0), 0.0, 0.5);
        pc.run(60.0);
        assert_near(pc.lead_on_rtc(0), 0.0, 0.005);
        assert_eq!(pc.rtc_report().writes, 2);
    }
}
