//! Booting on different machines, and the calendar as the console shows it.

use syncclock::DateTime;
use syncclock_tests::{
    Counter, Firmware, Machine, assert_contains, exit_with, host_seconds, kernel, real_time_kernel,
    seconds_between, succeed, times,
};

/// Each time in `stdout`, to the second.
fn seconds(stdout: &str) -> Vec<String> {
    times(stdout).iter().map(|time| time.to_string()[..19].to_owned()).collect()
}

fn check_boot(machine: Machine) {
    let output = exit_with(0, machine.rtc("2031-07-04T12:34:00").script("time\ncounter hpet\n"));
    assert!(output.stdout.starts_with("UTC    2031-07-04T12:3"), "{}", output.stdout);
    assert!(
        output.stderr.starts_with("syncclock: ") && !output.stderr.contains("warning"),
        "{}",
        output.stderr
    );
    assert_contains(&output.stderr, "2031-07-04");
}

#[test]
fn the_bios_boots_it_and_it_shows_the_rtcs_time() {
    check_boot(real_time_kernel());
}

#[test]
fn uefi_boots_it_and_it_shows_the_rtcs_time() {
    check_boot(real_time_kernel().firmware(Firmware::Uefi));
}

#[test]
fn the_clock_agrees_with_the_host_on_real_time() {
    let mut guest = real_time_kernel().start().unwrap();
    guest.command("sleep 2.5").unwrap();
    let (before, stdout, after) =
        (host_seconds(), guest.command("time").unwrap().stdout, host_seconds());
    assert!(
        (before - 1..=after + 1).contains(&times(&stdout)[0].to_instant().unix_seconds()),
        "{before}: {stdout}"
    );
}

/// Announces a leap, and reads the time each second from 23:59:58.5.
fn across_leap(kind: &str) -> Vec<String> {
    let script = format!("set time 2016-12-31T23:59:56.5Z\nleap {kind}\nsleep 1\n")
        + &"sleep 1\ntime\n".repeat(4);
    let all = seconds(&succeed(kernel().script(script)));
    all[all.len() - 4..].into()
}

#[test]
fn an_inserted_second_is_second_60() {
    let expected = [
        "2016-12-31T23:59:58",
        "2016-12-31T23:59:59",
        "2016-12-31T23:59:60",
        "2017-01-01T00:00:00",
    ];
    assert_eq!(across_leap("insert"), expected);
}

#[test]
fn a_deleted_second_is_skipped() {
    let expected = [
        "2016-12-31T23:59:58",
        "2017-01-01T00:00:00",
        "2017-01-01T00:00:01",
        "2017-01-01T00:00:02",
    ];
    assert_eq!(across_leap("delete"), expected);
}

#[test]
fn the_clock_and_the_rtc_roll_over_together() {
    let rollovers = [
        ("1999-12-31T23:59:59", "2000-01-01T00:00:00"),
        ("2000-02-28T23:59:59", "2000-02-29T00:00:00"),
        ("2023-02-28T23:59:59", "2023-03-01T00:00:00"),
        ("2038-01-19T03:14:07", "2038-01-19T03:14:08"),
        ("2099-12-31T23:59:59", "2100-01-01T00:00:00"),
        ("2100-02-28T23:59:59", "2100-03-01T00:00:00"),
        ("2106-02-07T06:28:15", "2106-02-07T06:28:16"),
    ];
    let mut script = String::new();
    for (before, _) in rollovers {
        script += &format!("set time {before}.5Z\nsleep 0.75\ntime\nrtc\n");
    }
    let stdout = succeed(kernel().script(script));
    let shown = seconds(&stdout);
    let rtc: Vec<_> = stdout
        .lines()
        .filter_map(|line| line.trim().strip_prefix("rtc time"))
        .map(str::trim)
        .collect();
    for (index, (_, after)) in rollovers.into_iter().enumerate() {
        assert_eq!(
            (shown[2 * index + 1].as_str(), rtc[index]),
            (after, format!("{after}Z").as_str())
        );
    }
}

#[test]
fn the_century_comes_from_the_register_that_acpi_names() {
    assert_eq!(
        times(&succeed(kernel().rtc("2150-06-01T00:00:00").script("time")))[0].date(),
        (2150, 6, 1)
    );
}

#[test]
fn on_real_time_the_rtc_may_start_centuries_from_the_hosts_time() {
    for year in [2099, 2261] {
        let machine = real_time_kernel().rtc(&format!("{year}-03-01T00:00:00"));
        assert_eq!(times(&succeed(machine.script("time")))[0].date(), (year, 3, 1));
    }
}

#[test]
fn without_acpi_the_century_comes_from_the_pivot_year() {
    let machine = kernel().rtc("2150-06-01T00:00:00").qemu_args(["-machine", "acpi=off"]);
    assert_eq!(times(&succeed(machine.script("time")))[0].date(), (2050, 6, 1));
}

#[test]
fn a_time_written_to_the_rtc_is_read_back() {
    let script = "set time 2041-05-06T07:08:09Z\nset time 2001-01-01T00:00:00Z nortc\n\
                  sleep 10\nrtc load\nsleep 3\ntime";
    let last = *times(&succeed(kernel().script(script))).last().unwrap();
    let expected: DateTime = "2041-05-06T07:08:22Z".parse().unwrap();
    assert!(seconds_between(expected, last).abs() <= 0.51, "{last}");
}

fn check_backstop(machine: Machine, why: &str) {
    let output = exit_with(0, machine.script("sleep 5\ntime\n"));
    assert_contains(
        output.stderr.lines().find(|line| line.starts_with("warning: ")).unwrap_or_default(),
        why,
    );
    assert_eq!(seconds(&output.stdout), ["1990-01-01T00:00:05"]);
}

#[test]
fn an_implausible_rtc_gives_a_warning_and_the_backstop() {
    check_backstop(kernel().rtc("1985-01-01T00:00:00"), "backstop");
}

#[test]
fn a_machine_without_an_rtc_gives_a_warning_and_the_backstop() {
    // A PC cannot be had without one, so a device whose every register reads 0xff is laid over its
    // data port.
    check_backstop(
        kernel().qemu_args([
            "-device",
            "isa-debugcon,iobase=0x71,readback=0xff,chardev=none",
            "-chardev",
            "null,id=none",
        ]),
        "absent",
    );
}

#[test]
fn a_machine_without_an_hpet_falls_back_and_says_so() {
    let machine = kernel()
        .counter(Counter::Hpet)
        .qemu_args(["-machine", "hpet=off"])
        .rtc("2030-01-01T00:00:00");
    let output = exit_with(0, machine.script("sleep 60\ntime\n"));
    assert_contains(
        &output.stderr,
        "warning: this machine has no working HPET; the clock runs on the TSC",
    );
    assert!(seconds(&output.stdout)[0].starts_with("2030-01-01T00:01:0"), "{}", output.stdout);
}
