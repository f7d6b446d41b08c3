//! Time zones, alone and in a clock.

use syncclock::Instant;
use syncclock::zone::{Day, Rule, Zone, ZoneError, ZoneFields};

use crate::bench::{Bench, NOON, all_print, ms, near, s, utc};

const HOUR: i32 = 3600;

pub fn run() {
    let denver: Zone = "MST7MDT,M3.2.0,M11.1.0".parse().unwrap();
    answers(denver);
    settings(denver);
    refusals(denver);
    in_a_clock(denver);
}

fn answers(denver: Zone) {
    let (autumn, spring) = (utc("2024-11-03T08:00:00Z"), utc("2025-03-09T09:00:00Z"));
    assert_eq!((Zone::default(), Zone::UTC.offset_at(NOON)), (Zone::UTC, 0));
    assert_eq!(denver.to_string(), "MST7MDT");
    assert_eq!((denver.offset_at(NOON), denver.name_at(NOON)), (-6 * HOUR, "MDT"));
    assert!(denver.is_daylight_at(NOON) && !denver.is_daylight_at(autumn));
    assert_eq!(denver.next_transition(NOON), Some(autumn));
    assert_eq!(denver.to_local(NOON), utc("2024-07-01T06:00:00Z"));

    let repeated = utc("2024-11-03T01:30:00Z");
    assert_eq!(denver.to_utc(repeated), autumn - s(1800));
    assert_eq!(denver.to_utc_near(repeated, autumn + s(1800)), autumn + s(1800));

    let fields: ZoneFields = denver.fields(NOON);
    let (text, names): ([u8; 80], [u8; 2]) = (fields.timezone_string, fields.tzname);
    assert!(text.starts_with(b"MST7MDT\0") && text[names[1].into()..].starts_with(b"MDT\0"));
    assert!(fields.daylight && fields.daylight_on_off);
    assert_eq!((fields.timezone_offset, fields.daylight_offset), (7 * HOUR, HOUR));
    assert_eq!((fields.start_ds_time, fields.stop_ds_time), (Some(spring), Some(autumn)));
}

fn settings(denver: Zone) {
    let new_york = denver.with_time_zone("EST5EDT".parse().unwrap());
    assert_eq!(new_york.offset_at(NOON), -4 * HOUR);
    assert_eq!(denver.with_daylight_offset(1800).unwrap().offset_at(NOON), -7 * HOUR + 1800);
    assert!(!denver.with_daylight_status(false, NOON).is_daylight_at(NOON));

    let yearly = |day| Rule::Yearly { day, time: 2 * HOUR };
    let start = yearly(Day::OnOrAfter { month: 3, day: 8, weekday: 0 });
    for (end, expected) in [
        (yearly(Day::Date { month: 10, day: 1 }), "2024-10-01T08:00:00Z"),
        (yearly(Day::OnOrBefore { month: 10, day: 31, weekday: 0 }), "2024-10-27T08:00:00Z"),
        (yearly(Day::OfYear(274)), "2024-10-01T08:00:00Z"),
        (Rule::OnceLocal(1_727_748_000), "2024-10-01T08:00:00Z"),
        (Rule::OnceUtc(1_727_748_000), "2024-10-01T02:00:00Z"),
    ] {
        let zone = denver.with_daylight_start(start).unwrap().with_daylight_end(end).unwrap();
        assert_eq!(zone.daylight_rules(), (Some(start), Some(end)));
        assert_eq!(zone.next_transition(NOON), Some(utc(expected)));
    }
}

fn refusals(denver: Zone) {
    let start = |day, time| denver.with_daylight_start(Rule::Yearly { day, time });
    assert_eq!(start(Day::Date { month: 2, day: 30 }, 0), Err(ZoneError::Day));
    assert_eq!(start(Day::OfYear(1), 200 * HOUR), Err(ZoneError::Time));
    assert_eq!(denver.with_daylight_offset(25 * HOUR), Err(ZoneError::DaylightOffset));
    assert!(["", "MST99", "MST7MDT,?"].iter().all(|text| text.parse::<Zone>().is_err()));
    all_print(&[ZoneError::Name, ZoneError::NamesTooLong, ZoneError::Offset, ZoneError::Rules]);
}

fn in_a_clock(denver: Zone) {
    let clock = Bench::at(utc("2024-11-03T07:59:58Z"));
    clock.lock().set_zone(denver);
    assert_eq!(clock.lock().zone(), &denver);
    clock.run(1);
    assert_eq!(clock.reading().local().unwrap().time(), (1, 59, 59));
    assert!(clock.run(3).iter().any(|events| events.zone_changed));
    assert_eq!(clock.reading().local().unwrap().time(), (1, 0, 2));

    let before: Instant = clock.now();
    assert_eq!(clock.lock().set_zone_holding_local(Zone::UTC), Ok(s(-7 * 3600)));
    near(clock.now(), before - s(7 * 3600), ms(1));
}
