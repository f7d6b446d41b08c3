//! Each command moves the clock as it says.

use syncclock::{Scale, Span};
use syncclock_console::Action;

use crate::Desk;

/// The nanoseconds that UTC gains on the counter while `script` runs.
fn gain(script: &str) -> i64 {
    let mut desk = Desk::new();
    let lead = |desk: &Desk| desk.clock.read(Scale::Utc) - desk.clock.raw();
    let before = lead(&desk);
    desk.run(script);
    (lead(&desk) - before).as_nanos()
}

#[test]
fn every_correction_delivers_what_was_asked() {
    for (script, micros) in [
        ("step -1.5", -1_500_000),
        ("adjust 0.25 1\nsleep 1", 250_000),
        ("adjust -250ms over 100 ticks\nsleep 2", -250_000),
        ("adjust 1 over 10s\nsleep 12", 1_000_000),
        ("adjust -0.1\nsleep 2", -100_000),
        ("adjust 1 over 1h\nadjust none\nsleep 1", 0),
        ("adjtime 1ms\nsleep 3", 1_000),
        ("event -2 at 12:00:05Z\nsleep 6", -2_000_000),
        ("event -2 at 12:00:05Z\nevent none\nsleep 6", 0),
        ("guardian 5 -7", -7),
        ("guardian 6 30 ms tuid 1\nsleep 301", 30_000),
        ("guardian 6 30ms\nguardian 8\nsleep 10", 0),
        ("guardian 7 2024-07-01T13:00Z", 3_600_000_000),
        ("guardian 7 212586595200000005", 5),
        ("loop pll\nloop hold on\nloop constant 0\nloop offset 1ms\nsleep 100", 1_000),
    ] {
        assert!((gain(script) - micros * 1000).abs() <= 1, "{script}: {}", gain(script));
    }
}

#[test]
fn every_change_of_rate_gains_its_parts_per_million() {
    for (script, ppm) in [
        ("tick 10.001ms", 100),
        ("tick 10.001ms\ntick standard", 0),
        ("loop frequency -12000ppb", -12),
        ("guardian 9 15000000\nguardian 9 5ppm", 20),
        ("guardian 9 15000000\nguardian 10", 0),
    ] {
        let nanos = gain(&format!("{script}\nsleep 100"));
        assert_eq!((nanos as f64 / 1e5).round() as i64, ppm, "{script}");
    }
}

#[test]
fn time_shows_an_inserted_second_as_second_60_in_both_scales() {
    let mut desk = Desk::new();
    desk.run("tz MST7\nset time 2016-12-31T23:59:59Z\nleap insert\nsleep 1.25");
    let expected = "UTC    2016-12-31T23:59:60.250000000Z\n\
                    Local  2016-12-31T16:59:60.250000000-07:00 MST\n";
    let time = desk.run("time");
    assert!(time.starts_with(expected) && time.contains("TIME_OOP"), "{time}");

    let mut line = String::new();
    desk.clock.lock(|it| syncclock_console::watch_line(it, &mut line)).unwrap();
    assert!(line.starts_with("2016-12-31T23:59:60.250Z") && line.len() < 80, "{line}");
}

#[test]
fn a_second_leap_can_be_announced_straight_after_the_first() {
    let mut desk = Desk::new();
    desk.run("set time 2016-12-31T23:59:59Z\ntai 36\nleap insert\nsleep 3");
    assert_eq!([desk.field("leap state"), desk.field("TAI offset")], ["TIME_WAIT", "37 s"]);
    desk.run("leap delete");
    assert_eq!(desk.field("leap state"), "TIME_DEL");
}

#[test]
fn status_shows_each_setting() {
    for (line, label, value) in [
        ("bounds 2ms 1ms", "maximum error", "0.002000000 s"),
        ("bounds 2ms 1ms", "state", "TIME_OK"),
        ("bounds 2ms\nbounds none", "state", "TIME_ERROR"),
        ("adjust 1 over 4", "adjustment value", "+0.250000000 s"),
        ("adjust 1 over 45ms", "adjustment count", "5 ticks"),
        ("leap mode hold", "leap mode", "hold"),
        ("loop fll", "status", "0x0049 PLL FLL UNSYNC"),
        ("loop model mills", "tolerance", "512.000000 ppm"),
        ("pps rtc", "pps steer", "both"),
        ("pps steer frequency\npps dcd", "pps steer", "frequency"),
        ("pps rtc\npps off", "status", "0x0040 UNSYNC"),
        ("external sentence zda", "external sentence", "zda"),
        ("external on", "external clock", "waiting for a timecode"),
        ("guardian series g", "guardian series", "G"),
        ("guardian series j", "guardian series", "H or J"),
    ] {
        let mut desk = Desk::new();
        desk.run(line);
        assert_eq!(desk.field(label), value, "{line}");
    }
}

#[test]
fn a_wrong_command_says_what_is_accepted() {
    for (line, says) in [
        ("frobnicate", "commands: help status"),
        ("leap sideways", "expected insert, delete or none, found `sideways`"),
        ("leap insert now", "usage: leap mode repeat|hold|smear"),
        ("set timezone = MST7", "usage: SET Time Zone = ZONE"),
        ("set time 2030-01-01 00:00 sharp", "found `sharp`"),
        ("adjust 1 over 0", "at least one tick"),
        ("adjust 1 over 2.5", "a number of ticks"),
        ("tick 1", "within 25 %"),
        ("loop constant 11", "from 0 to 10"),
        ("loop frequency 501", "within 500 ppm"),
        ("loop offset 1ms", "loop pll"),
        ("guardian 4 0", "0 to 3 or 5 to 10"),
        ("guardian 6 0.5", "a whole number"),
        ("guardian 5 1s tuid 9", "the TUID is now 1"),
        ("tai 1\rtai 2", "not CR alone"),
        ("t\0i\0m\0e\0", "takes UTF-8"),
        ("exit 256", "0 to 255"),
    ] {
        let error = Desk::new().refuse(line);
        assert!(error.contains(says), "{line}: {error}");
    }
}

#[test]
fn the_terminal_is_told_what_to_do() {
    for (line, action) in [
        ("", Action::Done),
        ("  ; nothing", Action::Done),
        ("WATCH", Action::Watch),
        ("sleep 0", Action::Sleep(Span::ZERO)),
        ("exit", Action::Exit(0)),
        ("exit 3", Action::Exit(3)),
    ] {
        assert_eq!(Desk::new().try_run(line).unwrap(), action);
    }
}

#[test]
fn the_manual_lists_every_command_that_help_does() {
    let manual = include_str!("../../../../docs/commands.md");
    let names = crate::command_names();
    assert!(names.len() > 30);
    for name in names {
        assert!(manual.contains(&format!("| `{name}")), "{name}");
    }
    let settings = Desk::new().run("SET TIMESYNC");
    let settings = settings.lines().filter_map(|line| line.strip_prefix("  ")?.split("  ").next());
    assert!(settings.clone().count() > 15);
    for name in settings {
        assert!(manual.contains(&format!("`{name}`")), "{name}");
    }
}
