//! What may be typed, and how a file may be saved.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use syncclock::Span;
use syncclock_console::{Action, Error};

use crate::{Desk, noon};

#[test]
fn a_length_of_time_may_be_written_many_ways() {
    for (text, nanos) in [
        ("2", 2_000_000_000),
        (".5", 500_000_000),
        ("0.000000001", 1),
        ("0.30000000000000004", 300_000_000),
        ("250ms", 250_000_000),
        ("250 MS", 250_000_000),
        ("1.5\u{b5}s", 1_500),
        ("7ns", 7),
        ("1,5", 1_500_000_000),
        ("0,250ms", 250_000),
        ("1234,567", 1_234_567_000_000),
        ("0:01:15,500", 75_500_000_000),
        ("1.5min", 90_000_000_000),
        ("1:02:03.5", 3_723_500_000_000),
        ("+1d", 86_400_000_000_000),
    ] {
        let action = Desk::new().try_run(format!("sleep {text}")).unwrap();
        assert_eq!(action, Action::Sleep(Span::from_nanos(nanos)), "{text}");
    }
    for text in [
        "",
        "-1",
        "1,500",
        "1,2,3",
        "1,",
        "1e3",
        "1.2.3",
        "1 2",
        "5 mins",
        "1:60",
        "99999999999999999999d",
    ] {
        assert!(Desk::new().try_run(format!("sleep {text}")).is_err(), "{text}");
    }
}

#[test]
fn a_time_may_be_iso_8601_or_netware_s() {
    for text in [
        "1993-04-30T21:05:00Z",
        "1993-04-30t21:05:00z",
        "1993-04-30 21:05 UTC",
        "1993-04-30  14:05:00",
        "1993-04-30T23:05:00+02:00",
        "1993-04-30 23:05:00 +0200",
        "1993-05-01T06:05+09",
        "1993-04-30T14:05:00,000\u{2212}07:00",
        "19930430T210500Z",
        "1993/4/30 14:05",
        "April 30 1993 2:5:0 pm",
        "apr 30, 1993, 2:05PM",
        "30 April 1993 14:05",
        "4/30/93 2:05:00 p.m.",
        "= \"4/30/1993 14:05\"",
        "@736203900",
    ] {
        let out = Desk::new().run(&format!("tz MST7\nset time {text}"));
        assert!(out.contains("UTC    1993-04-30T21:05:00.000000000Z"), "{text}: {out}");
    }
}

#[test]
fn a_time_alone_keeps_the_date_of_its_own_clock() {
    // At noon UTC it is already tomorrow in Kiribati.
    for (text, utc) in [("12:30 am", "2024-07-01T10:30:00"), ("12:30Z", "2024-07-01T12:30:00")] {
        let out = Desk::new().run(&format!("tz <+14>-14\nset time {text}"));
        assert!(out.contains(&format!("UTC    {utc}")), "{text}: {out}");
    }
}

#[test]
fn a_bad_time_is_refused_with_its_cause() {
    for (text, cause) in [
        ("2023-02-29 12:00", "the day must be 1 to 28"),
        ("30/14/1993 12:00", "the month must be 1 to 12"),
        ("2024-01-01 24:00", "the time of day must be"),
        ("2024-01-01 13:00 pm", "expected a date and time"),
        ("2024-01-01", "expected a date and time"),
        ("2016-12-31T23:59:60Z", "leap insert"),
        ("1969-12-31T23:59:59Z", "1970 to 10000"),
        ("2024-01-01 12:00 EST", "`EST` is neither UTC nor"),
    ] {
        let error = Desk::new().refuse(&format!("set time {text}"));
        assert!(error.contains(cause), "{text}: {error}");
    }
}

const SAMPLE: &str = include_str!("../data/denver.cfg");

fn configured(file: &[u8]) -> String {
    let mut desk = Desk::new();
    desk.configure(file).unwrap_or_else(|failure| panic!("{failure}"));
    desk.run("status")
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let expected = configured(SAMPLE.as_bytes());
    assert!(expected.contains("(March Sunday Second 2:00:00)") && expected.contains("smear"));

    let dos = SAMPLE.replace('\n', "\r\n");
    let marked = format!("\u{feff}{dos}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let files: [(&str, Vec<u8>); 15] = [
        ("CRLF", dos.clone().into()),
        ("CR", SAMPLE.replace('\n', "\r").into()),
        ("no final newline", SAMPLE.trim_end().into()),
        ("byte-order mark", marked.clone().into()),
        ("end-of-file byte", format!("{dos}\x1a").into()),
        ("Latin-1", SAMPLE.chars().map(|c| c as u8).collect()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16(&dos, u16::to_le_bytes)),
        ("UTF-16 and an end-of-file byte", [utf16(&marked, u16::to_le_bytes), vec![0x1a]].concat()),
        ("UTF-32", marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect()),
        ("spaces and tabs", SAMPLE.replace(' ', " \t\u{a0}").into()),
        ("no spaces around =", SAMPLE.replace(" = ", "=").into()),
        ("letter case", SAMPLE.to_lowercase().replace("mst7mdt", "MST7MDT").into()),
        ("a long comment", format!("#{}\n{SAMPLE}", "x".repeat(5000)).into()),
    ];
    for (how, file) in files {
        assert_eq!(configured(&file), expected, "{how}");
    }
}

#[test]
fn a_file_with_an_error_gives_the_line_and_applies_nothing() {
    let lines = SAMPLE.lines().count();
    let too_long = format!("tai {}7", "0".repeat(1020));
    for (last, cause) in [
        (&b"lep insert"[..], "unknown command `lep`"),
        (b"adjust -1 over 1", "stop or reverse the clock"),
        (b"guardian 9 100ppm\rguardian 9 100ppm\rguardian 9 1", "200 ppm in all"),
        (b"sleep 1", "only at the console"),
        (b"tz M\xc9Z-1", "not UTF-8"),
        (b"tz JST\0-9", "control character 0x00"),
        (b"\x1atz JST-9", "end-of-file"),
        (too_long.as_bytes(), "at most 1024 bytes"),
    ] {
        let (mut desk, file) =
            (Desk::new(), [SAMPLE.replace('\n', "\r\n").as_bytes(), last].concat());
        let before = desk.run("status");
        let failure = desk.configure(&file).unwrap_err();
        assert_eq!(
            failure.line,
            Some(lines + last.split(|&byte| byte == b'\r').count()),
            "{cause}"
        );
        assert!(failure.to_string().contains(cause), "{failure}");
        assert_eq!(desk.run("status"), before, "{cause}");
        assert_eq!(
            syncclock_console::check(&file, noon(), desk.tzdata, &Default::default())
                .unwrap_err()
                .cause,
            failure.cause
        );
    }
}

#[test]
fn a_command_of_exactly_the_limit_is_taken_whole() {
    let line = format!("tai{}37", " ".repeat(1019));
    assert!(Desk::new().run(&line).contains("37 s"));
    assert_eq!(Desk::new().try_run(line + "0").unwrap_err().cause, Error::TooLong);
}

/// Fragments that get past the command's name and into the parsers.
const FRAGMENTS: &[&str] = &[
    " ",
    "=",
    "-",
    ":",
    ".",
    ",",
    "/",
    "(",
    ")",
    "@",
    "\"",
    "0",
    "1",
    "6",
    "9",
    "31",
    "60",
    "2024",
    "99999999",
    "9223372036854775807",
    "ms",
    "d",
    "ppm",
    "pm",
    "Z",
    "over",
    "at",
    "tuid",
    "on",
    "none",
    "February",
    "Sunday",
    "Last",
    "<=",
    ">=",
    "MST7MDT",
    ",M3.2.0",
    "2024-02-29 1:00",
    "é",
    "Mon",
    "CET",
    "21.12.",
    "Europe/",
    "-u",
];

fn any_line() -> impl Strategy<Value = Vec<u8>> {
    let fragments = prop::collection::vec(prop::sample::select(FRAGMENTS), 0..7);
    let plausible = (prop::sample::select(crate::command_names()), fragments, any::<bool>());
    prop_oneof![
        9 => plausible.prop_map(|(name, rest, spaced)| {
            format!("{name} {}", rest.join(if spaced { " " } else { "" })).into_bytes()
        }),
        1 => prop::collection::vec(any::<u8>(), 0..40),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4096,
        rng_seed: RngSeed::Fixed(1994),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_line_panics_and_a_refused_one_changes_nothing(lines in prop::collection::vec(any_line(), 1..8)) {
        let mut desk = Desk::new();
        for line in lines {
            let before = desk.run("status");
            if desk.try_run(line).is_err() {
                prop_assert_eq!(desk.run("status"), before);
            }
        }
    }

    #[test]
    fn no_file_panics_and_a_refused_one_changes_nothing(
        mark in prop::sample::select(vec![&b""[..], b"\xff\xfe", b"\xfe\xff", b"\xff\xfe\0\0", b"tai 9\n"]),
        lines in prop::collection::vec(any_line(), 0..4),
    ) {
        let mut desk = Desk::new();
        let before = desk.run("status");
        if desk.configure(&[mark, &lines.join(&b'\n')].concat()).is_err() {
            prop_assert_eq!(desk.run("status"), before);
        }
    }
}
