//! `probe.c` prints on our kernel what it printed on Linux 6.1. A recording's name gives the
//! arguments.

use std::{fs, path::Path};
use syncclock_tests::{compile, kernel, succeed};

/// What Linux printed and what our kernel prints.
fn both(recording: &str) -> (String, String) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("conformance/linux-6.1").join(recording);
    let job = recording.split('.').next().unwrap().split('_');
    let arguments = ["probe", "--in-guest"].into_iter().chain(job);
    let probe = kernel().exec(compile("conformance/probe.c", &["-static"]), arguments).script("");
    (fs::read_to_string(path).unwrap(), succeed(probe))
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
