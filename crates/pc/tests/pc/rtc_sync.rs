//! The RTC proposal, and an RTC in local time.

use syncclock::{Leap, Rate, Span, Status, SyncFlags};
use syncclock_chips::*;
use syncclock_pc::CounterKind::{Hpet, Tsc};
use syncclock_pc::RtcScale;

const NOON: &str = "2024-06-01T12:00:00Z";
const EVERY_30_S: Option<Span> = Some(Span::from_secs(30));

fn synchronize(pc: &Pc) {
    let mut clock = pc.lock();
    clock.set_status(Status::empty());
    clock.set_max_error(Span::ZERO);
}

#[test]
fn synchronization_is_off_by_default_and_slews_when_on() {
    for ppm in [100, -100] {
        let pc = Pc::running(NOON, Hpet);
        pc.detune(Rate::from_ppm(ppm)).unwrap();
        pc.run(600.0);
        assert_near(pc.lead_on_rtc(0), 600e-6 * ppm as f64, 0.001);
        let steps = pc.lock().steps();
        pc.set_rtc_sync(EVERY_30_S).unwrap();
        pc.run(600.0);
        assert_near(pc.lead_on_rtc(0), 0.0, 0.0035);
        assert_eq!(pc.lock().steps(), steps);
    }
}

#[test]
fn after_a_suspend_utc_and_boot_time_step_and_monotonic_time_does_not() {
    let pc = Pc::running(NOON, Tsc);
    pc.set_rtc_sync(EVERY_30_S).unwrap();
    pc.run(5.0);
    let lead = pc.lead();
    (0..60).for_each(|_| pc.chips().rtc.update());
    pc.run(33.0);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.001);
    assert_near(seconds(pc.boot_time() - pc.monotonic()), 60.0, 0.001);
    assert_near(pc.lead(), lead, 0.001);
}

#[test]
fn a_clock_far_ahead_of_the_rtc_slews_and_never_steps_back() {
    let pc = Pc::running(NOON, Tsc);
    pc.lock().step(Span::from_secs(10)).unwrap();
    pc.set_rtc_sync(EVERY_30_S).unwrap();
    pc.run(103.0);
    assert_near(pc.lead_on_rtc(0), 9.95, 0.001);
}

#[test]
fn synchronization_yields_to_a_network_source() {
    let by_timesync = |pc: &Pc| pc.lock().set_sync_flags(SyncFlags::all());
    for source in [synchronize, by_timesync] {
        let pc = Pc::running(NOON, Tsc);
        pc.set_rtc_write_back(false).unwrap();
        pc.set_rtc_sync(EVERY_30_S).unwrap();
        pc.lock().step(Span::from_secs(-10)).unwrap();
        source(&pc);
        pc.run(100.0);
        assert_near(pc.lead_on_rtc(0), -10.0, 0.001);
    }
}

#[test]
fn only_a_synchronized_clock_is_written_back_and_then_every_eleven_minutes() {
    let pc = Pc::running(NOON, Tsc);
    pc.lock().step(Span::from_millis(10_300)).unwrap();
    pc.run(700.0);
    assert_near(pc.lead_on_rtc(0), 10.3, 0.001);
    synchronize(&pc);
    pc.run(1500.0);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.004);
    assert_eq!(pc.rtc_report().unwrap().writes, 3);
}

#[test]
fn setting_the_clock_alone_also_stops_a_write_that_was_waiting() {
    let pc = Pc::running(NOON, Tsc);
    pc.settimeofday(utc(NOON)).unwrap();
    pc.lock().step(Span::from_secs(3600)).unwrap();
    pc.run(60.0);
    assert_near(pc.lead_on_rtc(0), 3600.0, 0.51);
}

#[test]
fn shutdown_writes_only_a_clock_that_is_better_than_the_rtc() {
    let pc = Pc::running(NOON, Tsc);
    pc.lock().adjust(Span::from_secs(100), 1).unwrap();
    pc.run(1.0);
    assert_eq!(pc.shutdown(), Ok(false));
    synchronize(&pc);
    assert_eq!(pc.shutdown(), Ok(true));
    assert_near(pc.lead_on_rtc(0), 0.0, 0.5);

    let pc = Pc::new("1980-01-01T00:00:00Z");
    pc.boot().unwrap();
    assert_eq!(pc.shutdown(), Ok(false));
    pc.lock().set_time(utc(NOON)).unwrap();
    assert_eq!(pc.shutdown(), Ok(true));
}

#[test]
fn the_rtc_does_not_undo_a_leap_second() {
    let pc = Pc::running("2016-12-31T23:59:29Z", Tsc);
    pc.set_rtc_sync(Some(Span::from_secs(3))).unwrap();
    pc.lock().announce_leap(Some(Leap::Insert));
    pc.run(120.0);
    assert_near(seconds(pc.now() - utc("2017-01-01T00:00:00Z")), pc.true_seconds() - 32.0, 0.005);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.005);
}

#[test]
fn a_leap_reaches_the_rtc_even_in_the_tick_in_which_a_counter_fails() {
    let pc = Pc::running("2016-12-31T23:59:56Z", Tsc);
    pc.lock().announce_leap(Some(Leap::Insert));
    let stopped = tsc_at(pc.chips().now);
    pc.chips().tsc = Box::new(move |_| stopped);
    pc.stall(3.0);
    pc.run(60.0);
    assert_eq!(pc.warnings.borrow().len(), 1);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.005);
}

fn local(face: &str, zone: &str) -> Pc {
    let pc = Pc::new(face);
    pc.boot().unwrap();
    pc.lock().set_zone(zone.parse().unwrap());
    pc.set_rtc_scale(RtcScale::Local).unwrap();
    pc.inittodr(None).unwrap();
    pc
}

#[test]
fn a_local_rtc_at_nine_in_japan_is_midnight_and_is_written_back_as_nine() {
    let pc = local("2024-06-01T09:00:00.3Z", "JST-9");
    assert_eq!(pc.now().unix_seconds(), utc("2024-06-01T00:00:00Z").unix_seconds());
    pc.run(10.0);
    assert_near(pc.lead_on_rtc(9 * 3600), 0.0, 0.001);
    assert_eq!(pc.rtc_report().unwrap().writes, 0);
    pc.resettodr().unwrap();
    assert_eq!(pc.chips().rtc.fields()[1..], [0, 9, 1, 6, 24, 20]);
}

#[test]
fn a_local_rtc_follows_both_transitions_and_utc_does_not_move() {
    for (face, start, east) in [
        ("2024-03-10T01:59:50Z", "2024-03-10T08:59:50Z", -6 * 3600),
        ("2024-11-03T01:59:50Z", "2024-11-03T07:59:50Z", -7 * 3600),
    ] {
        let pc = local(face, "MST7MDT,M3.2.0,M11.1.0");
        pc.set_rtc_sync(Some(Span::from_secs(3))).unwrap();
        pc.run(120.0);
        assert_near(seconds(pc.now() - utc(start)), pc.true_seconds(), 0.005);
        assert_near(pc.lead_on_rtc(east), 0.0, 0.005);
    }
}
