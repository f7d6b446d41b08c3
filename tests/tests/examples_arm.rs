//! The Rust examples for ARM, in QEMU on virtual time.

use syncclock_boot::port::{Example, Target};

/// The rest of each line that starts with `name`.
fn lines<'a>(output: &'a str, name: &str) -> Vec<&'a str> {
    output.lines().filter_map(|line| line.strip_prefix(name)).map(str::trim).collect()
}

/// Checks RFC 3339 times against the start of each. A hundredth of a second is left to the kernel.
#[track_caller]
fn assert_times(output: &str, name: &str, expected: &[&str]) {
    let times = lines(output, name);
    assert!(times.iter().all(|time| time.len() == 24 && time.ends_with('Z')), "{output}");
    assert_eq!(times.iter().map(|time| &time[..22]).collect::<Vec<_>>(), expected, "{output}");
}

fn wakes(output: &str) -> u32 {
    lines(output, "woke")[0].trim_end_matches(" times").parse().unwrap()
}

const LEAP: [&str; 4] = [
    "2016-12-31T23:59:58.50",
    "2016-12-31T23:59:59.50",
    "2016-12-31T23:59:60.50",
    "2017-01-01T00:00:00.50",
];

#[test]
fn aarch64_reads_its_rtc_slews_sleeps_and_takes_its_rtc_through_a_leap_second() {
    let example = Example::build(Target::Aarch64).unwrap().virtual_time();
    // The second has the top bit of the PL031's count set.
    for day in ["2024-02-29", "2100-03-01"] {
        let output = example.clone().rtc(&format!("{day}T12:00:00")).output().unwrap();
        println!("{output}");
        assert_times(&output, "boot", &[&format!("{day}T12:00:00.00")]);
        assert_times(&output, "slept", &[&format!("{day}T12:00:04.00")]);
        assert_eq!(lines(&output, "slewed"), ["+0.001000 s"]);
        let after = ["2017-01-01T00:00:01.50", "2017-01-01T00:00:02.50"];
        assert_times(&output, "leap", &[&LEAP[..], &after].concat());
        assert_eq!(lines(&output, "rtc"), ["2017-01-01T00:00:02Z"]);
        assert!(lines(&output, "warning").is_empty() && wakes(&output) < 100);
    }

    let output = example.rtc("1980-01-01T00:00:00").output().unwrap();
    assert_eq!(lines(&output, "warning:"), ["the RTC's time is before the backstop"]);
    assert_times(&output, "boot", &["1990-01-01T00:00:00.00"]);
}

#[test]
fn cortex_m0_slews_sleeps_and_passes_a_leap_second_without_an_rtc() {
    let output = Example::build(Target::CortexM0).unwrap().virtual_time().output().unwrap();
    println!("{output}");
    assert_times(&output, "boot", &["2016-12-31T23:59:54.50"]);
    assert_times(&output, "slept", &["2016-12-31T23:59:57.50"]);
    assert_eq!(lines(&output, "slewed"), ["+0.001000 s"]);
    assert_times(&output, "leap", &LEAP);
    assert!(wakes(&output) < 50);
}
