//! The RTC is the user's data: what may be written to it, and whether it keeps that.

use syncclock::rtc::{RtcError, RtcScale};
use syncclock::system::CounterKind::Tsc;
use syncclock::system::{PpsSource, Warning};
use syncclock::{Leap, Request, Source, Span, State, Status};
use syncclock_chips::*;

use crate::{DENVER, EVERY_30_S, NOON, each_machine, local, synchronize};

const NOT_KEPT: Warning = Warning::Rtc(RtcError::NotKept);

fn vouch(pc: &Pc) {
    let bound = Span::from_millis(1);
    let request = Request::Bound { maximum: bound, estimated: bound, synchronized: true };
    pc.lock(|it| it.request(Source::Network, request)).unwrap();
}

#[test]
fn a_leap_moves_the_rtcs_own_time_and_keeps_its_phase() {
    for (leap, by) in [(Leap::Insert, -1.0), (Leap::Delete, 1.0)] {
        each_machine("2024-06-01T12:00:00.3Z", |pc| {
            pc.rtc(|rtc| rtc.set_write_back(false));
            pc.lock(|it| it.set_time(utc("2016-12-31T23:59:55Z"))).unwrap();
            pc.lock(|it| it.announce_leap(Some(leap)));
            pc.run(10.0);
            assert_near(pc.rtc_error(0), by, 1e-6);
            pc.run(60.0);
            assert_eq!((pc.chips().rtc.writes.len(), &**pc.warnings.borrow()), (1, &[][..]));
        });
    }
}

#[test]
fn a_write_inside_a_leap_second_is_not_moved_for_that_leap() {
    let pc = Pc::running("2016-12-31T23:59:50Z", Tsc);
    pc.lock(|it| it.announce_leap(Some(Leap::Insert)));
    pc.run(10.5 - pc.true_seconds());
    pc.rtc(|rtc| rtc.resettodr()).unwrap();
    pc.run(10.0);
    assert_near(pc.rtc_error(0), -1.0, 0.002);
}

#[test]
fn each_of_two_leaps_moves_the_rtc_once() {
    let pc = Pc::running(NOON, Tsc);
    for _ in 0..2 {
        pc.lock(|it| it.set_time(utc("2016-12-31T23:59:58Z"))).unwrap();
        pc.lock(|it| it.announce_leap(Some(Leap::Insert)));
        pc.run(4.0);
        pc.lock(|it| it.announce_leap(None));
    }
    pc.run(5.0);
    assert_near(pc.rtc_error(0), -2.0, 1e-6);
}

#[test]
fn daylight_saving_adds_an_hour_to_the_rtcs_own_time_though_the_clock_is_slow() {
    let pc = local("2024-03-10T01:45:00Z", DENVER);
    pc.run(5.0);
    pc.suspend(600.0);
    pc.run(920.0);
    assert_near(pc.rtc_error(3600), 0.0, 1e-6);
    assert_near(pc.lead_on_rtc(-6 * 3600), -600.0, 0.001);
}

#[test]
fn a_local_rtc_keeps_the_offset_of_its_own_season() {
    let pc = local("2024-07-01T12:00:00Z", DENVER);
    pc.lock(|it| it.set_time(utc("2024-01-01T00:00:00Z"))).unwrap();
    pc.run(60.0);
    assert_eq!(pc.chips().rtc.writes, []);
}

#[test]
fn a_change_of_zone_moves_a_local_face_only_if_it_holds_utc() {
    let pc = local("2024-06-01T09:00:00Z", "JST-9");
    pc.run(5.0);
    pc.lock(|it| it.set_zone_holding_local("MST7".parse().unwrap())).unwrap();
    pc.run(20.0);
    assert_eq!(pc.chips().rtc.writes, []);
    assert_eq!(pc.rtc(|rtc| rtc.readtodr()).unwrap().unix_seconds(), pc.now().unix_seconds());

    pc.lock(|it| it.set_zone("EST5".parse().unwrap()));
    pc.run(2.0);
    assert_near(pc.rtc_error(2 * 3600), 0.0, 1e-6);
}

#[test]
fn shutdown_moves_a_stale_face_and_does_not_copy_the_clock() {
    let pc = Pc::running(NOON, Tsc);
    pc.rtc(|rtc| rtc.set_scale(RtcScale::Local));
    pc.suspend(600.0);
    pc.lock(|it| it.set_zone("JST-9".parse().unwrap()));
    assert_eq!(pc.rtc(|rtc| rtc.shutdown()), Ok(true));
    assert_near(pc.rtc_error(9 * 3600), 0.0, 1e-6);
}

#[test]
fn a_time_that_nobody_has_confirmed_is_written_only_on_the_callers_word() {
    for face in [NOON, "1980-01-01T00:00:00Z"] {
        let pc = Pc::new(face);
        pc.boot().unwrap();
        pc.lock(|it| it.adjust(Span::from_secs(100), 1)).unwrap();
        pc.run(3.0);
        vouch(&pc);
        pc.rtc(|rtc| rtc.resettodr_in_phase());
        pc.run(700.0);
        assert_eq!((pc.rtc(|rtc| rtc.shutdown()), pc.chips().rtc.writes.len()), (Ok(false), 0));
        pc.rtc(|rtc| rtc.resettodr()).unwrap();
        assert_near(pc.lead_on_rtc(0), 0.0, 0.5);
    }
}

#[test]
fn a_clock_that_has_slept_is_not_written_until_a_source_vouches_for_it_anew() {
    let pc = Pc::running(NOON, Tsc);
    synchronize(&pc);
    pc.run(100.0);
    pc.suspend(600.0);
    assert_eq!(pc.rtc(|rtc| rtc.shutdown()), Ok(false));
    pc.rtc(|rtc| rtc.resettodr_in_phase());
    pc.run(1400.0);
    assert_eq!(pc.rtc(|rtc| rtc.shutdown()), Ok(false));
    assert_near(pc.rtc_error(0), 0.0, 0.005);

    // So it was the RTC that jumped.
    vouch(&pc);
    pc.run(100.0);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.005);
}

#[test]
fn pulses_do_not_vouch_for_a_clock_that_has_slept_and_do_not_keep_the_network_from_it() {
    let pc = Pc::running(NOON, Tsc);
    pc.chips().gps = Some(Gps { pulses: true, ..Gps::default() });
    pc.set_pps_source(PpsSource::Dcd).unwrap();
    synchronize(&pc);
    pc.lock(|it| it.set_status(Status::PPSTIME | Status::PPSFREQ));
    pc.run(100.0);
    pc.suspend(600.0);
    pc.run(1400.0);
    assert_eq!(pc.lock(|it| it.owner()).unwrap().source, Source::Pulse);
    assert_near(pc.rtc_error(0), 0.0, 0.005);

    vouch(&pc);
    pc.run(100.0);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.005);
}

#[test]
fn the_rtcs_edge_does_not_step_a_clock_that_the_network_has_bounded_under_pulses() {
    for vouched in [false, true] {
        let pc = Pc::new("2024-06-01T12:00:00.3Z");
        pc.boot().unwrap();
        pc.lock(|it| it.request(Source::Pulse, Request::Slew(Span::ZERO))).unwrap();
        if vouched {
            vouch(&pc);
        }
        let steps = pc.lock(|it| it.steps());
        pc.run(3.0);
        assert_eq!(pc.lock(|it| it.steps()) == steps, vouched);
    }
}

#[test]
fn pulses_that_are_asked_for_and_missing_do_not_keep_a_sources_time_from_the_rtc() {
    for source in [Source::Network, Source::External] {
        let pc = Pc::running(NOON, Tsc);
        pc.lock(|it| it.set_status(Status::PPSTIME | Status::UNSYNC));
        pc.chips().rtc.registers[4] = 0x18;
        if source == Source::External {
            pc.chips().gps = Some(Gps::default());
            pc.lock(|it| it.use_external_clock(true));
        }
        for _ in 0..10 {
            if source == Source::Network {
                pc.lock(|it| it.request(source, Request::Slew(Span::ZERO))).unwrap();
                pc.lock(|it| it.request(source, Request::Confirm)).unwrap();
                vouch(&pc);
                pc.rtc(|rtc| rtc.resettodr_in_phase());
            }
            pc.run(30.0);
        }
        assert_eq!(pc.lock(|it| it.state()), State::Error);
        assert_near(pc.lead_on_rtc(0), 0.0, 0.005);
    }
}

#[test]
fn a_suspend_just_after_a_write_is_no_fault_and_is_not_written_over() {
    for after in [0.0, 0.7, 1.2, 2.5] {
        let pc = Pc::running(NOON, Tsc);
        pc.set_time(pc.true_time()).unwrap();
        pc.run(after);
        pc.suspend(3600.0);
        pc.run(60.0);
        assert_near(pc.rtc_error(0), 0.0, 0.5);
        pc.rtc(|rtc| rtc.sync()).unwrap();
        pc.run(3.0);
        assert_near(seconds(pc.boot_time() - pc.monotonic()), 3600.0, 0.5);
        assert_eq!(*pc.warnings.borrow(), []);
    }
}

#[test]
fn an_rtc_that_forgets_a_write_is_reported_and_not_followed() {
    for (updates, change) in [(0, 3600), (1, 3600), (1, -3600), (2, 10), (2, -10)] {
        each_machine(NOON, |pc| {
            pc.chips().rtc.forgets_after = Some(updates);
            pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
            let written = pc.set_time(pc.true_time() + Span::from_secs(change));
            assert_eq!(written.err(), (updates == 0).then_some(RtcError::NotKept.into()));
            pc.run(100.0);
            assert_eq!(*pc.warnings.borrow(), [NOT_KEPT]);
            assert_near(pc.error(), change as f64, 0.001);
        });
    }
}

#[test]
fn an_rtc_that_comes_back_an_hour_out_is_reported_and_not_followed() {
    let pc = Pc::running(NOON, Tsc);
    pc.chips().rtc.gains_per_write = 3600;
    pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
    pc.set_time(pc.true_time()).unwrap();
    pc.run(100.0);
    assert_eq!(*pc.warnings.borrow(), [NOT_KEPT]);
    assert_near(pc.error(), 0.0, 0.001);
}

#[test]
fn an_rtc_that_has_lost_a_write_is_reported_once_and_trusted_when_it_keeps_one() {
    let pc = Pc::running(NOON, Tsc);
    pc.chips().rtc.forgets_after = Some(1);
    pc.lock(|it| it.step(Span::from_secs(-100))).unwrap();
    synchronize(&pc);
    pc.run(2000.0);
    assert_eq!(*pc.warnings.borrow(), [NOT_KEPT]);
    pc.chips().rtc.forgets_after = None;
    pc.run(700.0);
    assert_eq!(pc.rtc_report().error, None);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.005);
}

#[test]
fn switching_write_back_off_stops_one_that_was_waiting() {
    let pc = Pc::running(NOON, Tsc);
    synchronize(&pc);
    while !pc.rtc_report().write_pending {
        pc.run(0.01);
    }
    pc.rtc(|rtc| rtc.set_write_back(false));
    pc.run(700.0);
    assert_eq!(pc.chips().rtc.writes, []);
}
