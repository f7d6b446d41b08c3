//! The rules of the loop, the pulse per second, and the external clock. How they converge
//! is the simulator's to show.

use syncclock::{Error, ExternalState, LoopModel, Rate, Span, State, Status, Timecode, Timekeeper};

use crate::machine::*;

const NOON: &str = "2020-06-01T12:00:00Z";

fn with_status(status: Status) -> Machine {
    let machine = Machine::at(HZ_100, NOON);
    machine.lock().set_status(status);
    machine
}

fn ppm(clock: &Timekeeper) -> f64 {
    clock.frequency().as_ppt() as f64 / 1e6
}

#[test]
fn each_model_steps_the_frequency_by_its_own_formula() {
    let (pll, fll) = (Status::PLL, Status::PLL | Status::FLL);
    // 10 ms at time constant 2, in ppm.
    for (model, status, interval, expected) in [
        (LoopModel::Mills, pll, 64.0, 1e4 * 64.0 / 2f64.powi(20)),
        (LoopModel::Mills, pll, 4096.0, 1e4 * 1024.0 / 2f64.powi(20)),
        (LoopModel::Mills, fll, 2048.0, 1e4 / 2048.0 / 4.0),
        (LoopModel::Mills, fll, 8.0, 1e4 * 8.0 / 2f64.powi(20)),
        (LoopModel::Mills, pll | Status::FREQHOLD, 64.0, 0.0),
        (LoopModel::Linux, pll, 16.0, 1e4 * 16.0 / 4096.0),
        (LoopModel::Linux, fll, 255.0, 1e4 * 32.0 / 4096.0),
        (LoopModel::Linux, fll, 256.0, 1e4 * 32.0 / 4096.0 + 1e4 / 256.0 / 4.0),
        (LoopModel::Linux, pll, 2500.0, 1e4 * 32.0 / 4096.0 + 1e4 / 2500.0 / 4.0),
        (LoopModel::Linux, Status::empty(), 16.0, 0.0),
    ] {
        let machine = with_status(status);
        machine.lock().set_loop_model(model);
        machine.stall(interval + 0.5);
        machine.lock().hardupdate(Span::from_millis(10));
        assert!((ppm(&machine.lock()) - expected).abs() < 1e-6, "{model:?} {status:?} {interval}");
    }
}

#[test]
fn the_loop_delivers_its_offset_whether_a_second_has_18_ticks_or_19() {
    let machine = Machine::at(PIT, NOON);
    machine.lock().set_status(Status::PLL | Status::FREQHOLD);
    machine.lock().hardupdate(Span::from_secs(-7));
    machine.run(1.1);
    assert_near(machine.lock().offset(), -0.5 * 15.0 / 16.0, 1e-12);
    machine.run(600.0);
    assert_near(machine.gain(), -0.5, 1e-10);
}

#[test]
fn terms_that_together_would_reverse_the_clock_wait_their_turn() {
    let machine = with_status(Status::PLL | Status::FREQHOLD);
    machine.lock().set_time_constant(0);
    machine.lock().hardupdate(Span::from_millis(-500));
    machine.lock().adjust(Span::from_millis(-4990), 500).unwrap();
    let mut last = machine.lock().clock();
    for _ in 0..12_000 {
        machine.tick();
        let clock = machine.lock().clock();
        assert!(clock > last, "{clock} after {last}");
        last = clock;
    }
    assert_near(machine.gain(), -5.49, 1e-10);
}

#[test]
fn adjtime_is_exact_and_returns_what_remains() {
    let machine = Machine::at(PIT, NOON);
    machine.lock().adjtime(Span::from_nanos(-123_456_789)).unwrap();
    machine.run(100.0);
    let remaining = machine.lock().adjtime(Span::from_nanos(1)).unwrap();
    assert_near(remaining, -0.073_456_789, 3e-5);
    machine.run(1.0);
    assert_eq!((machine.gain() + remaining).as_nanos(), -123_456_788);
}

/// Gives a pulse each second, each so much late.
fn pulses(machine: &Machine, late: impl IntoIterator<Item = f64>) {
    for late in late {
        machine
            .run(1.0 + late - seconds(machine.raw() - Span::from_secs(machine.raw().round_secs())));
        let stamp = machine.stamp();
        machine.lock().hardpps(stamp);
    }
}

#[test]
fn the_glitch_detector_hides_thirty_pulses_and_then_believes_them() {
    let machine = with_status(Status::empty());
    pulses(&machine, [0.0; 5].into_iter().chain([0.008; 30]));
    assert_near(machine.lock().pps().offset, 0.0, 1e-9);
    pulses(&machine, [0.008]);
    assert_near(machine.lock().pps().offset, -0.008, 1e-9);
}

#[test]
fn the_calibration_doubles_from_4_to_256_seconds_after_every_four() {
    let machine = with_status(Status::PPSFREQ);
    pulses(&machine, [0.0]);
    for shift in [2, 3, 4, 5, 6, 7, 8, 8] {
        assert_eq!(machine.lock().pps().shift, shift);
        pulses(&machine, vec![0.0; 4 << shift]);
    }
    assert_eq!(machine.lock().pps().calibration_count, 32);
    pulses(&machine, [0.003; 256]);
    assert_eq!(machine.lock().pps().shift, 7);
}

#[test]
fn each_fault_of_the_pulses_sets_its_bit_and_counts_and_is_an_error_if_relied_on() {
    type Late = fn(u32) -> f64;
    let faults: [(Late, u32, Status, Status); 3] = [
        (|n| f64::from(n % 2) * 3e-4, 17, Status::PPSJITTER, Status::PPSTIME),
        (|n| f64::from(n / 4 % 2) * 9e-5, 17, Status::PPSWANDER, Status::PPSFREQ),
        (|n| f64::from(n) * 1.5e-4, 50, Status::PPSERROR, Status::PPSFREQ),
    ];
    for (late, count, bit, reliance) in faults {
        let machine = with_status(Status::empty());
        pulses(&machine, (0..count).map(late));
        let mut clock = machine.lock();
        let pps = clock.pps();
        let counts = [pps.jitter_count, pps.wander_count, pps.error_count];
        assert!(clock.status().contains(bit | Status::PPSSIGNAL), "{bit:?}");
        assert!(counts[bit.bits().ilog2() as usize - 9] > 0);
        assert_eq!(clock.reading().state(), State::Ok);
        clock.set_status(reliance);
        assert_eq!(clock.reading().state(), State::Error);
    }
}

#[test]
fn without_pulses_the_clock_coasts_and_a_saved_frequency_includes_their_share() {
    let machine = with_status(Status::PPSFREQ);
    assert_eq!(machine.reading().state(), State::Error);
    pulses(&machine, (0..2000).map(|n| f64::from(n) * 2e-5));
    assert_eq!(machine.reading().state(), State::Ok);
    machine.run(121.0);
    let mut clock = machine.lock();
    assert_eq!((clock.status(), clock.reading().state()), (Status::PPSFREQ, State::Error));
    assert!((ppm(&clock) + 20.0).abs() < 0.02);
    let share = clock.pps().frequency;
    clock.set_frequency(Rate::from_ppm(-25));
    assert_eq!((clock.rate().as_ppt(), clock.pps().frequency), (-25_000_000, share));
}

#[test]
fn pulses_do_not_add_their_frequency_to_a_restored_one() {
    let machine = with_status(Status::PPSFREQ);
    machine.lock().set_frequency(Rate::from_ppm(-20));
    pulses(&machine, (0..1500).map(|n| f64::from(n) * 2e-5));
    assert!((ppm(&machine.lock()) + 20.0).abs() < 0.001);
}

fn timecode(machine: &Machine, timecode: Timecode) -> Result<(), Error> {
    let stamp = machine.stamp();
    machine.lock().external_timecode(timecode, stamp, Span::from_micros(1))
}

fn ahead(machine: &Machine, millis: i64) -> Result<(), Error> {
    timecode(machine, Timecode::Utc(machine.now() + Span::from_millis(millis)))
}

#[test]
fn an_external_clock_is_read_at_once_and_pulls_the_kernels_time_to_it() {
    let machine = with_status(Status::UNSYNC);
    assert_eq!(ahead(&machine, 100), Err(Error::ExternalOff));
    machine.lock().use_external_clock(true);
    let truth = || utc(NOON) + Span::from_millis(100) + machine.raw();
    timecode(&machine, Timecode::Utc(truth())).unwrap();
    machine.run(0.5);
    assert_near(machine.reading().microtime() - truth(), 0.0, 1e-9);
    assert_near(machine.now() - truth(), -0.1, 1e-9);
    for _ in 0..3000 {
        timecode(&machine, Timecode::Utc(truth())).unwrap();
        machine.run(1.0);
    }
    assert_near(machine.now() - truth(), 0.0, 1e-6);
    assert_eq!((machine.lock().steps(), machine.reading().state()), (1, State::Ok));
}

#[test]
fn a_silent_faulty_or_insane_external_clock_falls_back_on_the_kernels_time() {
    let faults: [fn(&Machine); 3] = [
        |machine| drop(machine.run(12.0)),
        |machine| machine.lock().external_fault(),
        |machine| assert_eq!(ahead(machine, 1_000_001), Err(Error::ExternalInsane)),
    ];
    for fault in faults {
        let machine = with_status(Status::empty());
        machine.lock().use_external_clock(true);
        ahead(&machine, 100).unwrap();
        fault(&machine);
        assert!(machine.lock().status().contains(Status::CLOCKERR));
        assert_eq!(machine.reading().state(), State::Error);
        assert_eq!(machine.reading().microtime(), machine.now());
        ahead(&machine, 100).unwrap();
        assert_eq!(machine.lock().external_state(), ExternalState::Working);
    }
}

#[test]
fn it_takes_two_timecodes_in_a_row_that_agree_to_step() {
    let machine = with_status(Status::empty());
    machine.lock().use_external_clock(true);
    let steps = [999_000, 5000, 0, 5000, 5000].map(|millis| {
        ahead(&machine, millis).unwrap();
        machine.lock().steps()
    });
    assert_eq!(steps, [1, 1, 1, 1, 2]);
}

#[test]
fn a_timecode_without_a_year_takes_the_nearest() {
    for (clock, into_year, expected) in [
        ("2020-12-31T23:59:00Z", 60, "2021-01-01T00:01:00Z"),
        ("2021-01-01T00:01:00Z", 366 * 86_400 - 60, "2020-12-31T23:59:00Z"),
    ] {
        let machine = Machine::at(HZ_100, clock);
        machine.lock().use_external_clock(true);
        for _ in 0..2 {
            timecode(&machine, Timecode::InYear(Span::from_secs(into_year))).unwrap();
        }
        assert_eq!(machine.now(), utc(expected));
        assert_eq!(
            timecode(&machine, Timecode::InYear(-Span::SECOND)),
            Err(Error::ExternalTimecode)
        );
    }
}
