//! Times as people paste them, `date`, `uptime` and the state on the banner.

use syncclock::Span;
use syncclock::zone::Zone;

use crate::{Desk, noon};

const PARIS: &str = "tz CET-1CEST,M3.5.0,M10.5.0/3";

/// The UTC that `set time` takes `text` for in `zone`, to the second.
#[track_caller]
fn utc_of(zone: &str, text: &str) -> String {
    let out = Desk::new().run(&format!("{zone}\nset time {text}"));
    out.split_once("UTC    ").unwrap().1[..19].into()
}

#[test]
fn what_other_programs_print_can_be_pasted() {
    for text in [
        "Mon Dec 21 14:00:00 CET 2026",
        "Mon Dec 21 13:00:00 UTC 2026",
        "Mon Dec 21 02:00:00 PM CET 2026",
        "Mon 21 Dec 2026 02:00:00 PM CET",
        "Mon 21 Dec 13:00:00 GMT 2026",
        "Mon Dec 21 18:45:00 +0545 2026",
        "Mon Dec 21 10:00:00 -03 2026",
        "Mon Dec 21 14:00:00 2026",
        "Mon Dec 21 08:00:00 2026 -0500",
        "Mon, 21 Dec 2026 14:00:00 +0100",
        "Mon, 21 Dec 2026 05:00:00 -0800 (PST)",
        "Mon, 21 Dec 2026 13:00:00 GMT",
        "Date: Mon, 21 Dec 2026 13:00:00 GMT",
        "Monday, 21-Dec-26 13:00:00 GMT",
        "Monday, December 21, 2026 2:00:00 PM",
        "Mon Dec 21 2026 15:00:00 GMT+0200 (Eastern European Standard Time)",
        "Mon 2026-12-21 14:00:00 CET",
        "2026-12-21 14:00:00,123456789+01:00",
        "21.12.2026 14:00",
        "21. 12. 2026, 14:00:00",
        "21.12.26 14:00 cet nortc",
        "2026.12.21 14:00 NORTC",
        "21/12/2026 14:00",
        "21-12-2026 14:00",
        "12-21-2026 14:00",
        "21-Dec-2026 14:00",
        "Mon., Dec. 21 2026 14:00",
        "2026-12-21 15:00 CEST",
    ] {
        assert_eq!(utc_of(PARIS, text), "2026-12-21T13:00:00", "{text}");
    }
    assert_eq!(utc_of(PARIS, "Thurs, 24 Sept 2026 14:00"), "2026-09-24T12:00:00");
}

#[test]
fn a_date_that_could_be_either_way_round_is_never_guessed_in_silence() {
    assert_eq!(utc_of("", "1.2.2026 0:00"), "2026-02-01T00:00:00");
    assert_eq!(utc_of("", "1/2/2026 0:00"), "2026-01-02T00:00:00");
    assert!(Desk::new().run("set time 1/2/2026 0:00").contains("month first"));
    assert!(!Desk::new().run("set time 2/2/2026 0:00").contains("month first"));
    assert!(Desk::new().refuse("set time 01-02-2026 0:00").contains("which number is the day"));
    assert!(Desk::new().refuse("set time 12.21.2026 0:00").contains("month must be 1 to 12"));
}

#[test]
fn an_abbreviation_tells_the_two_halves_of_a_repeated_hour_apart() {
    assert_eq!(utc_of(PARIS, "Sun Oct 27 02:30:00 CEST 2024"), "2024-10-27T00:30:00");
    assert_eq!(utc_of(PARIS, "Sun Oct 27 02:30:00 CET 2024"), "2024-10-27T01:30:00");
    assert_eq!(utc_of("tz MST7MDT", "6:00 MDT"), "2024-07-01T12:00:00");
}

#[test]
fn another_zones_abbreviation_or_a_wrong_weekday_is_refused_by_name() {
    let mut desk = Desk::new();
    desk.run(PARIS);
    for text in ["Mon Dec 21 14:00:00 EST 2026", "21 Dec 2026 14:00 EST", "14:00 EST nortc"] {
        assert!(desk.refuse(&format!("set time {text}")).starts_with("`EST` is neither"), "{text}");
    }
    assert!(desk.refuse("set time Tue, 21 Dec 2026 13:00:00 GMT").contains("is a Monday"));
}

#[test]
fn a_decimal_comma_works_unless_it_could_mark_thousands() {
    let mut desk = Desk::new();
    assert!(desk.run("step -0,25").contains("-0.250000000 s"));
    desk.run("detune 12,5ppm");
    assert_eq!(desk.field("detune"), "+12.500000 ppm");
    for line in ["step -1,500", "detune 1,000 ppb", "tai 1,000"] {
        assert!(desk.refuse(line).contains("could be either"), "{line}");
    }
}

#[test]
fn date_prints_what_unix_does_and_takes_it_back() {
    for (options, printed) in [
        ("", "Mon Jul  1 14:00:00 CEST 2024"),
        ("-u", "Mon Jul  1 12:00:00 UTC 2024"),
        ("-R", "Mon, 01 Jul 2024 14:00:00 +0200"),
        ("-R -u", "Mon, 01 Jul 2024 12:00:00 +0000"),
        ("-Iseconds", "2024-07-01T14:00:00+02:00"),
    ] {
        let mut desk = Desk::new();
        desk.run(PARIS);
        assert_eq!(desk.run(&format!("date {options}")), format!("{printed}\n"));
        for command in ["date", "date -s", "set time"] {
            desk.run(&format!("step 1000d\n{command} \"{printed}\""));
            assert_eq!(desk.run("date +%s"), "1719835200\n", "{command} {printed}");
        }
    }
    let mut desk = Desk::new();
    desk.run("tz NST3:30\ndate -u -s 2016-12-31 23:59:59\nleap insert\nsleep 1.5");
    assert_eq!(desk.run("date -R"), "Sat, 31 Dec 2016 20:29:60 -0330\n");
    assert!(desk.refuse("date +%Y").contains("usage: date [-u]"));
    assert!(desk.refuse("date -s").contains("expected a date"));
}

#[test]
fn uptime_counts_a_suspend_and_no_step() {
    let mut desk = Desk::new();
    assert!(desk.run("sleep 65.5\nstep 5d\nuptime").ends_with("\nup 0:01:05\n"));
    for shown in ["up 1 day, 1:01:05\n", "up 2 days, 2:01:05\n"] {
        desk.clock.lock(|it| it.resume(Span::from_secs(25 * 3600))).unwrap();
        assert_eq!(desk.run("uptime"), shown);
    }
}

#[test]
fn the_banner_does_not_call_an_unsynchronized_clock_ok() {
    let mut desk = Desk::new();
    desk.run(PARIS);
    for (command, state) in [
        ("", "  not synchronized"),
        ("leap insert", "  TIME_INS, unsynced"),
        ("bounds 1ms", "  TIME_INS"),
        ("leap none", "  TIME_OK"),
    ] {
        let (_, mut line) = (desk.run(command), String::new());
        desk.clock.lock(|it| syncclock_console::watch_line(it, &mut line)).unwrap();
        assert!(line.ends_with(state) && line.len() < 80, "{line}");
    }
}

#[test]
fn the_launchers_times_are_utc_unless_they_say_otherwise() {
    let tokyo: Zone = "JST-9".parse().unwrap();
    for text in ["1.7.2024 12:00", "12:00", "Mon Jul  1 21:00:00 JST 2024", "2024-07-01T14:00+02"] {
        assert_eq!(syncclock_console::parse_utc(text, noon(), &tokyo), Ok(noon()), "{text}");
    }
    for text in ["12:00 sharp", "1/7/2024 12:00"] {
        assert!(syncclock_console::parse_utc(text, noon(), &tokyo).is_err(), "{text}");
    }
}
