//! The simulator as a user runs it.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

fn sim(args: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_syncclock-sim")).args(args).output().unwrap()
}

#[test]
fn without_a_scenario_it_lists_them_all() {
    let listed = String::from_utf8(sim(&[]).stdout).unwrap();
    let names: Vec<_> = listed.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(names, syncclock_sim::scenarios().map(|s| s.name).collect::<Vec<_>>());
    assert!(names.contains(&"pps"));
}

#[test]
fn a_wrong_name_fails_and_suggests_the_right_one() {
    let output = sim(&["stepp"]);
    assert!(!output.status.success());
    assert!(String::from_utf8_lossy(&output.stderr).contains("'step'"));
}

#[test]
fn a_run_prints_a_summary_and_writes_csv_and_svg() {
    let out = Path::new(env!("CARGO_TARGET_TMPDIR")).join("sim");
    let _ = fs::remove_dir_all(&out);
    let output = sim(&["step", "--out", out.to_str().unwrap()]);
    assert!(output.status.success());
    assert!(String::from_utf8_lossy(&output.stdout).contains("crosses zero"));

    let csv = fs::read_to_string(out.join("step.csv")).unwrap();
    let start =
        "trace,seconds,offset_us,frequency_ppm\n\"100 ms step\",0.500,-100000.000,0.000000\n";
    assert!(csv.starts_with(start), "{}", &csv[..200]);
    let svg = fs::read_to_string(out.join("step.svg")).unwrap();
    assert!(svg.contains("Offset (ms)") && svg.contains("Frequency error (ppm)"));
}
