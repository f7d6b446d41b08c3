//! The loop, pulses, the external clock and Guardian's call.

use syncclock::{Error, ExternalState, LoopModel, PpsReport, Rate, Series, Span, Status, Timecode};

use crate::bench::{Bench, NOON, all_print, ms, near, s, us, utc};

pub fn run() {
    the_loop();
    pulses();
    timecodes();
    guardian();
}

fn the_loop() {
    assert_eq!(LoopModel::default(), LoopModel::Linux);
    for model in [LoopModel::Linux, LoopModel::Mills] {
        // Each of these takes a sixty-fourth of the offset in a second.
        let constant = match model {
            LoopModel::Linux => 4,
            LoopModel::Mills => 0,
        };
        let clock = Bench::at(NOON);
        let mut keeper = clock.lock();
        keeper.set_loop_model(model);
        keeper.set_time_constant(constant);
        assert_eq!((keeper.loop_model(), keeper.time_constant()), (model, constant));
        keeper.set_status(Status::PLL | Status::FREQHOLD);
        keeper.hardupdate(ms(100));
        near(keeper.offset(), ms(100), ms(2));
        drop(keeper);
        near(clock.gain_in(64), ms(63), ms(2));
        clock.run(1000);
        near(clock.steered(), ms(100), us(1));

        clock.lock().set_frequency(Rate::from_ppm(20));
        assert_eq!(clock.lock().frequency().as_ppt(), 20_000_000);
        clock.run(1);
        near(clock.gain_in(10), us(200), us(1));
    }
}

/// The oscillator is 20 ppm fast.
fn pulses() {
    let clock = Bench::at(NOON - ms(10));
    clock.lock().set_status(Status::PPSFREQ);
    for _ in 0..1000 {
        clock.run(1);
        clock.pass(20_000);
        let pulse = clock.stamp();
        clock.lock().hardpps(pulse);
    }
    assert!(clock.lock().status().contains(Status::PPSSIGNAL));
    let report: PpsReport = clock.lock().pps();
    near(s(1) * report.frequency, us(-20), us(1));
    near(s(1) * report.stability, Span::ZERO, us(1));
    near(report.offset, Span::ZERO, ms(20));
    near(report.jitter, Span::ZERO, us(100));
    assert!((2u8..=8).contains(&report.shift) && report.calibration_count > 0u32);
    assert_eq!([report.jitter_count, report.error_count, report.wander_count], [0u32; 3]);
}

/// The external clock is 5 s ahead, and keeps saying so.
fn timecodes() {
    let new_year = utc("2024-01-01T00:00:00Z");
    for names_the_year in [true, false] {
        let clock = Bench::at(NOON);
        let truth = || NOON + s(5) + clock.raw();
        let offer = || {
            let in_year = Timecode::InYear(truth() - new_year);
            let timecode = if names_the_year { Timecode::Utc(truth()) } else { in_year };
            let stamp = clock.stamp();
            clock.lock().external_timecode(timecode, stamp, ms(1))
        };
        assert_eq!(clock.lock().external_state(), ExternalState::Off);
        assert_eq!(offer(), Err(Error::ExternalOff));
        clock.lock().use_external_clock(true);
        assert_eq!(clock.lock().external_state(), ExternalState::Waiting);
        for _ in 0..120 {
            let _ = offer();
            clock.run(1);
        }
        assert_eq!((offer(), clock.lock().external_state()), (Ok(()), ExternalState::Working));
        near(clock.now(), truth(), ms(10));
        near(clock.reading().microtime(), truth(), ms(10));
        clock.lock().external_fault();
        assert_eq!(clock.lock().external_state(), ExternalState::Failed);
    }
    assert_ne!(ExternalState::Insane, ExternalState::Failed);
    all_print(&[Error::ExternalInsane, Error::ExternalTimecode]);
}

fn guardian() {
    assert_eq!(Series::default(), Series::HJ);
    for series in [Series::HJ, Series::G] {
        let fastest_ppm = match series {
            Series::HJ => 4000,
            Series::G => 1000,
        };
        let clock = Bench::at(NOON);
        let call = |mode, value| clock.lock().systemclock_set(mode, value, None);
        clock.lock().set_series(series);
        assert_eq!(clock.lock().series(), series);
        call(6, 120_000_000).unwrap();
        clock.run(1);
        near(clock.gain_in(10), us(10 * fastest_ppm), us(1));
        call(8, 0).unwrap();
        call(9, -10_000_000).unwrap();
        assert_eq!(clock.lock().guardian_rate().as_ppt(), -10_000_000);
        clock.run(1);
        near(clock.gain_in(10), us(-100), us(1));
        call(10, 0).unwrap();

        call(7, (NOON + s(3600)).julian_timestamp()).unwrap();
        let tuid = clock.lock().steps();
        let step = || clock.lock().systemclock_set(5, 1_000_000, Some(tuid));
        assert_eq!([step(), step()], [Ok(()), Err(Error::Tuid { current: tuid + 1 })]);
        near(clock.now(), NOON + s(3601), us(1));

        assert_eq!(call(4, 0), Err(Error::GuardianMode));
        assert_eq!(call(7, 0), Err(Error::GuardianTime));
        assert_eq!(call(6, 3_600_000_001), Err(Error::GuardianSlew));
        assert_eq!(call(9, 100_000_001), Err(Error::GuardianRate));
    }
}
