//! Zones against `jiff`, and against dates worked out from a calendar.
#![cfg(feature = "zones")]

use jiff::{Timestamp, tz::TimeZone};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use syncclock::Instant;
use syncclock::zone::{Day, Rule, Zone, ZoneError};

const HOUR: i32 = 3600;
const DENVER: &str = "MST7MDT,M3.2.0,M11.1.0";

fn zone(text: &str) -> Zone {
    text.parse().unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn seconds(text: &str) -> i64 {
    format!("{text}Z").parse::<Timestamp>().unwrap().as_second()
}

fn at(text: &str) -> Instant {
    Instant::from_unix(seconds(text))
}

/// Compares offsets, names, transitions and the way back to UTC from 2020 to 2040, and returns
/// the number of transitions.
fn agrees_with_jiff(rule: &str) -> usize {
    let (ours, theirs) = (zone(rule), TimeZone::posix(rule).unwrap());
    let (from, to) = (seconds("2020-01-01T00:00"), seconds("2041-01-01T00:00"));
    let stamp = |second| Timestamp::from_second(second).unwrap();
    let transitions: Vec<i64> = theirs
        .following(stamp(from))
        .map(|transition| transition.timestamp().as_second())
        .take_while(|&second| second < to)
        .collect();

    let walk = std::iter::successors(Some(Instant::from_unix(from)), |&t| ours.next_transition(t));
    let found: Vec<i64> = walk.skip(1).map(|t| t.unix_seconds()).take_while(|&s| s < to).collect();
    assert_eq!(found, transitions, "{rule}");

    let nearby = [-7201, -7200, -3601, -3600, -1801, -1800, -1, 0, 1, 1799, 1800, 3599, 3600, 7200];
    for second in transitions.iter().chain(&[from, to]).flat_map(|t| nearby.map(|d| t + d)) {
        let (utc, info) = (Instant::from_unix(second), theirs.to_offset_info(stamp(second)));
        assert_eq!(
            (ours.offset_at(utc), ours.name_at(utc), ours.is_daylight_at(utc)),
            (info.offset().seconds(), info.abbreviation(), info.dst().is_dst()),
            "{rule} at {second}"
        );
        assert_eq!(ours.to_utc_near(ours.to_local(utc), utc), utc, "{rule} at {second}");

        let local = second + i64::from(theirs.to_offset(stamp(from)).seconds());
        let expected = theirs.to_timestamp(TimeZone::UTC.to_datetime(stamp(local))).unwrap();
        let found = ours.to_utc(Instant::from_unix(local));
        assert_eq!(found.unix_seconds(), expected.as_second(), "{rule} at local {local}");
    }
    transitions.len()
}

#[test]
fn every_rule_of_tzdata_agrees_with_an_independent_implementation() {
    let rules = include_str!("data/tzdata-rules.txt").lines().skip(1);
    assert!(rules.clone().count() > 90);
    for rule in rules {
        assert_eq!(agrees_with_jiff(rule), if rule.contains(',') { 42 } else { 0 }, "{rule}");
    }
}

#[test]
fn posix_forms_that_tzdata_no_longer_uses_agree_too() {
    for rule in [
        "<+0330>-3:30<+0430>,J79/24,J263/24",
        "AAA3BBB,59,300/1:02:03",
        "AAA3BBB,J60/-167,J300/167",
        "AAA-1:02:03BBB-3:04:05,M2.5.6,M12.1.0",
    ] {
        assert_eq!(agrees_with_jiff(rule), 42, "{rule}");
    }
}

#[test]
fn a_rule_that_ends_as_it_starts_again_is_daylight_saving_all_year() {
    let zone = zone("EST5EDT,0/0,J365/25");
    for time in ["2024-01-01T04:59:59", "2024-01-01T05:00", "2024-07-01T00:00"] {
        assert_eq!(zone.offset_at(at(time)), -4 * HOUR);
        assert_eq!(zone.next_transition(at(time)), None);
    }
}

#[test]
fn a_southern_summer_spans_the_new_year() {
    let (zone, utc) = (zone("AEST-10AEDT,M10.1.0,M4.1.0/3"), at("2018-01-01T00:00"));
    assert_eq!((zone.to_local(utc), zone.name_at(utc)), (at("2018-01-01T11:00"), "AEDT"));
}

#[test]
fn a_quoted_name_loses_its_brackets() {
    let (zone, utc) = (zone("<+03>-3"), at("2018-01-01T00:00"));
    assert_eq!((zone.to_local(utc), zone.name_at(utc)), (at("2018-01-01T03:00"), "+03"));
}

#[test]
fn every_netware_spelling_of_the_offset_means_the_same() {
    for offset in ["7", "+7", "+07:00:00", "07:0:0", "+7:0:0", "7:0:0", "+7:0", "7:0", " 7 "] {
        let fields = zone(&format!("MST{offset}MDT")).fields(at("1993-07-01T00:00"));
        assert_eq!((fields.timezone_offset, fields.daylight), (7 * HOUR, true), "{offset}");
        assert_eq!((fields.daylight_on_off, fields.start_ds_time), (false, None), "{offset}");
    }
    assert_eq!(zone("Z-:30").offset_at(at("1993-07-01T00:00")), 1800);
    assert_eq!(zone(" MST7MDT , m3.2.0 , m11.1.0 "), zone(DENVER));
    assert_eq!(zone("UTC"), Zone::UTC);
}

#[test]
fn a_bad_zone_is_refused_with_its_cause() {
    use ZoneError::*;
    for (text, error) in [
        ("", Name),
        ("7", Name),
        ("<+03-3", Name),
        ("America/Denver", Offset),
        ("MST25", Offset),
        ("MST7:60", Offset),
        ("IST-5.5", Offset),
        ("MST7,M3.2.0,M11.1.0", Offset),
        ("AAA24BBB-24", DaylightOffset),
        ("MST7MDT,M3.2.0", Rules),
        ("MST7MDT,M13.2.0,M11.1.0", Rules),
        ("MST7MDT,J0,J365", Rules),
        ("MST7MDT,M3.2.0,M11.1.0,", Rules),
        ("MST7MDT,M3.2.0/168,M11.1.0", Time),
        ("MountainStandard7MountainDaylights", NamesTooLong),
    ] {
        assert_eq!(text.parse::<Zone>(), Err(error), "{text}");
    }
    let leap_day = Rule::Yearly { day: syncclock::zone::Day::Date { month: 2, day: 29 }, time: 0 };
    assert_eq!(Zone::UTC.with_daylight_start(leap_day), Err(Day));
}

#[test]
fn the_structure_shows_the_names_and_the_next_start_and_end() {
    let fields = zone(DENVER).fields(at("2024-07-01T00:00"));
    assert_eq!(&fields.timezone_string[..17], b"MST7MDT\0MST\0MDT\0\0");
    assert_eq!((fields.tzname, fields.daylight_offset), ([8, 12], HOUR));
    assert!(fields.daylight_on_off);
    assert_eq!(fields.stop_ds_time, Some(at("2024-11-03T08:00")));
    assert_eq!(fields.start_ds_time, Some(at("2025-03-09T09:00")));

    let fields = zone("JST-9").fields(at("2024-07-01T00:00"));
    assert_eq!(
        (fields.daylight, fields.timezone_string[usize::from(fields.tzname[1])]),
        (false, 0)
    );

    let longest = zone("<MountainStandard>+07:00:00<MountainDaylight>");
    assert!(longest.fields(at("2024-07-01T00:00")).timezone_string.ends_with(b"Daylight\0"));
}

fn once(start: &str, end: &str) -> Zone {
    let started = zone("MST7MDT").with_daylight_start(Rule::OnceLocal(seconds(start))).unwrap();
    assert_eq!(started.next_transition(at("1990-01-01T00:00")), None, "one date schedules nothing");
    started.with_daylight_end(Rule::OnceLocal(seconds(end))).unwrap()
}

#[test]
fn one_off_dates_happen_once() {
    let zone = once("1993-04-04T02:00", "1993-10-31T02:00");
    assert_eq!(zone.next_transition(at("1970-01-01T00:00")), Some(at("1993-04-04T09:00")));
    assert_eq!(zone.next_transition(at("1993-04-04T09:00")), Some(at("1993-10-31T08:00")));
    assert_eq!(zone.next_transition(at("1993-10-31T08:00")), None);
    assert!(!zone.is_daylight_at(at("1994-07-01T00:00")));
}

#[test]
fn a_one_off_end_before_the_start_means_that_daylight_saving_is_on() {
    let zone = once("1993-10-31T02:00", "1993-03-07T02:00");
    let status = ["1993-01-01T00:00", "1993-07-01T00:00", "1993-12-01T00:00"];
    assert_eq!(status.map(|time| zone.is_daylight_at(at(time))), [true, false, true]);
}

#[test]
fn a_status_set_by_hand_holds_until_the_next_transition() {
    let july = at("2024-07-01T00:00");
    let off = zone(DENVER).with_daylight_status(false, july);
    assert_eq!(off.name_at(july), "MST");
    assert_eq!(off.next_transition(july), Some(at("2025-03-09T09:00")));
    assert!(off.is_daylight_at(at("2025-07-01T00:00")));

    let on = zone("MST7MDT").with_daylight_status(true, july);
    assert_eq!((on.offset_at(at("2090-01-01T00:00")), on.next_transition(july)), (-6 * HOUR, None));
}

#[test]
fn netware_keeps_the_daylight_settings_when_the_zone_string_changes() {
    let july = at("2024-07-01T00:00");
    let denver = zone(DENVER).with_daylight_offset(1800).unwrap();
    assert_eq!(denver.with_time_zone(zone("EST5EDT")).offset_at(july), -5 * HOUR + 1800);
    assert_eq!(denver.with_time_zone(zone("JST-9")).offset_at(july), 9 * HOUR);
}

/// Whatever the zone and the instant, the answers are consistent with each other.
fn is_consistent(zone: Zone, second: i64) {
    let utc = Instant::from_unix(second);
    let fields = zone.fields(utc);
    let saving = fields.daylight_offset * i32::from(fields.daylight_on_off);
    assert_eq!(zone.offset_at(utc), saving - fields.timezone_offset);
    assert!(!zone.name_at(utc).is_empty());
    let back = zone.to_utc_near(zone.to_local(utc), utc);
    assert!(back == utc || second.unsigned_abs() > 1 << 62);
    if let Some(next) = zone.next_transition(utc) {
        let before = Instant::from_unix(next.unix_seconds() - 1);
        assert!(next > utc && zone.is_daylight_at(next) != zone.is_daylight_at(before));
    }
}

fn any_second() -> impl Strategy<Value = i64> {
    prop_oneof![0..1i64 << 32, any::<i64>(), Just(i64::MIN), Just(i64::MAX)]
}

fn any_rule() -> impl Strategy<Value = Rule> {
    let yearly = (0..4, 0..14u8, 0..33u8, 0..8u8, -700_000..700_000);
    let yearly = yearly.prop_map(|(form, month, day, weekday, time)| {
        let day = match form {
            0 => Day::Date { month, day },
            1 => Day::OnOrAfter { month, day, weekday },
            2 => Day::OnOrBefore { month, day, weekday },
            _ => Day::OfYear(u16::from(month) * u16::from(day)),
        };
        Rule::Yearly { day, time }
    });
    prop_oneof![4 => yearly, 1 => any_second().prop_map(Rule::OnceLocal)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4096,
        rng_seed: RngSeed::Fixed(1993),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn arbitrary_bytes_in_a_zone_are_refused_or_make_a_consistent_one(
        bytes in prop::collection::vec(prop_oneof![any::<u8>(), b'+'..=b'>'], 0..12),
        start in 0..30usize,
        length in 0..30usize,
        second in any_second(),
    ) {
        let mut text = b"<-02>2<-01>,M3.5.0/-1,J300/0:30".to_vec();
        text.splice(start..(start + length).min(text.len()), bytes);
        if let Ok(zone) = String::from_utf8_lossy(&text).parse() {
            is_consistent(zone, second);
        }
    }

    #[test]
    fn any_daylight_settings_are_refused_or_make_a_consistent_zone(
        start in any_rule(),
        end in any_rule(),
        saving in -100_000..100_000,
        manual in any::<Option<bool>>(),
        second in any_second(),
    ) {
        let set = zone("MST7MDT").with_daylight_offset(saving);
        if let Ok(zone) = set.and_then(|z| z.with_daylight_start(start)?.with_daylight_end(end)) {
            let now = Instant::from_unix(second);
            let zone = manual.map_or(zone, |on| zone.with_daylight_status(on, now));
            prop_assert!(manual.is_none_or(|on| zone.is_daylight_at(now) == on));
            is_consistent(zone, second);
        }
    }
}
