//! The leap table: reading it, and a clock that follows it.

use proptest::prelude::*;
use syncclock::{
    Instant, Leap, LeapMode, LeapTable, LeapTableError, Request, Source, Span, State, Status,
};

use crate::machine::{HZ_100, Machine, PIT, TIMERS, assert_near, seeded, utc};

const DAY: f64 = 86_400.0;

fn host_file(name: &str) -> String {
    std::fs::read_to_string(format!("/usr/share/zoneinfo/{name}")).expect("the tests need tzdata")
}

fn parse(text: impl Into<String>) -> Result<LeapTable, LeapTableError> {
    LeapTable::parse(text.into().into_bytes().leak())
}

/// A list with its hash.
fn list(expires: &str, entries: &[(&str, i32)]) -> String {
    let ntp = |day: &str| utc(&format!("{day}T00:00:00Z")).unix_seconds() + 2_208_988_800;
    let lines: String = entries.iter().map(|(day, tai)| format!("{}\t{tai}\n", ntp(day))).collect();
    let text = format!("#@\t{}\n{lines}", ntp(expires));
    let digest = sha1_smol::Sha1::from(text.replace(|c: char| !c.is_ascii_digit(), "")).digest();
    let hex = digest.to_string();
    // As some editions do, it leaves out the leading zeros of each word.
    let words = [0, 8, 16, 24, 32].map(|at| hex[at..at + 8].trim_start_matches('0'));
    format!("{text}#h {}\n", words.join(" "))
}

/// The last two real leaps, and a deletion that never was.
const ENTRIES: [(&str, i32); 4] =
    [("2012-07-01", 35), ("2015-07-01", 36), ("2017-01-01", 37), ("2019-07-01", 36)];

fn table() -> LeapTable {
    parse(list("2020-06-28", &ENTRIES)).unwrap()
}

fn following(machine: Machine, mode: LeapMode) -> Machine {
    machine.lock().set_leap_table(Some(table()));
    machine.lock().set_leap_mode(mode).unwrap();
    machine
}

fn at(time: &str) -> Machine {
    following(Machine::at(HZ_100, time), LeapMode::Repeat)
}

fn state(machine: &Machine) -> (State, i32) {
    (machine.reading().leap_state(), machine.reading().tai_offset())
}

#[test]
fn the_hosts_list_has_the_leaps_that_tzdata_gives_in_its_other_form() {
    let table = parse(host_file("leap-seconds.list")).unwrap();
    let (mut time, mut offset) = (Instant::EPOCH, 10);
    for line in host_file("leapseconds").lines().filter(|line| line.starts_with("Leap")) {
        let [_, year, month, day, _, sign, _] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let month = if month == "Jun" { "06" } else { "12" };
        let (last, leap) =
            (utc(&format!("{year}-{month}-{day}T23:59:59Z")), table.next_leap(time).unwrap());
        assert_eq!((leap.midnight, leap.kind == Leap::Insert), (last + Span::SECOND, sign == "+"));
        assert_eq!(table.tai_offset_at(last), offset);
        (time, offset) = (leap.midnight, offset + if sign == "+" { 1 } else { -1 });
        assert_eq!(table.tai_offset_at(time), offset);
    }
    assert!(time >= utc("2017-01-01T00:00:00Z") && table.expires() > time);
    assert_eq!(table.next_leap(time), None);
}

#[test]
fn a_list_means_the_same_however_it_was_saved() {
    let text = host_file("leap-seconds.list");
    let expires = parse(&text).unwrap().expires();
    for saved in [
        text.replace('\n', "\r\n"),
        format!("\u{feff}{text}"),
        text.replace('\t', "   "),
        text.trim_end().into(),
    ] {
        let table = parse(saved).unwrap();
        assert_eq!(table.expires(), expires);
        assert_eq!(table.tai_offset_at(utc("2016-01-01T00:00:00Z")), 36);
    }
}

#[test]
fn a_damaged_list_is_refused_with_its_cause() {
    use LeapTableError::*;
    let good = list("2020-06-28", &ENTRIES);
    for (text, cause) in [
        (good.replace("3644697600", "3644784000"), WrongHash),
        (good.replace("#@\t38", "#@\t39"), WrongHash),
        (good.replace("#h", "# "), NoHash),
        (good.replace("#@", "# "), Incomplete),
        (String::new(), Incomplete),
        (list("2018-01-01", &ENTRIES), Incomplete),
        ("<html>".into(), Syntax { line: 1 }),
        (good.replace("3644697600", "3644697601"), Syntax { line: 3 }),
        (good.replace("3644697600", &"9".repeat(30)), Syntax { line: 3 }),
        (list("2020-06-28", &[ENTRIES[0], ENTRIES[2]]), Sequence { line: 3 }),
        (list("2020-06-28", &[ENTRIES[1], ENTRIES[0]]), Sequence { line: 3 }),
    ] {
        assert_eq!(parse(&text), Err(cause), "{text}");
    }
    for length in 0..good.len() - 1 {
        assert!(parse(&good[..length]).is_err(), "{length}");
    }
}

#[test]
fn a_listed_leap_is_announced_for_its_day_taken_and_withdrawn() {
    for timer in TIMERS {
        let machine = following(Machine::at(timer, "2016-12-30T23:59:59Z"), LeapMode::Repeat);
        assert_eq!(state(&machine), (State::Ok, 36));
        machine.run(1.5);
        assert_eq!(state(&machine), (State::Insert, 36));
        machine.run_tickless(DAY);
        assert_eq!((&machine.shows()[..8], state(&machine)), ("23:59:60", (State::InProgress, 37)));
        let leaps: Vec<_> = machine.run(5.0).iter().filter_map(|events| events.leap).collect();
        assert_eq!((leaps, state(&machine)), (vec![Leap::Insert], (State::Wait, 37)));
        machine.run(6.0);
        assert_eq!(state(&machine), (State::Ok, 37));
        assert!(!machine.lock().status().contains(Status::INS));
    }
}

#[test]
fn a_tickless_clock_takes_every_listed_leap_in_every_mode_and_tai_runs_straight() {
    for mode in [LeapMode::Repeat, LeapMode::Hold, LeapMode::Smear] {
        let machine = following(Machine::at(PIT, "2015-01-01T00:00:00Z"), mode);
        let (tai, mut leaps) = (machine.tai() - machine.monotonic(), Vec::new());
        for _ in 0..2000 {
            leaps.extend(machine.run_tickless(DAY).iter().filter_map(|events| events.leap));
            assert_near(machine.tai() - machine.monotonic() - tai, 0.0, 1e-9);
        }
        assert_eq!(leaps, [Leap::Insert, Leap::Insert, Leap::Delete]);
        assert_near(machine.now() - utc("2020-06-22T23:59:59Z"), 0.0, 1e-6);
        assert_eq!((state(&machine), machine.lock().leaps_taken()), ((State::Ok, 36), 1));
    }
}

#[test]
fn a_smear_starts_at_noon_though_nothing_else_wakes_the_clock() {
    let machine = following(Machine::at(PIT, "2016-12-01T00:00:00Z"), LeapMode::Smear);
    machine.run_tickless(30.75 * DAY);
    assert_near(machine.now() - utc("2016-12-31T18:00:00Z"), -0.25, 1e-4);
}

#[test]
fn leaps_that_pass_in_a_suspend_or_between_two_ticks_take_place() {
    let machine = at("2015-06-01T00:00:00Z");
    machine.lock().resume(utc("2018-01-01T00:00:02Z") - machine.now()).unwrap();
    assert_eq!((machine.now(), state(&machine)), (utc("2018-01-01T00:00:00Z"), (State::Ok, 37)));
    assert_eq!(machine.hardclock().leap, Some(Leap::Insert));

    let machine = at("2016-12-29T00:00:00Z");
    machine.stall(3.0 * DAY + 0.5);
    machine.hardclock();
    assert_eq!(&machine.shows()[..8], "23:59:60");
}

#[test]
fn a_valid_table_overrules_a_false_warning_a_withdrawal_and_an_offset() {
    let machine = at("2017-06-30T23:59:58Z");
    machine.lock().announce_leap(Some(Leap::Insert));
    machine.lock().set_tai_offset(5);
    machine.lock().set_status(Status::PLL | Status::DEL);
    assert_eq!((state(&machine), machine.lock().status()), ((State::Ok, 37), Status::PLL));
    machine.run(2.5);
    assert_eq!(&machine.shows()[..8], "00:00:00");

    let machine = at("2016-12-31T23:59:58Z");
    machine.lock().announce_leap(Some(Leap::Delete));
    machine.lock().set_status(Status::PLL);
    machine.run(2.5);
    machine.lock().set_tai_offset(5);
    assert_eq!((&machine.shows()[..8], state(&machine)), ("23:59:60", (State::InProgress, 37)));

    // A source that is late to withdraw its warning, or repeats it, brings no second leap.
    machine.run(2.0);
    machine.lock().announce_leap(None);
    machine.lock().announce_leap(Some(Leap::Insert));
    machine.run_tickless(2.0 * DAY);
    assert_eq!(state(&machine), (State::Ok, 37));
}

#[cfg(feature = "discipline")]
#[test]
fn a_receivers_false_warning_is_overruled_and_its_silence_too() {
    for (day, warning, inserted) in [("2017-06-30", Some(Leap::Insert), 0), ("2016-12-31", None, 1)]
    {
        let machine = at(&format!("{day}T23:59:30.5Z"));
        let (start, steps) = (machine.now(), machine.lock().steps());
        machine.lock().use_external_clock(true);
        for second in 1..=60 {
            machine.run(1.0);
            let time = start + Span::from_secs(second - if second < 30 { 0 } else { inserted });
            let (stamp, timecode) = (machine.stamp(), syncclock::Timecode::Utc(time));
            machine.lock().announce_leap(warning);
            machine.lock().external_timecode(timecode, stamp, Span::from_millis(1)).unwrap();
            assert_near(machine.now() - time, 0.0, 1e-6);
        }
        assert_eq!(machine.lock().steps(), steps);
        assert_eq!(state(&machine).1, 37);
    }
}

#[test]
fn a_source_may_not_step_to_within_three_seconds_of_a_listed_leap() {
    let refused = Err(syncclock::Error::NearLeap);
    for (target, source, result) in [
        ("2016-12-31T23:59:56.9Z", Source::Network, Ok(())),
        ("2016-12-31T23:59:57.1Z", Source::Network, refused),
        ("2017-01-01T00:00:02.9Z", Source::External, refused),
        ("2017-01-01T00:00:03.1Z", Source::External, Ok(())),
        ("2016-12-31T23:59:59.5Z", Source::Rtc, Ok(())),
        ("2017-06-30T23:59:59.5Z", Source::Network, Ok(())),
    ] {
        let machine = at("2016-03-01T00:00:00Z");
        let step = Request::Step(utc(target) - machine.now());
        assert_eq!(machine.lock().request(source, step), result, "{target}");
    }
}

#[test]
fn from_the_expiry_on_sources_decide() {
    let machine = at("2020-06-27T23:59:59Z");
    machine.lock().announce_leap(Some(Leap::Insert));
    assert_eq!(state(&machine), (State::Ok, 36));
    machine.run_tickless(2.5 * DAY);
    machine.lock().announce_leap(Some(Leap::Insert));
    machine.run_tickless(DAY);
    assert_eq!(state(&machine), (State::Wait, 37));

    // What it has learned since outlasts a step, and the same table being given again.
    machine.lock().step(Span::from_secs(5)).unwrap();
    machine.lock().set_leap_table(Some(table()));
    assert_eq!(state(&machine).1, 37);
    assert_eq!(state(&at("2030-01-01T00:00:00Z")), (State::Ok, 36));
}

#[test]
fn a_table_that_expires_with_its_last_leap_still_withdraws_it() {
    let machine = Machine::at(HZ_100, "2016-12-31T23:59:59Z");
    machine.lock().set_leap_table(parse(list("2017-01-01", &ENTRIES[..3])).ok());
    machine.run(15.0);
    assert_eq!(state(&machine), (State::Ok, 37));
}

#[test]
fn taking_the_table_away_withdraws_its_leap_and_keeps_its_offset() {
    let machine = at("2016-12-31T12:00:00Z");
    machine.lock().set_leap_table(None);
    assert_eq!((state(&machine), machine.lock().leap_table()), ((State::Ok, 36), None));
}

#[test]
fn a_step_back_into_a_smear_has_its_leap_to_come_again() {
    let machine = following(Machine::at(PIT, "2016-12-31T00:00:00Z"), LeapMode::Smear);
    machine.run_tickless(DAY + 60.0);
    let (shown, tai, back) = (machine.now(), machine.tai(), Span::from_secs(120));
    machine.lock().step(-back).unwrap();
    assert_eq!((machine.now(), machine.tai()), (shown - back, tai - back));
    assert_eq!(state(&machine), (State::Insert, 36));
    machine.run_tickless(DAY + 120.0);
    assert_near(machine.now() - utc("2017-01-02T00:00:59Z"), 0.0, 1e-6);
}

/// A time within two days of a leap or the expiry, and often within seconds.
fn any_time() -> impl Strategy<Value = Instant> {
    let days = ["2015-07-01", "2017-01-01", "2019-07-01", "2020-06-28"];
    let millis = prop_oneof![-3000..3000i64, -172_800_000..172_800_000i64];
    (prop::sample::select(days.to_vec()), millis)
        .prop_map(|(day, millis)| utc(&format!("{day}T00:00:00Z")) + Span::from_millis(millis))
}

proptest! {
    #![proptest_config(seeded(1024))]

    #[test]
    fn a_damaged_list_is_refused_or_means_what_it_did(at in 0..130usize, bytes in any::<[u8; 2]>()) {
        let mut text = list("2020-06-28", &ENTRIES).into_bytes();
        let at = at % text.len();
        text.splice(at..=at, bytes.into_iter().take(usize::from(bytes[1] % 3)));
        if let Ok(damaged) = LeapTable::parse(text.leak()) {
            prop_assert_eq!(damaged.expires(), table().expires());
            for (day, offset) in ENTRIES {
                prop_assert_eq!(damaged.tai_offset_at(utc(&format!("{day}T00:00:00Z"))), offset);
            }
        }
    }

    #[test]
    fn whatever_happens_the_offset_is_the_listed_one_and_only_a_listed_leap_is_armed(
        mode in prop::sample::select(vec![LeapMode::Repeat, LeapMode::Hold, LeapMode::Smear]),
        moves in prop::collection::vec((0..7, any_time(), prop_oneof![0.0..3.0, 0.0..2.0 * DAY]), 1..12),
    ) {
        let machine = following(Machine::at(PIT, "2016-12-31T23:59:58Z"), mode);
        for (kind, time, wait) in moves {
            let offset = time - machine.now();
            match kind {
                0 => machine.lock().set_time(time).unwrap(),
                1 => machine.lock().step(offset).unwrap(),
                2 => {
                    let stepped = machine.lock().request(Source::Network, Request::Step(offset));
                    prop_assert!(matches!(stepped, Ok(()) | Err(syncclock::Error::NearLeap)));
                }
                3 => machine.lock().resume(offset.max(Span::ZERO)).unwrap(),
                4 => machine.lock().announce_leap(Some(Leap::Insert)),
                5 => machine.lock().announce_leap(None),
                _ => machine.lock().set_leap_table(Some(table())),
            }
            for wait in [0.0, wait] {
                machine.run_tickless(wait);
                let (now, (state, tai)) = (machine.stamp().utc, state(&machine));
                let day = &now.to_string()[..10];
                let in_leap = machine.tai() - Span::from_secs(tai.into()) == now
                    && now.to_string()[11..].starts_with("23:59:59")
                    && matches!(state, State::InProgress | State::Wait);
                if day < "2020-06-28" && !in_leap {
                    let listed = ENTRIES.iter().rfind(|(from, _)| *from <= day).unwrap().1;
                    let armed = match day {
                        "2015-06-30" | "2016-12-31" => Some(State::Insert),
                        "2019-06-30" => Some(State::Delete),
                        _ => None,
                    };
                    let found = Some(state).filter(|it| matches!(it, State::Insert | State::Delete));
                    prop_assert_eq!((tai, found), (listed, armed), "at {}", now);
                }
            }
        }
    }
}

#[test]
fn a_resume_past_thousands_of_leaps_costs_about_as_much_as_reading_them() {
    // A leap at the start of each year from 2001 to 4801, and one more insertion than deletions.
    let days: Vec<_> = (2000..=4801).map(|year| format!("{year}-01-01")).collect();
    let entries: Vec<_> = days.iter().zip(0..).map(|(day, n)| (&day[..], 32 + n % 2)).collect();
    let text = list("4900-01-01", &entries);
    let (from, to) = ("2000-06-01T00:00:00Z", utc("4801-06-01T00:00:00Z"));
    let ratios = [(); 5].map(|()| {
        let (machine, began) = (Machine::at(HZ_100, from), std::time::Instant::now());
        let table = parse(text.clone()).unwrap();
        let reading = began.elapsed();
        machine.lock().set_leap_table(Some(table));
        let began = std::time::Instant::now();
        machine.lock().resume(to - utc(from)).unwrap();
        let resuming = began.elapsed();
        assert_near(machine.reading().utc() - to, -1.0, 1e-3);
        assert_eq!(state(&machine), (State::Ok, 33));
        println!("read in {reading:?}, and resumed in {resuming:?}");
        resuming.div_duration_f64(reading)
    });
    // Starting from the top for each leap would read the table 1,400 times.
    assert!(ratios.iter().any(|&ratio| ratio < 20.0), "{ratios:?}");
}
