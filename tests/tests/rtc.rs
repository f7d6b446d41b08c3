//! The RTC together with the other features, at the console.

use syncclock_tests::{field, kernel, succeed};

/// Runs commands that `;` separates, with the RTC at noon on 1 June 2024.
fn run(commands: &str) -> String {
    succeed(kernel().rtc("2024-06-01T12:00:00").script(commands.replace("; ", "\n")))
}

/// The number that begins a field's value.
fn number(stdout: &str, name: &str) -> f64 {
    field(stdout, name).split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn the_rtcs_slew_ends_when_it_is_switched_off_or_the_clock_is_synchronized() {
    for end in ["rtc sync off; bounds 1ms", "rtc sync off", "bounds 1ms"] {
        let stdout = run(&format!("step 10; rtc sync on; sleep 40; {end}; sleep 600; status"));
        // Under 40 s at 500 ppm.
        let slewed = number(&stdout, "raw") - number(&stdout, "monotonic");
        assert!((0.017..0.020).contains(&slewed), "{end}: {stdout}");
    }
}

#[test]
fn guardian_slews_after_a_synchronization() {
    let stdout = run("sleep 23; rtc sync on; sleep 34; guardian 2 -60s");
    assert!(stdout.contains("Slewing by -60.0"), "{stdout}");
}

#[test]
fn an_operators_step_is_no_suspend() {
    let stdout = run("sleep 3; step -1d; rtc sync on; sleep 10; status");
    assert_eq!(number(&stdout, "boot time") as i64, 13);
    assert_eq!(&field(&stdout, "UTC")[..19], "2024-06-01T12:00:13");
}

#[test]
fn a_step_by_guardian_reaches_the_rtc_and_a_slew_does_not() {
    assert_eq!(&field(&run("guardian 5 1h; rtc"), "rtc time")[..15], "2024-06-01T13:0");
    assert_eq!(field(&run("guardian 6 1h; rtc"), "rtc writes"), "0");
}

#[test]
fn a_leap_moves_the_rtc_by_a_second_and_does_not_copy_the_clock() {
    let stdout = run(
        "sleep 3.5; rtc writeback off; set time 2016-12-31T23:59:55Z nortc; leap insert; sleep 10; \
         rtc load; sleep 3; status",
    );
    // The chip has kept its phase, so the clock is again a whole second from where it began.
    let seconds: f64 = field(&stdout, "UTC")[17..26].parse().unwrap();
    assert_eq!(&field(&stdout, "UTC")[..17], "2024-06-01T12:00:");
    let unleapt = run("sleep 16.5; status");
    let ahead = |stdout: &str, seconds: f64| seconds - number(stdout, "monotonic");
    let expected = ahead(&unleapt, field(&unleapt, "UTC")[17..26].parse().unwrap()) - 1.0;
    assert!((ahead(&stdout, seconds) - expected).abs() < 0.05, "{stdout}{unleapt}");
}

#[test]
fn a_local_face_stays_for_netwares_zone_and_moves_for_tz() {
    let face = |change: &str| {
        let stdout = run(&format!("rtc local; sleep 3; {change}; sleep 20; rtc utc; rtc"));
        field(&stdout, "rtc time")[11..16].to_owned()
    };
    assert_eq!(face("SET Time Zone = MST7"), "12:00");
    assert_eq!(face("tz MST7"), "05:00");
    assert_eq!(face("tz MST7; SET Time Zone = EST5"), "05:00");
    assert_eq!(face("SET Time Zone = EST5; tz MST7"), "10:00");
}
