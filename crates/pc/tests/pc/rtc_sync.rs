//! The RTC proposal, and an RTC in local time.

use syncclock::rtc::RtcError;
use syncclock::system::CounterKind::{Hpet, Tsc};
use syncclock::{Cause, Leap, Rate, Request, Source, Span, SyncFlags};
use syncclock_chips::rtc::{A, D};
use syncclock_chips::*;

use crate::{DENVER, EVERY_30_S, NOON, each_machine, local, synchronize};

fn owner(pc: &Pc) -> Option<Source> {
    pc.lock(|it| it.owner()).map(|owner| owner.source)
}

fn asleep(pc: &Pc) -> f64 {
    let reading = pc.reading();
    seconds(reading.get(syncclock::Scale::BootTime) - reading.monotonic())
}

#[test]
fn synchronization_is_off_by_default_and_slews_when_on() {
    for ppm in [100, -100] {
        let pc = Pc::running(NOON, Hpet);
        pc.detune(Rate::from_ppm(ppm)).unwrap();
        pc.run(600.0);
        assert_near(pc.lead_on_rtc(0), 600e-6 * ppm as f64, 0.001);
        let steps = pc.lock(|it| it.steps());
        pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
        pc.run(600.0);
        assert_near(pc.lead_on_rtc(0), 0.0, 0.0035);
        assert_eq!(pc.lock(|it| it.steps()), steps);
    }
}

#[test]
fn after_a_suspend_utc_and_boot_time_step_and_monotonic_time_does_not() {
    let pc = Pc::running(NOON, Tsc);
    pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
    pc.run(5.0);
    let lead = pc.lead();
    pc.suspend(60.0);
    pc.run(33.0);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.001);
    assert_near(seconds(pc.boot_time() - pc.monotonic()), 60.0, 0.001);
    assert_near(pc.lead(), lead, 0.001);
    assert_eq!(pc.events.borrow().last().unwrap().cause, Some(Cause::Suspend));
}

#[test]
fn boot_time_counts_a_suspend_and_never_an_operators_step() {
    // A clock that is left ahead of the RTC slews, by 4 ms in this time.
    for (slept, step, error) in
        [(0, -86_400, 0), (60, -86_400, 0), (60, 20, 0), (60, 60, 0), (60, 100, 40)]
    {
        each_machine(NOON, |pc| {
            pc.suspend(slept.into());
            pc.lock(|it| it.step(Span::from_secs(step))).unwrap();
            pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
            pc.run(10.0);
            assert_near(asleep(pc), slept.into(), 0.003);
            assert_near(pc.error(), error.into(), 0.006);
        });
    }
}

#[test]
fn a_suspend_that_the_kernel_has_counted_is_not_counted_again() {
    let pc = Pc::running(NOON, Tsc);
    pc.suspend(60.0);
    pc.lock(|it| it.resume(Span::from_secs(60))).unwrap();
    pc.rtc(|rtc| rtc.sync()).unwrap();
    pc.run(5.0);
    assert_near(asleep(&pc), 60.0, 0.001);
    assert_near(pc.error(), 0.0, 0.001);
}

#[test]
fn a_suspend_across_a_leap_loses_neither() {
    let pc = Pc::running("2016-12-31T23:59:00Z", Tsc);
    pc.lock(|it| it.announce_leap(Some(Leap::Insert)));
    pc.suspend(600.0);
    pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
    pc.run(100.0);
    assert_near(asleep(&pc), 600.0, 0.001);
    assert_near(pc.error(), -1.0, 0.001);
    assert_near(pc.rtc_error(0), -1.0, 1e-6);
}

#[test]
fn drift_is_not_a_suspend() {
    let pc = Pc::running(NOON, Hpet);
    pc.detune(Rate::from_ppm(-900)).unwrap();
    pc.run(1000.0);
    pc.rtc(|rtc| rtc.sync()).unwrap();
    pc.run(2.1);
    assert_near(pc.error(), 0.0, 0.003);
    assert_eq!(asleep(&pc), 0.0);
}

#[test]
fn the_rtcs_slew_ends_when_it_is_switched_off_outranked_or_distrusted() {
    let ends: [fn(&Pc); 6] = [
        |pc| pc.rtc(|rtc| rtc.set_sync(None)).unwrap(),
        synchronize,
        |pc| pc.lock(|it| it.request(Source::Network, Request::Slew(Span::ZERO))).unwrap(),
        |pc| pc.chips().rtc.registers[A] = 0x76,
        |pc| {
            pc.rtc(|rtc| rtc.inittodr(Some(utc("2025-01-01T00:00:00Z"))))
                .map(|()| panic!())
                .unwrap_or(())
        },
        |pc| pc.rtc(|rtc| rtc.resettodr()).unwrap(),
    ];
    for (case, end) in ends.into_iter().enumerate() {
        let pc = Pc::running(NOON, Tsc);
        pc.lock(|it| it.step(Span::from_secs(10))).unwrap();
        pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
        pc.run(40.0);
        assert_eq!(owner(&pc), Some(Source::Rtc));
        end(&pc);
        pc.run(30.0);
        let error = pc.error();
        assert!(error > 9.96, "case {case}");
        pc.run(600.0);
        assert_near(pc.error(), error, 0.005);
    }
}

#[test]
fn a_synchronization_is_no_change_for_guardian() {
    let pc = Pc::running(NOON, Tsc);
    pc.run(20.0);
    pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
    pc.run(34.0);
    let steps = pc.lock(|it| it.steps());
    pc.lock(|it| it.systemclock_set(2, -60_000_000, None)).unwrap();
    assert_eq!(pc.lock(|it| it.steps()), steps);
}

#[test]
fn a_time_that_rests_on_the_rtc_gives_way_when_the_rtc_takes_it_back() {
    let pc = Pc::running("2031-06-01T12:00:00Z", Tsc);
    pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
    pc.chips().rtc.registers[9] = 0x24;
    pc.run(5.0);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.001);
}

#[test]
fn one_wrong_reading_of_the_rtc_moves_nothing() {
    let pc = Pc::running(NOON, Tsc);
    pc.rtc(|rtc| rtc.sync()).unwrap();
    for year in [0x31, 0x24, 0x24, 0x24] {
        pc.chips().rtc.registers[9] = year;
        pc.run(1.0);
    }
    assert_near(pc.error(), 0.0, 0.001);
    assert!(pc.rtc_report().last_offset.is_some());
}

#[test]
fn an_rtc_that_inittodr_refuses_is_not_followed_until_one_accepts_it() {
    let pc = Pc::running(NOON, Tsc);
    let month = Span::from_secs(30 * 86_400);
    pc.lock(|it| it.step(month)).unwrap();
    pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
    assert_eq!(pc.rtc(|rtc| rtc.inittodr(Some(pc.now()))), Err(RtcError::BeforeBaseTime));
    pc.run(100.0);
    assert_near(pc.error(), seconds(month), 0.001);
    assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Err(RtcError::BeforeBaseTime));

    pc.rtc(|rtc| rtc.inittodr(Some(utc(NOON)))).unwrap();
    pc.run(3.0);
    assert_near(pc.error(), 0.0, 0.001);
    assert_eq!(pc.rtc_report().error, None);
}

#[test]
fn inittodr_does_not_forget_a_dead_battery() {
    let pc = Pc::new(NOON);
    pc.chips().rtc.registers[D] = 0;
    pc.boot().unwrap();
    pc.chips().rtc.registers[D] = 0x80;
    assert_eq!(pc.rtc(|rtc| rtc.inittodr(None)), Err(RtcError::Battery));
}

#[test]
fn a_clock_far_ahead_of_the_rtc_slews_and_never_steps_back() {
    for ahead in [10, 100 * 365 * 86_400] {
        let pc = Pc::running(NOON, Tsc);
        pc.lock(|it| it.step(Span::from_secs(ahead))).unwrap();
        pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
        pc.run(103.0);
        assert_near(pc.lead_on_rtc(0), ahead as f64 - 0.05, 0.001);
    }
}

#[test]
fn synchronization_yields_to_a_network_source() {
    let by_timesync = |pc: &Pc| pc.lock(|it| it.set_sync_flags(SyncFlags::all()));
    for source in [synchronize, by_timesync] {
        let pc = Pc::running(NOON, Tsc);
        pc.rtc(|rtc| rtc.set_write_back(false));
        pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
        pc.lock(|it| it.step(Span::from_secs(-10))).unwrap();
        source(&pc);
        pc.run(100.0);
        assert_near(pc.lead_on_rtc(0), -10.0, 0.001);
    }
}

#[test]
fn only_a_synchronized_clock_is_written_back_and_then_every_eleven_minutes() {
    let pc = Pc::running(NOON, Tsc);
    pc.lock(|it| it.step(Span::from_millis(10_300))).unwrap();
    pc.run(700.0);
    assert_near(pc.lead_on_rtc(0), 10.3, 0.001);
    synchronize(&pc);
    pc.run(1500.0);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.004);
    assert_eq!(pc.rtc_report().writes, 3);
}

#[test]
fn setting_the_clock_alone_also_stops_a_write_that_was_waiting() {
    let pc = Pc::running(NOON, Tsc);
    pc.set_time(utc(NOON)).unwrap();
    pc.lock(|it| it.step(Span::from_secs(3600))).unwrap();
    pc.run(60.0);
    assert_near(pc.lead_on_rtc(0), 3600.0, 0.51);
}

#[test]
fn shutdown_writes_only_a_clock_that_is_better_than_the_rtc() {
    let pc = Pc::running(NOON, Tsc);
    pc.lock(|it| it.adjust(Span::from_secs(100), 1)).unwrap();
    pc.run(1.0);
    assert_eq!(pc.rtc(|rtc| rtc.shutdown()), Ok(false));
    synchronize(&pc);
    assert_eq!(pc.rtc(|rtc| rtc.shutdown()), Ok(true));
    assert_near(pc.lead_on_rtc(0), 0.0, 0.5);

    let pc = Pc::new("1980-01-01T00:00:00Z");
    pc.boot().unwrap();
    assert_eq!(pc.rtc(|rtc| rtc.shutdown()), Ok(false));
    pc.lock(|it| it.set_time(utc(NOON))).unwrap();
    assert_eq!(pc.rtc(|rtc| rtc.shutdown()), Ok(true));
}

#[test]
fn the_rtc_does_not_undo_a_leap_second() {
    let pc = Pc::running("2016-12-31T23:59:29Z", Tsc);
    pc.rtc(|rtc| rtc.set_sync(Some(Span::from_secs(3)))).unwrap();
    pc.lock(|it| it.announce_leap(Some(Leap::Insert)));
    pc.run(120.0);
    assert_near(seconds(pc.now() - utc("2017-01-01T00:00:00Z")), pc.true_seconds() - 32.0, 0.005);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.005);
}

#[test]
fn a_leap_reaches_the_rtc_even_in_the_tick_in_which_a_counter_fails() {
    let pc = Pc::running("2016-12-31T23:59:56Z", Tsc);
    pc.lock(|it| it.announce_leap(Some(Leap::Insert)));
    let stopped = tsc_at(pc.chips().now);
    pc.chips().tsc = Box::new(move |_| stopped);
    pc.stall(3.0);
    pc.run(60.0);
    assert_eq!(pc.warnings.borrow().len(), 1);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.005);
}

#[test]
fn a_local_rtc_at_nine_in_japan_is_midnight_and_is_written_back_as_nine() {
    let pc = local("2024-06-01T09:00:00.3Z", "JST-9");
    assert_eq!(pc.now().unix_seconds(), utc("2024-06-01T00:00:00Z").unix_seconds());
    pc.run(10.0);
    assert_near(pc.lead_on_rtc(9 * 3600), 0.0, 0.001);
    assert_eq!(pc.rtc_report().writes, 0);
    pc.rtc(|rtc| rtc.resettodr()).unwrap();
    assert_eq!(pc.chips().rtc.fields()[1..], [0, 9, 1, 6, 24, 20]);
}

#[test]
fn a_local_rtc_follows_both_transitions_and_utc_does_not_move() {
    for (face, start, east) in [
        ("2024-03-10T01:59:50Z", "2024-03-10T08:59:50Z", -6 * 3600),
        ("2024-11-03T01:59:50Z", "2024-11-03T07:59:50Z", -7 * 3600),
    ] {
        let pc = local(face, DENVER);
        pc.rtc(|rtc| rtc.set_sync(Some(Span::from_secs(3)))).unwrap();
        pc.run(120.0);
        assert_near(seconds(pc.now() - utc(start)), pc.true_seconds(), 0.005);
        assert_near(pc.lead_on_rtc(east), 0.0, 0.005);
    }
}
