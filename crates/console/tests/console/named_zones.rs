//! Zones by name, from the host's files. Each date here is in the past, so no edition changes it.

use syncclock_console::Tzdata;

use crate::{Desk, host_file};

fn desk() -> Desk {
    Desk::with_host(&[
        "Africa/Casablanca",
        "America/Argentina/Buenos_Aires",
        "America/New_York",
        "America/Port-au-Prince",
        "Antarctica/Davis",
        "Asia/Kolkata",
        "EST5EDT",
        "Etc/GMT+5",
        "Europe/Moscow",
        "Europe/Paris",
        "Europe/Prague",
        "Japan",
    ])
}

#[test]
fn a_zone_is_found_however_its_name_is_typed() {
    for (text, name, local, zone) in [
        ("Europe/Paris", "Europe/Paris", "14:00", "+02:00 CEST"),
        ("= \"europe/paris\"", "Europe/Paris", "14:00", "+02:00 CEST"),
        (":/usr/share/zoneinfo/Europe/Paris", "Europe/Paris", "14:00", "+02:00 CEST"),
        ("America/New York", "America/New_York", "08:00", "-04:00 EDT"),
        ("America/Port-au-Prince", "America/Port-au-Prince", "08:00", "-04:00 EDT"),
        ("Etc/GMT+5", "Etc/GMT+5", "07:00", "-05:00 -05"),
        ("JAPAN", "Japan", "21:00", "+09:00 JST"),
    ] {
        let mut desk = desk();
        desk.run(&format!("tz {text}"));
        desk.shows("2024-07-01T12:00:00", &format!("2024-07-01T{local}:00"), zone);
        assert!(desk.run("time").contains(&format!("Zone   {name} (")), "{text}");
    }
}

#[test]
fn a_rule_stays_a_rule_though_a_file_has_its_name() {
    let mut desk = desk();
    assert!(desk.run("tz Europe/Paris\ntz EST5EDT").contains("No daylight saving is scheduled"));
    assert_eq!(desk.field("time zone"), "EST5EDT, now EST");
}

#[test]
fn an_unknown_name_gets_the_nearest() {
    for (text, advice) in [
        ("Europe/Pairs", "nearest: Europe/Paris"),
        ("Paris", "nearest: Europe/Paris"),
        ("Eurpoe/Prag", "nearest: Europe/Prague"),
        ("America/Buenos Aires", "nearest: America/Argentina/Buenos_Aires"),
        ("NewYork", "nearest: America/New_York"),
        ("Europe/", "nearest: Europe/Paris, Europe/Moscow, Europe/Prague"),
        ("Mars/Olympus_Mons", "give a name such as Europe/Paris, or a rule such as JST-9"),
    ] {
        assert_eq!(
            desk().refuse(&format!("tz {text}")),
            format!("there is no zone `{text}`; {advice}")
        );
    }
    assert!(desk().refuse("tz MST25").contains("hours west of UTC"));
    assert!(desk().refuse(&format!("tz {}", "é/".repeat(300))).starts_with("there is no zone"));
}

#[test]
fn a_host_that_has_only_its_own_zone_is_told_to_install_tzdata() {
    let mut desk = Desk::with(&[("localtime", host_file("Japan"))]);
    assert!(desk.run("tz localtime").contains("JST"));
    assert!(desk.refuse("tz Europe/Paris").contains("install tzdata"));
}

#[test]
fn a_damaged_file_is_refused_with_its_cause() {
    let paris = host_file("Europe/Paris");
    let mut desk =
        Desk::with(&[("Cut", paris[..paris.len() / 2].into()), ("Text", b"CET-1".into())]);
    assert!(desk.refuse("tz Cut").contains("cut short"));
    assert!(desk.refuse("tz Text").contains("does not begin with `TZif`"));
}

#[test]
fn a_listed_transition_happens_on_time() {
    let mut desk = desk();
    desk.run("tz Africa/Casablanca\nset time 2024-03-10T01:59:59Z\nsleep 0.999");
    desk.shows("2024-03-10T01:59:59", "2024-03-10T02:59:59", "+01:00 +01");
    desk.run("sleep 0.002");
    desk.shows("2024-03-10T02:00:00", "2024-03-10T02:00:00", "+00:00 +00");
    assert!(desk.run("time").contains("until 2024-04-14T02:00:00Z"));
    assert!(desk.run("set time 2024-04-14 02:30").contains("skips"));
}

#[test]
fn a_past_date_has_the_offset_and_the_abbreviation_of_its_day() {
    let mut desk = desk();
    desk.run("tz Europe/Moscow\nset time Sun Jul  1 12:00:00 MSK 2012");
    desk.shows("2012-07-01T08:00:00", "2012-07-01T12:00:00", "+04:00 MSK");
    desk.run("set time Thu Jul  1 12:00:00 MSD 2010");
    assert_eq!(desk.field("time zone offset"), "-10800 s west of UTC");
    assert_eq!(desk.field("next end"), "2010-10-30T23:00:00Z");
    assert!(desk.run("set time 2014-10-26 01:30").contains("repeats"));
}

#[test]
fn netwares_parameters_hold_local_time_in_a_named_zone() {
    let mut desk = desk();
    assert!(desk.run("SET Time Zone = Europe/Paris").contains("UTC moved by -2:00:00"));
    assert!(desk.run("SET Daylight Savings Time Status = off").contains("UTC moved by +1:00:00"));
    desk.shows("2024-07-01T11:00:00", "2024-07-01T12:00:00", "+01:00 CET");
    assert!(
        desk.run("time").contains("Paris (CET-1CEST), daylight saving off until 2025-03-30T01")
    );

    assert!(desk.run("SET Daylight Savings Time Offset = 2").contains("not its file's dates"));
    assert_eq!(desk.field("time zone"), "CET-1CEST, now CET");
    desk.run("tz America/New_York\nSET Time Zone = MST7MDT");
    desk.shows("2024-07-01T13:00:00", "2024-07-01T07:00:00", "-06:00 MDT");
}

#[test]
fn a_local_rtc_gives_the_right_utc_in_a_named_zone_in_either_order() {
    for file in ["tz Asia/Kolkata\nrtc local", "rtc local\ntz Asia/Kolkata"] {
        let mut desk = desk();
        desk.configure(file.as_bytes()).unwrap();
        desk.shows("2024-07-01T06:30:00", "2024-07-01T12:00:00", "+05:30 IST");
    }
}

#[test]
fn a_file_that_fails_later_leaves_the_zones_name() {
    let mut desk = desk();
    desk.run("tz Japan");
    assert!(desk.configure(b"tz Europe/Paris\ntz Paris").is_err());
    assert_eq!(desk.field("time zone"), "Japan (JST-9), now JST");
}

#[test]
fn an_archive_leaves_what_follows_it_and_survives_being_cut_anywhere() {
    let (mut archive, tokyo) = (Vec::new(), host_file("Asia/Tokyo"));
    Tzdata::pack([("Asia/Tokyo Japan", &tokyo[..])], &mut archive);
    let (length, bytes) = (archive.len(), &*[&archive[..], b"tai 9"].concat().leak());
    assert_eq!(Tzdata::split(bytes).1, b"tai 9");
    assert_eq!(Tzdata::split(b"tai 9").1, b"tai 9");
    for cut in 0..length {
        let mut desk = Desk { tzdata: Tzdata::split(&bytes[..cut]).0, ..Desk::new() };
        assert_eq!(desk.try_run("tz Japan").is_ok(), cut == length - 1);
    }
}
