//! The commands that need real drivers, and configuration files.

use syncclock_tests::{assert_contains, exit_with, kernel, succeed, times};

const JULY: &str = "2024-07-01T12:00:00";
const DENVER: &str = include_str!("../../crates/console/tests/data/denver.cfg");

/// Each value that `stdout` shows under `label`.
fn fields<'a>(stdout: &'a str, label: &str) -> Vec<&'a str> {
    let label = format!("  {label}  ");
    stdout.lines().filter_map(|line| line.strip_prefix(&label)).map(str::trim).collect()
}

#[test]
fn status_shows_the_drivers_settings() {
    let script =
        "counter hpet\ndetune -50\nrtc sync on\nrtc writeback off\npps rtc\nsleep 10\nstatus\n";
    let stdout = succeed(kernel().rtc(JULY).script(script));
    for (label, value) in [
        ("counter", "HPET, out of PIT TSC HPET PM timer"),
        ("detune", "-50.000000 ppm"),
        ("rtc time", "2024-07-01T12:00:10Z"),
        ("rtc sync", "every 30 s"),
        ("rtc writeback", "off"),
        ("pps", "rtc, 10 pulses"),
        ("pps signal", "present"),
        ("standard increment", "0.054925401 s"),
    ] {
        assert_eq!(fields(&stdout, label).last(), Some(&value), "{label}");
    }
}

#[test]
fn a_wrong_command_fails_the_run_and_changes_nothing() {
    let output =
        exit_with(1, kernel().rtc(JULY).script("set time 2030-01-01 00:00 sharp\nrtc\ntime\n"));
    assert_contains(
        &output.stderr,
        "line 1: expected nothing more, found `sharp`\n  usage: set time",
    );
    assert!(fields(&output.stdout, "rtc time")[0].starts_with("2024-07-01T12:00"));
    assert_eq!(times(&output.stdout)[0].date(), (2024, 7, 1));
}

#[test]
fn the_clock_can_be_set_with_or_without_the_rtc() {
    let script = "set time 2030-01-01 00:00 nortc\nrtc load\ntime\n\
                  set time 2040-01-01 00:00\nstep -1000d\nrtc load\ntime\n";
    let stdout = succeed(kernel().rtc(JULY).script(script));
    let years: Vec<_> = times(&stdout).iter().map(|time| time.date().0).collect();
    assert_eq!(years, [2030, 2024, 2040, 2040]);
}

#[test]
fn the_rtc_can_be_reread_as_local_time_or_converted_to_it() {
    // Rereading the face as UTC shows what is on it.
    let script = "tz JST-9\nrtc local\ntime\nrtc utc\nrtc local write\ntime\nrtc utc\ntime\n";
    let stdout = succeed(kernel().rtc(JULY).script(script));
    let hours: Vec<_> = times(&stdout).iter().map(|time| time.time().0).collect();
    assert_eq!(hours, [3, 12, 21]);
}

#[track_caller]
fn assert_is_denver(stdout: &str) {
    assert_contains(stdout, "UTC    2024-07-01T18:00:0");
    assert_contains(stdout, "-06:00 MDT");
    assert_eq!(fields(stdout, "leap mode"), ["smear"]);
}

#[test]
fn a_file_saved_by_notepad_is_applied_at_boot() {
    let text = format!("\u{feff}{}", DENVER.replace('\n', "\r\n"));
    let file: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_is_denver(&succeed(kernel().rtc(JULY).config(file).script("time\nleap\n")));
}

#[test]
fn a_file_that_the_machine_cannot_follow_applies_nothing() {
    let machine = kernel().rtc(JULY).qemu_args(["-machine", "hpet=off"]);
    let output =
        exit_with(1, machine.config("tz JST-9\nrtc local\ncounter hpet\n").script("time\nrtc\n"));
    assert_contains(&output.stderr, "line 3: this machine has no working HPET");
    assert_contains(&output.stdout, "Local  2024-07-01T12:00:0");
    assert_eq!(fields(&output.stdout, "rtc scale"), ["utc"]);
}
