//! Pulses and NMEA timecodes.

use proptest::prelude::*;
use proptest::test_runner::{Config as Seeded, RngSeed};
use syncclock::system::CounterKind::{Hpet, Tsc};
use syncclock::system::PpsSource;
use syncclock::{Error, ExternalState, Rate, Span, Status};
use syncclock_chips::*;

use crate::NOON;

fn rmc(time: &str, fix: char) -> Vec<u8> {
    sentence(&format!("GPRMC,{time},{fix},4807.038,N,01131.000,E,022.4,084.4,010624,003.1,W"))
}

fn dcd(pc: &Pc, high: bool) {
    pc.chips().modem_status = if high { 0x88 } else { 0x08 };
    pc.receiver_interrupt();
}

fn listening() -> Pc {
    let pc = Pc::running(NOON, Tsc);
    pc.lock(|it| it.use_external_clock(true));
    pc
}

/// Sends the sentence for second 0 of a minute, and a second later the next, which confirms it.
fn send_two(pc: &Pc, line: impl Fn(u8) -> Vec<u8>) {
    pc.send(&line(0));
    pc.run(1.0);
    pc.send(&line(1));
}

fn five_past(second: u8) -> Vec<u8> {
    rmc(&format!("1205{second:02}"), 'A')
}

#[track_caller]
fn assert_shows(pc: &Pc, time: &str) {
    assert_near(seconds(pc.now() - utc(time)), 0.0, 0.001);
}

#[test]
fn rmc_and_zda_from_any_talker_set_the_time() {
    let lines: [fn(u8) -> Vec<u8>; 2] = [
        |second| rmc(&format!("12050{second}.25"), 'A'),
        |second| sentence(&format!("GNZDA,12050{second}.250,01,06,2024,00,00")),
    ];
    for line in lines {
        let pc = listening();
        send_two(&pc, line);
        assert_shows(&pc, "2024-06-01T12:05:01.25Z");
        assert_eq!(pc.lock(|it| it.external_state()), ExternalState::Working);
    }
}

#[test]
fn a_timecode_names_the_pulse_before_it() {
    let pc = listening();
    pc.set_pps_source(PpsSource::Dcd).unwrap();
    for second in 0..2 {
        dcd(&pc, true);
        pc.run(0.1);
        dcd(&pc, false);
        pc.run(0.2);
        pc.send(&five_past(second));
        pc.run(0.7);
    }
    assert_shows(&pc, "2024-06-01T12:05:02Z");
    assert_eq!(pc.reference_report().pulses, 2);
}

#[test]
fn malformed_lines_are_counted_and_change_nothing() {
    let pc = listening();
    let mut corrupt = rmc("120500", 'A');
    corrupt[10] ^= 1;
    let lines = [
        corrupt,
        b"$GPZDA,120500,01,06,2024,00,00\r\n".to_vec(),
        b"\xff\xfe noise\n".to_vec(),
        rmc("250000", 'A'),
        rmc("1205", 'A'),
        sentence("GPZDA,120500,31,06,2024,00,00"),
        sentence(&format!("GPZDA,120500,01,06,2024,00,{}", "0".repeat(200))),
    ];
    lines.iter().for_each(|line| pc.send(line));
    pc.send(&sentence("GPGSV,1,1,00"));
    assert_eq!(pc.reference_report().bad_lines, 7);
    assert_eq!(pc.lock(|it| it.external_state()), ExternalState::Waiting);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.001);
}

#[test]
fn a_receiver_without_a_fix_is_a_clock_error_whatever_its_zda_says() {
    let pc = listening();
    pc.send(&rmc("120500", 'V'));
    pc.send(&sentence("GPZDA,120500,01,06,2024,00,00"));
    assert!(pc.lock(|it| it.status()).contains(Status::CLOCKERR));
    assert_near(pc.lead_on_rtc(0), 0.0, 0.001);
}

#[test]
fn the_sanity_limit_holds_unless_the_clock_had_no_rtc_to_start_from() {
    let pc = listening();
    send_two(&pc, |second| rmc(&format!("13000{second}"), 'A'));
    assert_eq!(pc.lock(|it| it.external_state()), ExternalState::Insane);
    assert_near(pc.lead_on_rtc(0), 0.0, 0.001);

    let pc = Pc::new(NOON);
    pc.chips().rtc.absent = true;
    pc.boot().unwrap();
    pc.lock(|it| it.use_external_clock(true));
    send_two(&pc, |second| rmc(&format!("13000{second}"), 'A'));
    assert_shows(&pc, "2024-06-01T13:00:01Z");
}

#[test]
fn input_that_comes_while_the_clock_is_locked_or_in_a_flood_is_taken_later() {
    let pc = listening();
    pc.send(&five_past(0));
    pc.run(1.0);
    let guard = pc.keeper();
    pc.send(&five_past(1));
    drop(guard);
    pc.run(0.5);
    assert_shows(&pc, "2024-06-01T12:05:01.5Z");
    pc.send(&sentence("GPGSV,1,1,00").repeat(100));
    assert!(!pc.chips().received.is_empty());
    pc.run(0.5);
    assert!(pc.chips().received.is_empty());
}

#[test]
fn a_detuned_clock_locks_to_the_pulse_of_the_rtc() {
    let pc = Pc::running(NOON, Hpet);
    pc.detune(Rate::from_ppm(50)).unwrap();
    pc.set_pps_source(PpsSource::Rtc).unwrap();
    pc.lock(|it| it.set_status(Status::PLL | Status::PPSFREQ | Status::PPSTIME));
    pc.lock(|it| it.set_max_error(Span::ZERO));
    pc.run(3000.0);
    assert_near(pc.lead_on_rtc(0), 0.0, 5e-6);
    assert_near(pc.lock(|it| it.frequency()).as_ppt() as f64 / 1e6, -50.0, 0.05);
    assert_eq!(pc.rtc_report().writes, 0);
}

#[test]
fn pulses_do_not_add_to_a_frequency_that_is_right_already() {
    let pc = Pc::running(NOON, Hpet);
    pc.detune(Rate::from_ppm(50)).unwrap();
    pc.lock(|it| it.set_frequency(Rate::from_ppm(-50)));
    pc.lock(|it| it.set_status(Status::UNSYNC | Status::PPSFREQ));
    pc.set_pps_source(PpsSource::Rtc).unwrap();
    pc.run(1500.0);
    assert_near(pc.lock(|it| it.frequency()).as_ppt() as f64 / 1e6, -50.0, 0.05);
}

#[test]
fn the_rtcs_pulse_waits_for_a_write_that_will_move_it() {
    let pc = Pc::running(NOON, Hpet);
    pc.set_time(utc(NOON)).unwrap();
    let lead = pc.lead();
    pc.set_pps_source(PpsSource::Rtc).unwrap();
    pc.lock(|it| it.set_status(Status::PLL | Status::PPSTIME));
    pc.run(120.0);
    assert!(pc.reference_report().pulses > 60);
    assert_near(pc.lead(), lead, 0.005);
}

#[test]
fn a_source_that_is_not_wired_up_is_refused() {
    let mut pc = Pc::new(NOON);
    (pc.config.hardware.rtc_interrupt, pc.config.hardware.timecode_port) = (false, Some(0x3e8));
    pc.boot().unwrap();
    assert_eq!(pc.set_pps_source(PpsSource::Dcd), Err(Error::NoPulse));
    assert_eq!(pc.set_pps_source(PpsSource::Rtc), Err(Error::NoPulse));
}

proptest! {
    #![proptest_config(Seeded {
        cases: 20, rng_seed: RngSeed::Fixed(183), failure_persistence: None, ..Seeded::default()
    })]

    #[test]
    fn after_any_input_a_good_sentence_is_still_understood(
        noise in prop::collection::vec(any::<u8>(), 0..500),
        bodies in prop::collection::vec("GP(RMC|ZDA)(,[0-9.AV]{0,12}){0,10}", 200),
    ) {
        let pc = Pc::running(NOON, Tsc);
        bodies.iter().for_each(|body| pc.send(&sentence(body)));
        noise.chunks(100).for_each(|chunk| pc.send(chunk));
        pc.lock(|it| it.use_external_clock(true));
        send_two(&pc, five_past);
        assert_shows(&pc, "2024-06-01T12:05:01Z");
    }
}
