//! Zones by name and the leap table in the kernel, alone and with the RTC.

use std::{net::UdpSocket, sync::LazyLock, thread, time::Instant};
use syncclock_boot::{ntp_server, tzdata};
use syncclock_tests::{
    Machine, assert_contains, exit_with, field, kernel, real_time_kernel, succeed, times,
};

static ARCHIVE: LazyLock<Vec<u8>> = LazyLock::new(|| tzdata::archive().unwrap());

fn with_tzdata() -> Machine {
    kernel().tzdata(&ARCHIVE)
}

#[test]
fn every_name_of_tzdata_gives_the_time_that_the_hosts_date_does() {
    let source = std::fs::read_to_string("/usr/share/zoneinfo/tzdata.zi").unwrap();
    let names = source.lines().filter_map(|line| match line.split(' ').collect::<Vec<_>>()[..] {
        ["Z", name, ..] | ["L", _, name] => Some(name),
        _ => None,
    });
    // With its path, a name that is also a rule means the file.
    let paths: Vec<_> = names.map(|name| format!("/usr/share/zoneinfo/{name}")).collect();
    let script: String = paths.iter().map(|path| format!("tz {path}\ndate -R\n")).collect();
    let stdout = succeed(with_tzdata().rtc("2024-03-20T12:00:00").script(script));

    let ask = r#"for zone; do LC_ALL=C TZ=$zone date -R -d 2024-03-20T12:00Z; done"#;
    let host = std::process::Command::new("sh").args(["-c", ask, "sh"]).args(&paths).output();
    let host = String::from_utf8(host.unwrap().stdout).unwrap();
    // The seconds run on in the guest, and `date` calls an unknown offset -0000.
    let minute = |line: &str| format!("{}{}", &line[..22], line[25..].replace("-0000", "+0000"));
    let shown: Vec<_> = stdout.lines().filter(|line| &line[3..4] == ",").map(minute).collect();
    assert!(paths.len() > 500);
    assert_eq!(shown, host.lines().map(minute).collect::<Vec<_>>());
}

#[test]
fn a_local_rtc_is_put_back_at_a_listed_transition_without_a_periodic_tick() {
    let config = "rtc local\ntz Africa/Casablanca\nrtc sync 3\n";
    let machine = with_tzdata().tickless().rtc("2024-03-10T02:59:50").config(config);
    let stdout =
        succeed(machine.script("sleep 5.2\ndate\nsleep 10\ndate\ndate -u\nrtc utc\nrtc\n"));
    assert_contains(
        &stdout,
        "Sun Mar 10 02:59:55 +01 2024\nSun Mar 10 02:00:05 +00 2024\nSun Mar 10 02:00:05 UTC 2024\n",
    );
    assert!(field(&stdout, "rtc time").starts_with("2024-03-10T02:00:0"), "{stdout}");
}

#[test]
fn a_mistyped_name_or_a_foreign_abbreviation_is_explained() {
    let script = "tz Europe/Pairs\nSET Time Zone = Europe/Paris\nset time Mon Dec 21 14:00:00 EST 2026\n\
                  set time Mon Dec 21 14:00:00 CET 2026\nsleep 90,5\nuptime\n";
    let output = exit_with(1, with_tzdata().script(script));
    assert_contains(&output.stderr, "UTC  not synchronized\n");
    assert_contains(
        &output.stderr,
        "line 1: there is no zone `Europe/Pairs`; nearest: Europe/Paris",
    );
    assert_contains(&output.stderr, "line 3: `EST` is neither UTC nor");
    assert_contains(&output.stdout, "UTC    2026-12-21T13:00:00.");
    assert_contains(&output.stdout, "up 0:01:3");
}

#[test]
fn the_table_takes_a_leap_unasked_and_a_local_rtc_follows() {
    let config = "leap table on\ntz Asia/Tokyo\nrtc local\n";
    let machine = with_tzdata().rtc("2017-01-01T08:59:50").config(config);
    let stdout = succeed(machine.script("sleep 10.3\ndate\nsleep 20\nleap\nrtc load\ndate\n"));
    assert_contains(&stdout, "Sun Jan  1 08:59:60 JST 2017");
    assert_eq!([field(&stdout, "leap state"), field(&stdout, "TAI offset")], ["TIME_OK", "37 s"]);
    assert_contains(&stdout, "Sun Jan  1 09:00:19 JST 2017");
}

#[test]
fn a_tickless_kernel_wakes_for_a_listed_leap_and_smears_it() {
    let config = "leap table on\nleap mode smear\nrtc writeback off\n";
    let machine = with_tzdata().tickless().rtc("2016-12-30T23:59:55").config(config);
    let script =
        "leap\nsleep 10\nleap\nset time 2016-12-31T23:50:00Z nortc\nsleep 864\ntime\nleap\n";
    let stdout = succeed(machine.script(script));
    let states: Vec<_> = stdout.lines().filter_map(|it| it.strip_prefix("  leap state")).collect();
    assert_eq!(
        states.iter().map(|it| it.trim()).collect::<Vec<_>>(),
        ["TIME_OK", "TIME_INS", "TIME_OK"]
    );
    assert_eq!(field(&stdout, "TAI offset"), "37 s");
    // A hundredth of a day has taken a hundredth of the second.
    let passed = syncclock_tests::seconds_between(times(&stdout)[0], times(&stdout)[1]);
    assert!((passed - 863.99).abs() < 0.002, "{passed}");
}

#[test]
fn steps_across_leaps_move_tai_and_leave_the_rtc() {
    let script = "leap table on\nrtc writeback off\nset time 2016-12-31T12:00Z nortc\nsleep 5\ntai\n\
                  set time 2099-01-01T00:00Z nortc\nleap insert\nleap table\nset time 1990-06-01T00:00Z nortc\n\
                  sleep 5\ntai\nrtc load\ntime\n";
    let stdout = succeed(with_tzdata().rtc("2024-07-01T12:00:00").script(script));
    let offsets: Vec<_> = stdout.lines().filter_map(|it| it.strip_prefix("  TAI offset")).collect();
    assert_eq!([0, 1, 3].map(|index| offsets[index].trim()), ["37 s", "36 s", "25 s"]);
    assert_contains(&stdout, "A second will be inserted");
    assert_contains(&stdout, "so sources decide");
    assert_eq!(times(&stdout).last().unwrap().time(), (12, 0, 10));
}

#[test]
fn the_table_overrules_a_server_that_warns_of_a_leap_in_june_2017() {
    /// 2017-06-30T12:00:00Z, in NTP's seconds.
    const NOON: f64 = 3_707_812_800.0;
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let server = ntp_server(&socket.local_addr().unwrap().to_string()).unwrap();
    thread::spawn(move || {
        let (mut request, start) = ([0; 48], Instant::now());
        while let Ok((_, client)) = socket.recv_from(&mut request) {
            let now =
                (((NOON + start.elapsed().as_secs_f64()) * 2f64.powi(32)) as u64).to_be_bytes();
            let header = [0x64, 1, 0, -20_i8 as u8];
            let fields: [&[u8]; 7] = [&header, &[0; 8], b"GPS\0", &now, &request[40..], &now, &now];
            socket.send_to(&fields.concat(), client).unwrap();
        }
    });
    let machine = real_time_kernel().tzdata(&ARCHIVE).rtc("2017-06-30T12:00:00");
    let machine = machine.config("Polling Interval = 2").user_network(&[server], None).unwrap();
    let mut guest = machine.start().unwrap();
    let mut ask =
        |line: &str, name: &str| field(&guest.command(line).unwrap().stdout, name).to_owned();
    let polls = |report: String| report.split(',').next().unwrap().parse::<u32>().unwrap();
    let pause = || thread::sleep(std::time::Duration::from_millis(250));

    // The guest's time limit ends a wait that is in vain.
    while ask("leap", "leap state") != "TIME_INS" {
        pause();
    }
    assert_eq!(ask("leap table on", "leap state"), "TIME_OK");
    let before = polls(ask("timesync", "polls"));
    while polls(ask("timesync", "polls")) < before + 2 {
        assert_eq!(ask("leap", "leap state"), "TIME_OK");
        pause();
    }
}
