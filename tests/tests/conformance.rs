//! The programs of `conformance/` print on our kernel what they printed on Linux 6.1. A recording is
//! named for its program, or if it is `probe.c`'s for the arguments.

use std::{fs, path::Path};
use syncclock_tests::{Counter, Machine, check, compile, kernel, succeed};

fn recorded(name: &str) -> String {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("conformance/linux-6.1");
    fs::read_to_string(directory.join(name)).unwrap()
}

/// What Linux printed and what our kernel prints.
fn both(recording: &str) -> (String, String) {
    let job = recording.split('.').next().unwrap().split('_');
    let arguments = ["probe", "--in-guest"].into_iter().chain(job);
    let probe = kernel().exec(compile("conformance/probe.c", &["-static"]), arguments).script("");
    (recorded(recording), succeed(probe))
}

fn check_exactly(recording: &str) {
    let (linux, ours) = both(recording);
    assert!(ours == linux, "Linux printed:\n{linux}\nWe printed:\n{ours}");
}

fn check_trace(recording: &str) {
    let (linux, ours) = both(recording);
    for (index, name) in [(1, "offset"), (2, "frequency")] {
        let column = |csv: &str| -> Vec<f64> {
            csv.lines()
                .skip(1)
                .map(|row| row.split(',').nth(index).unwrap().parse().unwrap())
                .collect()
        };
        let (linux, ours) = (column(&linux), column(&ours));
        assert_eq!(ours.len(), linux.len());
        let peak = linux.iter().map(|value| value.abs()).fold(0.0, f64::max);
        let worst =
            linux.iter().zip(ours).map(|(linux, ours)| (linux - ours).abs()).fold(0.0, f64::max);
        println!("{recording}: the {name} is within {:.3} % of its peak", 100.0 * worst / peak);
        assert!(worst <= 0.005 * peak);
    }
}

#[test]
fn every_call_answers_as_linux_does() {
    check_exactly("calls.txt");
}

#[test]
fn an_inserted_second_looks_as_on_linux() {
    check_exactly("insert_1483228800.txt");
}

#[test]
fn a_deleted_second_looks_as_on_linux() {
    check_exactly("delete_1814400000.txt");
}

#[test]
fn a_stiff_loop_follows_linux_within_half_a_percent() {
    check_trace("loop_2_4_100000_50_60.csv");
}

#[test]
fn a_fast_loop_follows_linux_within_half_a_percent() {
    check_trace("loop_4_16_100000_50_120.csv");
}

#[test]
fn a_slow_loop_follows_linux_within_half_a_percent() {
    check_trace("loop_6_64_-20000_-10_60.csv");
}

fn check_program(machine: Machine, name: &str) {
    let program = compile(&format!("conformance/{name}.c"), &["-static"]);
    let ours = succeed(machine.exec(program, [name, "--in-guest"]).script(""));
    let linux = recorded(&format!("{name}.txt"));
    linux.lines().zip(ours.lines()).for_each(|(linux, ours)| assert_eq!(ours, linux));
    assert_eq!(ours, linux);
}

#[test]
fn timers_cpu_clocks_and_timed_waits_are_linuxs_ticking_and_tickless() {
    check_program(kernel(), "timers");
    check_program(kernel().tickless(), "timers");
}

#[test]
fn odd_and_bad_arguments_get_linuxs_answers_even_on_a_slow_counter() {
    check_program(kernel().counter(Counter::Pm), "arguments");
}

#[test]
fn expiries_meet_handlers_masks_and_steps_as_on_linux() {
    check_program(kernel().tickless(), "expiries");
}

/// The program checks the order, and that none is early. The benchmark has the target for lateness.
#[test]
fn ten_thousand_timers_each_fire_in_their_turn() {
    let program = compile("programs/punctual.c", &["-static"]);
    check(kernel().exec(program, ["punctual"]).script(""), &[("worst", 0..=100_000)]);
}
