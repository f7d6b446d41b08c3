//! `tz` and NetWare's parameters.

use crate::Desk;

const DENVER: &str = "tz MST7MDT,M3.2.0,M11.1.0";

#[test]
fn tz_holds_utc() {
    let mut desk = Desk::new();
    assert!(desk.run(DENVER).contains("UTC is unchanged"));
    desk.shows("2024-07-01T12:00:00", "2024-07-01T06:00:00", "-06:00 MDT");
}

#[test]
fn each_set_parameter_holds_local_time_and_says_how_far_utc_moved() {
    let mut desk = Desk::new();
    for (line, moved, utc, zone) in [
        ("SET TIME ZONE = MST7MDT", "+7:00:00", "19:00", "-07:00 MST"),
        ("SET Daylight Savings Time Status = ON", "-1:00:00", "18:00", "-06:00 MDT"),
        ("SET Daylight Savings Time Offset = 0:30", "+0:30:00", "18:30", "-06:30 MDT"),
        ("SET Daylight Savings Time Status = OFF", "+0:30:00", "19:00", "-07:00 MST"),
    ] {
        assert!(desk.run(line).contains(&format!("UTC moved by {moved}")), "{line}");
        desk.shows(&format!("2024-07-01T{utc}:00"), "2024-07-01T12:00:00", zone);
    }
}

#[test]
fn new_time_with_daylight_status_leaves_utc_alone() {
    let mut desk = Desk::new();
    desk.run("tz MST7MDT\nSET New Time With Daylight Savings Time Status = ON");
    desk.shows("2024-07-01T12:00:00", "2024-07-01T06:00:00", "-06:00 MDT");
}

#[test]
fn set_clears_the_network_synchronized_flag_and_tz_does_not() {
    use syncclock::SyncFlags;
    let mut desk = Desk::new();
    desk.clock.lock(|it| it.set_sync_flags(SyncFlags::ACTIVE | SyncFlags::NETWORK_SYNCHRONIZED));
    desk.run("tz MST7MDT\nSET New Time With Daylight Savings Time Status = ON");
    assert_eq!(desk.field("status flags"), "0x0007 SYNCHRONIZED NETWORK_SYNCHRONIZED ACTIVE");
    desk.run("SET Time Zone = EST5EDT");
    assert_eq!(desk.field("status flags"), "0x0004 ACTIVE");
}

#[test]
fn every_form_of_daylight_date_names_the_right_day() {
    // 4 April 1993 was the first Sunday of its month, and the 25th the last.
    for (date, next) in [
        ("April 4 1993 2:0:0 am", "04T09"),
        ("1993-04-04 02:00", "04T09"),
        ("1993-04-04T02:00:00Z", "04T02"),
        ("(April 4 2:0:0 am)", "04T09"),
        ("(April Sunday First 2:0:0 am)", "04T09"),
        ("( apr sun third 12 am )", "18T07"),
        ("(April Sunday Last 2:0:0 am)", "25T09"),
        ("(April Sunday <= 24 2:0:0 am)", "18T09"),
        ("April Monday>=6 2:00 pm", "12T21"),
    ] {
        let mut desk = Desk::new();
        desk.run("set time 1993-01-01T00:00Z\ntz MST7MDT");
        desk.run(&format!("SET Start Of Daylight Savings Time = {date}"));
        assert_eq!(desk.field("next start"), "none", "nothing is scheduled until both are set");
        desk.run("SET End Of Daylight Savings Time = (October Sunday <= 31 2:0:0 am)");
        assert_eq!(desk.field("next start"), format!("1993-04-{next}:00:00Z"), "{date}");
        assert_eq!(desk.field("next end"), "1993-10-31T08:00:00Z");
    }
}

#[test]
fn a_daylight_offset_is_hours_minutes_and_seconds_or_a_number() {
    for (text, shown) in
        [("+1:00:00", "+1:00:00"), ("2", "+2:00:00"), ("1800", "+0:30:00"), ("-20min", "-0:20:00")]
    {
        let mut desk = Desk::new();
        desk.run(&format!("SET Daylight Savings Time Offset = {text}"));
        assert_eq!(desk.field("daylight offset"), shown);
    }
}

#[test]
fn a_transition_is_on_time_and_reschedules_itself() {
    let mut desk = Desk::new();
    desk.run(&format!("{DENVER}\nset time 2024-03-10 01:59:59\nsleep 0.999"));
    assert_eq!(desk.field("daylight status"), "off");
    desk.run("sleep 0.002");
    desk.shows("2024-03-10T09:00:00", "2024-03-10T03:00:00", "-06:00 MDT");
    assert_eq!(desk.field("next start"), "2025-03-09T09:00:00Z");
}

#[test]
fn a_skipped_or_repeated_time_is_explained() {
    let mut desk = Desk::new();
    assert!(desk.run(&format!("{DENVER}\nset time 2024-03-10 02:30")).contains("skips"));
    desk.shows("2024-03-10T09:30:00", "2024-03-10T03:30:00", "-06:00 MDT");
    assert!(desk.run("set time 2024-11-03 01:30").contains("repeats"));
    desk.shows("2024-11-03T07:30:00", "2024-11-03T01:30:00", "-06:00 MDT");
    desk.run("set time 2024-11-03 01:30-07:00");
    assert!(desk.run("SET Time Zone = MST7MDT").contains("UTC is unchanged"));
    desk.shows("2024-11-03T08:30:00", "2024-11-03T01:30:00", "-07:00 MST");
}

#[test]
fn a_local_rtc_gives_the_right_utc_whatever_the_order_of_the_file() {
    let netware = [
        "SET Time Zone = MST7MDT",
        "SET Start Of Daylight Savings Time = (March Sunday Second 2 am)",
        "SET End Of Daylight Savings Time = (November Sunday First 2 am)",
    ];
    for zone in
        [&[DENVER][..], &netware, &[netware[2], netware[1], netware[0]], &["tz JST-9", DENVER]]
    {
        for place in 0..=zone.len() {
            let (mut desk, mut lines) = (Desk::new(), zone.to_vec());
            lines.insert(place, "rtc local");
            desk.configure(lines.join("\n").as_bytes()).unwrap();
            desk.shows("2024-07-01T18:00:00", "2024-07-01T12:00:00", "-06:00 MDT");
        }
    }
}

#[test]
fn a_zone_that_may_not_be_what_was_meant_is_pointed_out() {
    for (line, warning) in [("tz MST7MDT", "No daylight saving"), ("tz UTC+2", "counts west")] {
        assert!(Desk::new().run(line).contains(warning));
        let mut out = String::new();
        syncclock_console::configure(line.as_bytes(), &mut Desk::new(), &mut out).unwrap();
        assert!(out.contains(warning), "{out}");
    }
    assert_eq!(Desk::new().run(DENVER).lines().count(), 1);
}

#[test]
fn a_zone_s_name_from_tzdata_is_answered_with_where_to_find_its_rule() {
    assert!(Desk::new().refuse("tz Europe/Paris").contains("/usr/share/zoneinfo"));
}
