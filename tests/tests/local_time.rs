//! Daylight saving in the kernel, with the RTC in UTC and in local time.

use syncclock::DateTime;
use syncclock_tests::{kernel, succeed, times};

const DENVER: &str = "tz MST7MDT,M3.2.0,M11.1.0\n";

/// Boots with `face` on the RTC, ten seconds before a transition. Returns UTC and local time five
/// seconds before it and five after, and then what is on the RTC's face, each to the second.
fn cross(config: &str, face: &str) -> Vec<String> {
    let script = "sleep 5.2\ntime\nsleep 10\ntime\nrtc utc\nrtc\n";
    let stdout = succeed(kernel().rtc(face).config(config).script(script));
    let shown = stdout.lines().filter_map(|line| {
        let time =
            ["UTC ", "Local ", "  rtc time"].iter().find_map(|label| line.strip_prefix(label))?;
        let name = time.split_whitespace().nth(1).map(|name| format!(" {name}"));
        Some(format!("{}{}", &time.trim()[11..19], name.unwrap_or_default()))
    });
    shown.collect()
}

const SPRING: [&str; 4] = ["08:59:55", "01:59:55 MST", "09:00:05", "03:00:05 MDT"];
const AUTUMN: [&str; 4] = ["07:59:55", "01:59:55 MDT", "08:00:05", "01:00:05 MST"];

#[test]
fn an_rtc_in_utc_runs_straight_through_the_start_of_daylight_saving() {
    assert_eq!(cross(DENVER, "2024-03-10T08:59:50"), [&SPRING[..], &["09:00:05"]].concat());
}

#[test]
fn an_rtc_in_utc_runs_straight_through_the_end_of_daylight_saving() {
    assert_eq!(cross(DENVER, "2024-11-03T07:59:50"), [&AUTUMN[..], &["08:00:05"]].concat());
}

#[test]
fn a_local_rtc_is_put_forward_at_the_start_of_daylight_saving() {
    let config = format!("{DENVER}rtc local\nrtc sync 3\n");
    assert_eq!(cross(&config, "2024-03-10T01:59:50"), [&SPRING[..], &["03:00:05"]].concat());
}

#[test]
fn a_local_rtc_is_put_back_at_the_end_of_daylight_saving() {
    let config = "rtc local\nrtc sync 3\nSET TIME ZONE = MST7MDT\n\
                  SET START OF DAYLIGHT SAVINGS TIME = (MARCH SUNDAY SECOND 2:00:00 AM)\n\
                  SET END OF DAYLIGHT SAVINGS TIME = NOVEMBER 3 2024 2:00:00 AM\n";
    assert_eq!(cross(config, "2024-11-03T01:59:50"), [&AUTUMN[..], &["01:00:05"]].concat());
}

#[test]
fn a_local_rtc_that_boots_in_the_repeated_hour_shows_its_first_occurrence() {
    let config = "tz CET-1CEST,M3.5.0,M10.5.0/3\nrtc local";
    let stdout = succeed(kernel().rtc("2024-10-27T02:30:00").config(config).script("time"));
    assert_eq!(times(&stdout)[0].time(), (0, 30, 0));
}

#[test]
fn a_local_rtc_gives_utc_to_the_millisecond_whatever_the_order_of_the_file() {
    let midnight = "2024-07-01T00:00:00Z".parse::<DateTime>().unwrap().to_instant();
    for config in ["tz JST-9\nrtc local", "rtc local\ntz JST-9", "SET Time Zone = JST-9\nrtc local"]
    {
        let script = "sleep 3\ntime\nrtc sync 3\nsleep 4\nrtc\n";
        let stdout = succeed(kernel().rtc("2024-07-01T09:00:00").config(config).script(script));
        assert_eq!((times(&stdout)[0].to_instant() - midnight).floor_secs(), 3, "{config}");

        let ahead =
            stdout.lines().rev().find_map(|line| line.strip_prefix("  rtc ahead by")).unwrap();
        let seconds: f64 = ahead.split_whitespace().next().unwrap().parse().unwrap();
        assert!(seconds.abs() < 1e-3, "{config}: {ahead}");
    }
}
