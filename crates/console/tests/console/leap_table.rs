//! `leap table`, with the host's list.

use syncclock_console::Tzdata;

use crate::{Desk, host_file};

fn desk() -> Desk {
    Desk::with_host(&[Tzdata::LEAP_TABLE, "Europe/Paris"])
}

#[test]
fn the_table_is_off_until_it_is_asked_for() {
    let mut desk = desk();
    assert_eq!([desk.field("leap table"), desk.field("TAI offset")], ["off", "0 s"]);
    assert!(desk.run("leap table on").contains("valid until"));
    assert_eq!(desk.field("TAI offset"), "37 s");
    desk.run("leap table off\nset time 2000-01-01 0:00");
    assert_eq!([desk.field("leap table"), desk.field("TAI offset")], ["off", "37 s"]);
}

#[test]
fn a_listed_leap_is_taken_unasked_in_local_time_too() {
    let mut desk = desk();
    desk.run("tz Europe/Paris\nleap table on\nset time 2015-06-30T23:59:58Z");
    assert_eq!(desk.field("next leap"), "insert before 2015-07-01T00:00:00Z");
    desk.run("sleep 2.5");
    desk.shows("2015-06-30T23:59:60", "2015-07-01T01:59:60", "CEST");
    desk.run("sleep 11");
    assert_eq!([desk.field("leap state"), desk.field("TAI offset")], ["TIME_OK", "36 s"]);
}

#[test]
fn a_command_that_contradicts_the_table_is_refused_and_one_that_agrees_is_not() {
    let mut desk = desk();
    desk.run("leap table on\ntai 37\nleap none");
    assert!(desk.refuse("leap insert").contains("lists no leap for today"));
    assert!(desk.refuse("tai 36").contains("leap table off"));
    assert!(desk.run("set time 2016-12-31T00:00Z\nleap insert").contains("will be inserted"));
    assert!(desk.refuse("leap none").contains("leap table off"));
    assert!(desk.run("leap table off").contains("TIME_OK"));
}

#[test]
fn an_expired_table_says_so_and_leaves_the_leaps_to_others() {
    let mut desk = desk();
    desk.run("set time 2099-12-31T23:59:59Z");
    assert!(desk.run("leap table on").contains("expired at"));
    let before = desk.clock.lock(|it| it.tai_offset());
    desk.run("leap insert\nsleep 3");
    assert!(before >= 37 && desk.clock.lock(|it| it.tai_offset()) == before + 1);
}

#[test]
fn a_change_of_zone_that_moves_utc_across_a_leap_moves_the_tai_offset() {
    let mut desk = desk();
    desk.run("leap table on\nset time 2017-01-01 0:30\nSET Time Zone = Europe/Paris");
    assert_eq!([desk.field("leap state"), desk.field("TAI offset")], ["TIME_INS", "36 s"]);
}

#[test]
fn a_table_that_is_missing_or_edited_is_refused() {
    assert!(Desk::new().refuse("leap table on").contains("there is no leap table"));
    let list = String::from_utf8(host_file(Tzdata::LEAP_TABLE)).unwrap();
    let edited = list.replace("3644697600", "3644784000").into_bytes();
    let mut desk = Desk::with(&[(Tzdata::LEAP_TABLE, edited)]);
    assert!(desk.refuse("leap table on").contains("does not match its hash"));
}
