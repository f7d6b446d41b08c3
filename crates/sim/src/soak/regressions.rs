//! Stories that once broke a promise, cut down to what they need.

use syncclock::LeapMode;
use syncclock::rtc::Second;

use super::campaign::play_story;
use super::story::Operation::{
    BadReply, FollowRtc, MendRtc, Network, Rtc, SetTime, Shutdown, UseReceiver, Wait,
};
use super::story::{
    Asleep, BoardParts, Hardware, LEAP, Machine, Operation, PcParts, Receiver, RtcFault, Sleep,
    Steer, Story,
};
use super::tally::Tally;

/// Plays on a tickless board whose RTC loses 10 ppm, and shows this much of its `second`.
#[track_caller]
fn holds(second: Second, operations: &[Operation]) {
    holds_on(board(second), operations);
}

fn board(second: Second) -> Machine {
    let parts = BoardParts { hertz: 1_000_000_000, bits: 64, ppm: 1.0, rtc_ppm: -10.0, second };
    Machine {
        seed: 0,
        boots_at: 1_780_272_000_300_000_000,
        hardware: Hardware::Board(parts),
        tickless: true,
        rtc_interrupt: false,
        rtc_ahead: 0.0,
        rtc_fault: None,
        leap_table: false,
        leap_mode: LeapMode::Repeat,
        servers_smear: false,
        delay: 1e-4,
    }
}

#[track_caller]
fn holds_on(machine: Machine, operations: &[Operation]) {
    let story = Story { machine, operations: operations.to_vec() };
    play_story(&story, &mut Tally::default(), None).unwrap();
}

const TIMED: Sleep = Sleep { seconds: 0.0, counter: Asleep::Stands, suspends: true, knows: true };
const UNTIMED: Sleep = Sleep { knows: false, ..TIMED };
/// Without `suspend`, and with a counter that runs on.
const DOZE: Sleep = Sleep { suspends: false, counter: Asleep::RunsOn, ..TIMED };
const ONLINE: Operation = Network { servers: 3, precise: true };

fn sleep(kind: Sleep, seconds: f64) -> Operation {
    Operation::Sleep(Sleep { seconds, ..kind })
}

#[test]
fn set_time_reports_an_rtc_that_has_stopped_answering() {
    holds(Second::RunsOn, &[Wait(5.0), Rtc(RtcFault::Silent), SetTime(100.0)]);
}

#[test]
fn an_rtc_that_resets_just_after_boot_is_not_followed() {
    holds(Second::Shown, &[Rtc(RtcFault::Resets), Wait(10.0)]);
}

#[test]
fn an_rtcs_drift_through_a_long_sleep_is_no_fault() {
    holds(Second::Shown, &[Wait(5.0), sleep(TIMED, 1e6), sleep(UNTIMED, 0.05), Wait(10.0)]);
}

#[test]
fn an_rtcs_drift_through_a_long_sleep_is_no_lost_write() {
    holds(Second::Shown, &[SetTime(0.0), sleep(TIMED, 1e6), Wait(10.0)]);
    holds(Second::RunsOn, &[SetTime(0.0), sleep(TIMED, 1.03e6), sleep(TIMED, 5.0), Wait(10.0)]);
}

#[test]
fn a_short_sleep_just_after_boot_is_no_fault_of_an_rtc_that_shows_its_fraction() {
    holds(Second::Shown, &[sleep(Sleep { knows: false, ..DOZE }, 0.1), Wait(10.0)]);
}

#[test]
fn an_rtc_whose_edge_falls_between_two_glances_has_not_stopped() {
    for late in 0..10 {
        holds(Second::Shown, &[Wait(2.699 + f64::from(late) * 1e-4), SetTime(0.0), Wait(10.0)]);
    }
}

#[test]
fn shutdown_does_not_end_the_timing_of_a_sleep() {
    holds(Second::RunsOn, &[Wait(5.0), sleep(UNTIMED, 3600.0), Shutdown, Wait(40.0)]);
}

#[test]
fn a_sleep_that_following_the_rtc_has_found_does_not_hide_the_next() {
    let (first, second) =
        (sleep(UNTIMED, 9000.0), sleep(Sleep { suspends: false, ..UNTIMED }, 60.0));
    holds(Second::RunsOn, &[FollowRtc(Some(3.0)), first, Shutdown, Wait(6.0), second, Wait(40.0)]);
}

#[test]
fn the_network_does_not_slew_a_sleep_that_the_rtc_is_timing() {
    let classic = Network { servers: 3, precise: false };
    holds(Second::RunsOn, &[classic, Wait(100.0), sleep(UNTIMED, 780.0), Wait(31.0)]);
}

#[test]
fn a_sleep_that_utc_has_had_is_not_counted_again_with_the_next() {
    let step = Operation::Steer(Steer::Step(200.0), 0.0);
    let (first, second) = (sleep(UNTIMED, 200.0), sleep(Sleep { knows: false, ..DOZE }, 1.0));
    holds(Second::RunsOn, &[Wait(5.0), first, step, second, Wait(10.0)]);
}

#[test]
fn nor_is_it_if_the_rtc_is_silent_in_between() {
    let (first, step) = (sleep(UNTIMED, 200.0), Operation::Steer(Steer::Step(200.0), 0.0));
    let (silent, second) = (Rtc(RtcFault::Silent), sleep(UNTIMED, 1.0));
    holds(Second::RunsOn, &[Wait(5.0), first, silent, step, second, MendRtc, Wait(10.0)]);
}

#[test]
fn a_clock_that_a_source_has_bounded_is_not_stepped_for_the_sleep_after_it_lets_go() {
    let gps = Receiver { pulses: true, zda: true, delay: 0.01, eras: 0 };
    let [on, off] = [true, false].map(|on| UseReceiver { timecodes: on, pulses: on });
    let start = [Operation::Receiver(Some(gps)), on, Wait(5.0), sleep(UNTIMED, 0.1)];
    holds(Second::RunsOn, &[&start[..], &[Wait(1.0), off, Wait(10.0)]].concat());
}

#[test]
fn the_interval_allows_for_a_sleep_too_short_to_tell_from_a_late_tick() {
    holds(Second::RunsOn, &[ONLINE, Wait(3.0), sleep(DOZE, 0.008)]);
}

#[test]
fn a_sources_step_back_across_a_smeared_leap_gives_the_true_time() {
    let boots_at = (LEAP.unix_seconds() - 150) * 1_000_000_000;
    let machine =
        Machine { boots_at, leap_table: true, leap_mode: LeapMode::Smear, ..board(Second::RunsOn) };
    let gps = Operation::Receiver(Some(Receiver { pulses: true, zda: false, delay: 0.5, eras: 0 }));
    let on = UseReceiver { timecodes: true, pulses: true };
    holds_on(machine, &[Wait(10.0), gps, SetTime(146.0), on, Wait(10.0)]);
}

#[test]
fn an_error_from_before_a_step_does_not_confirm_a_bad_reply() {
    let (one, step) = (Network { servers: 1, precise: true }, Steer::Step(-130.0));
    let start = [one, Wait(600.0), Operation::Steer(step, 0.0), Wait(2.0)];
    holds(Second::RunsOn, &[&start[..], &[SetTime(0.0), BadReply(500.0), Wait(30.0)]].concat());
}

#[test]
fn a_sleep_that_the_rtc_could_not_time_is_not_added_to_a_later_one() {
    let lost = [SetTime(0.0), Rtc(RtcFault::Resets), Wait(6.0), SetTime(0.0), sleep(UNTIMED, 53.0)];
    let later = [Network { servers: 1, precise: true }, Wait(6.3), sleep(UNTIMED, 0.03), Wait(9.0)];
    holds(Second::RunsOn, &[&lost[..], &later].concat());
}

#[test]
fn two_edges_that_are_torn_alike_do_not_move_the_clock() {
    let (machine, torn) = (board(Second::Shown), Rtc(RtcFault::Tears(86_400.0)));
    let operations = [Wait(0.3), torn, Wait(1.0), torn, Wait(8.0)];
    holds_on(Machine { rtc_interrupt: true, ..machine }, &operations);
}

#[test]
fn a_correction_is_delivered_in_a_sleep_that_the_counter_runs_through() {
    let adjust = Operation::Steer(Steer::Adjust(6.0, 1000), 0.0);
    let doze = sleep(Sleep { knows: false, ..DOZE }, 750.0);
    holds(Second::RunsOn, &[Wait(5.0), adjust, doze, Wait(40.0)]);
}

#[test]
fn a_reply_to_the_last_server_with_the_same_secret_is_not_taken() {
    let [on, off] = [1, 0].map(|servers| Network { servers, precise: false });
    let machine = Machine { delay: 0.01, ..board(Second::Shown) };
    holds_on(machine, &[Wait(5.0), on, Wait(0.009), off, on, Wait(0.1), Wait(10.0)]);
}

#[test]
fn a_bound_from_before_the_rtc_jumped_does_not_come_back() {
    let parts = PcParts { hpet: false, pm_timer: false, base_frequency: false };
    let machine = Machine { hardware: Hardware::Pc(parts), ..board(Second::RunsOn) };
    let gps = Receiver { pulses: true, zda: false, delay: 0.08, eras: 0 };
    let [on, off] = [true, false].map(|timecodes| UseReceiver { timecodes, pulses: true });
    let start = [Operation::Receiver(Some(gps)), on, Wait(20.0), FollowRtc(Some(3.0))];
    let jump = [Rtc(RtcFault::Tears(1.0)), Operation::Receiver(None), Wait(20.0), off];
    holds_on(machine, &[&start[..], &jump].concat());
}

#[test]
fn an_operators_slew_through_true_time_does_not_undo_the_servers_smear() {
    let boots_at = (LEAP.unix_seconds() - 40_000) * 1_000_000_000;
    let machine = Machine { boots_at, servers_smear: true, ..board(Second::Shown) };
    let [on, off] = [1, 0].map(|servers| Network { servers, precise: true });
    let [out, back] = [0.1, -0.1].map(|by| Operation::Steer(Steer::Adjust(by, 100), 0.0));
    holds_on(machine, &[on, Wait(10.0), off, out, Wait(2.0), Wait(0.1), back, Wait(2.0)]);
}

#[test]
fn no_bad_reply_confirms_the_operators_wrong_time() {
    let start = [Network { servers: 1, precise: false }, Wait(10.0), BadReply(27.5)];
    let step = Operation::Steer(Steer::Step(26.5), 0.0);
    holds(Second::Shown, &[&start[..], &[step, Wait(12.0)]].concat());
}

fn before_a_listed_leap(seconds: i64, leap_mode: LeapMode) -> Machine {
    let boots_at = (LEAP.unix_seconds() - seconds) * 1_000_000_000;
    Machine { boots_at, leap_table: true, leap_mode, ..board(Second::Shown) }
}

#[test]
fn a_timecode_does_not_agree_with_a_clock_that_is_a_second_ahead_and_has_leapt() {
    let gps = Operation::Receiver(Some(Receiver { pulses: true, zda: true, delay: 0.5, eras: 0 }));
    let on = UseReceiver { timecodes: true, pulses: true };
    let operations = [gps, Wait(18.2), on, SetTime(1.013), Wait(1.7), Wait(10.0)];
    holds_on(before_a_listed_leap(20, LeapMode::Repeat), &operations);
}

#[test]
fn a_sources_step_does_not_land_in_the_wrong_one_of_a_repeated_second() {
    for mode in [LeapMode::Repeat, LeapMode::Smear] {
        for tenths in 1..60 {
            let start = [Wait(10.0), SetTime(140.0), Wait(5.0 + f64::from(tenths) / 10.0)];
            let online = [Network { servers: 1, precise: true }, Wait(15.0)];
            holds_on(before_a_listed_leap(20, mode), &[&start[..], &online].concat());
        }
    }
}

#[test]
fn a_clock_that_is_set_to_just_after_a_leap_is_not_bounded_by_a_time_before_it() {
    let operations = [ONLINE, Wait(19.0), SetTime(1.013), Wait(0.9), Wait(10.0)];
    holds_on(before_a_listed_leap(20, LeapMode::Repeat), &operations);
}

#[test]
fn a_sleep_before_the_rtc_has_kept_a_write_again_is_not_added_to_a_later_one() {
    let lost =
        [SetTime(0.0), Rtc(RtcFault::Resets), Wait(6.0), SetTime(0.0), sleep(UNTIMED, 147.0)];
    let step = Operation::Steer(Steer::Step(147.0), 0.0);
    let second = sleep(Sleep { suspends: false, ..UNTIMED }, 3.0);
    holds(Second::RunsOn, &[&lost[..], &[Wait(12.0), step, second, Wait(9.0)]].concat());
}

#[test]
fn a_sleep_does_not_hide_that_the_rtc_has_stood() {
    let gps = Operation::Receiver(Some(Receiver { pulses: true, zda: true, delay: 0.5, eras: 0 }));
    let start = [gps, SetTime(650.0), UseReceiver { timecodes: true, pulses: false }, Wait(2.8)];
    let stood = [Rtc(RtcFault::Stops), Wait(8.7), sleep(UNTIMED, 1560.0), MendRtc];
    holds(Second::Shown, &[&start[..], &stood, &[sleep(UNTIMED, 14.5), Wait(31.0)]].concat());
}

#[test]
fn shutdown_writes_the_operators_time_over_a_face_from_before_the_backstop() {
    let machine = Machine { rtc_fault: Some(RtcFault::Resets), ..board(Second::Shown) };
    let back = Operation::Steer(Steer::Step(-50_000.0), 0.0);
    holds_on(machine, &[back, Shutdown, back, Wait(3.0), Shutdown]);
}
