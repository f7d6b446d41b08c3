//! Zone files, against the C library and `jiff`, and damaged.
#![cfg(all(feature = "zones", unix))]

use std::ffi::CStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use jiff::{Timestamp, tz::TimeZone};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use syncclock::Instant;
use syncclock::zone::{FileError, Zone, ZoneError};

const ZONEINFO: &str = "/usr/share/zoneinfo";
const HOUR: i32 = 3600;
const YEAR: i64 = 31_556_952;

fn read(path: impl AsRef<Path>) -> &'static [u8] {
    fs::read(Path::new(ZONEINFO).join(path)).expect("the tests need tzdata").leak()
}

fn load(path: &Path) -> Zone {
    Zone::from_tzif(read(path)).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// Every zone under `directory` that is not a link to another.
fn zones(directory: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory).unwrap().map(Result::unwrap);
    let named = entries.filter(|it| it.file_name().as_encoded_bytes()[0].is_ascii_uppercase());
    let found = named.flat_map(|entry| match entry.file_type().unwrap() {
        kind if kind.is_dir() => zones(&entry.path()),
        kind if kind.is_file() && read(entry.path()).starts_with(b"TZif") => vec![entry.path()],
        _ => vec![],
    });
    found.collect()
}

/// The zone's transitions from 1800 to 2100.
fn transitions(zone: &Zone) -> Vec<i64> {
    let walk = std::iter::successors(Some(Instant::from_unix(-170 * YEAR)), |&at| {
        zone.next_transition(at)
    });
    walk.skip(1).map(Instant::unix_seconds).take_while(|&second| second < 130 * YEAR).collect()
}

/// Compares the offset, the name and the daylight flag with `localtime_r`'s on both sides of each
/// transition, and every `stride` days from 1970 to 2100.
fn agrees_with_the_c_library(path: &Path, stride: usize) {
    unsafe extern "C" {
        fn tzset();
    }
    // SAFETY: one test alone calls this, and no other calls C code that reads the environment.
    unsafe {
        env::set_var("TZ", path);
        tzset();
    }
    let zone = load(path);
    let edges = transitions(&zone).into_iter().flat_map(|second| [second - 1, second]);
    for second in edges.chain((0..130 * YEAR).step_by(stride * 86_400)) {
        // SAFETY: zero is a valid `tm`, and the call fills it in with a name that outlives it.
        let expected = unsafe {
            let mut tm = std::mem::zeroed();
            assert!(!libc::localtime_r(&second, &mut tm).is_null());
            (tm.tm_gmtoff as i32, CStr::from_ptr(tm.tm_zone).to_str().unwrap(), tm.tm_isdst > 0)
        };
        let utc = Instant::from_unix(second);
        let found = (zone.offset_at(utc), zone.name_at(utc), zone.is_daylight_at(utc));
        assert_eq!(found, expected, "{} at {utc}", path.display());
    }
}

#[test]
fn every_zone_of_tzdata_agrees_with_the_c_library() {
    let installed = zones(Path::new(ZONEINFO));
    assert!(installed.len() > 300);
    installed.iter().for_each(|path| agrees_with_the_c_library(path, 29));

    // Debian's files list transitions up to 2037. Other systems' leave them to the closing rule.
    let slim = Path::new(env!("CARGO_TARGET_TMPDIR")).join("slim");
    let mut zic = Command::new("/usr/sbin/zic");
    zic.args(["-b", "slim", "-d"]).arg(&slim).arg(Path::new(ZONEINFO).join("tzdata.zi"));
    assert!(zic.status().unwrap().success());
    assert!(zones(&slim).len() >= installed.len());
    zones(&slim).iter().for_each(|path| agrees_with_the_c_library(path, 173));
}

#[test]
fn every_zone_has_the_transitions_and_the_way_back_to_utc_that_jiff_finds() {
    let stamp = |second| Timestamp::from_second(second).unwrap();
    for path in zones(Path::new(ZONEINFO)) {
        let (ours, theirs) = (load(&path), TimeZone::tzif("", read(&path)).unwrap());
        let shown = |second| {
            let info = theirs.to_offset_info(stamp(second));
            (info.offset().seconds(), info.dst())
        };
        let listed = theirs.following(stamp(-170 * YEAR)).map(|it| it.timestamp().as_second());
        let changes =
            listed.take_while(|&at| at < 130 * YEAR).filter(|&at| shown(at - 1) != shown(at));
        assert_eq!(transitions(&ours), changes.collect::<Vec<_>>(), "{}", path.display());

        for at in transitions(&ours).into_iter().filter(|&at| at < 70 * YEAR) {
            is_consistent(&ours, at - 1);
            is_consistent(&ours, at);
            for offset in [shown(at - 1).0, shown(at).0] {
                for wall in [-1, 0].map(|nudge| at + i64::from(offset) + nudge) {
                    let expected = theirs.to_timestamp(TimeZone::UTC.to_datetime(stamp(wall)));
                    let found = ours.to_utc(Instant::from_unix(wall)).unix_seconds();
                    assert_eq!(found, expected.unwrap().as_second(), "{}", path.display());
                }
            }
        }
    }
}

/// NetWare's fields add up to the offset, and local time leads back to UTC.
fn is_consistent(zone: &Zone, second: i64) {
    let utc = Instant::from_unix(second);
    let fields = zone.fields(utc);
    let saving = fields.daylight_offset * i32::from(fields.daylight_on_off);
    assert_eq!(zone.offset_at(utc), saving - fields.timezone_offset, "{zone} at {utc}");
    assert_eq!(zone.to_utc_near(zone.to_local(utc), utc), utc, "{zone}");
    let next = if fields.daylight_on_off { fields.stop_ds_time } else { fields.start_ds_time };
    assert!(next.is_none_or(|at| at > utc && zone.is_daylight_at(at) != fields.daylight_on_off));
}

/// A file made of its parts. It moves from AAA to daylight time and back, an hour east of UTC.
#[derive(Clone)]
struct File {
    version: u8,
    transitions: Vec<(i64, u8)>,
    types: Vec<(i32, u8, u8)>,
    names: &'static [u8],
    rule: &'static str,
}

impl File {
    fn new() -> Self {
        Self {
            version: b'4',
            transitions: vec![(YEAR, 1), (2 * YEAR, 0)],
            types: vec![(HOUR, 0, 0), (2 * HOUR, 1, 4)],
            names: b"AAA\0BBB\0",
            rule: "AAA-1CCC,J100,J200",
        }
    }

    fn block(&self, width: usize) -> Vec<u8> {
        let mut bytes = [&b"TZif"[..], &[self.version], &[0; 27]].concat();
        let counts = [self.transitions.len(), self.types.len(), self.names.len()];
        bytes.extend(counts.iter().flat_map(|&count| (count as u32).to_be_bytes()));
        bytes.extend(
            self.transitions.iter().flat_map(|it| it.0.to_be_bytes()[8 - width..].to_vec()),
        );
        bytes.extend(self.transitions.iter().map(|it| it.1));
        for &(offset, daylight, name) in &self.types {
            bytes.extend(offset.to_be_bytes().into_iter().chain([daylight, name]));
        }
        [&bytes, self.names].concat()
    }

    fn load(&self) -> Result<Zone, ZoneError> {
        let second = [self.block(8), format!("\n{}\n", self.rule).into()].concat();
        Zone::from_tzif(
            [self.block(4), if self.version == 0 { vec![] } else { second }].concat().leak(),
        )
    }
}

fn names(zone: &Zone) -> [&str; 4] {
    [0, 2, 4, 5].map(|halves| zone.name_at(Instant::from_unix(halves * YEAR / 2)))
}

#[test]
fn the_closing_rule_takes_over_and_without_one_the_last_period_lasts() {
    assert_eq!(names(&File::new().load().unwrap()), ["AAA", "BBB", "AAA", "CCC"]);
    for file in [File { version: 0, ..File::new() }, File { rule: "", ..File::new() }] {
        let zone = file.load().unwrap();
        assert_eq!(names(&zone), ["AAA", "BBB", "AAA", "AAA"]);
        assert_eq!(zone.offset_at(Instant::from_unix(i64::MAX)), HOUR);
        assert_eq!(zone.to_string(), "<AAA>-01:00:00");
    }
    let rule_alone = File { transitions: vec![], ..File::new() }.load();
    assert_eq!(rule_alone, File::new().rule.parse());
}

#[test]
fn a_status_set_by_hand_holds_until_the_next_listed_transition() {
    let zone = File::new().load().unwrap();
    let early = zone.with_daylight_status(true, Instant::EPOCH);
    assert_eq!(names(&early), ["BBB", "BBB", "AAA", "CCC"]);
    assert_eq!(early.next_transition(Instant::EPOCH), Some(Instant::from_unix(2 * YEAR)));
    let never = zone.with_daylight_status(false, Instant::from_unix(YEAR));
    assert_eq!(names(&never), ["AAA", "AAA", "AAA", "CCC"]);
    assert_eq!(never.offset_at(Instant::from_unix(YEAR)), HOUR);
}

#[test]
fn a_damaged_file_is_refused_with_its_cause() {
    let good = File::new;
    for (file, cause) in [
        (File { transitions: vec![(5, 1), (5, 0)], ..good() }, FileError::Order),
        (File { transitions: vec![(5, 2)], ..good() }, FileError::Type),
        (File { transitions: vec![], types: vec![], ..good() }, FileError::Type),
        (File { types: vec![(0, 0, 0), (26 * HOUR, 0, 0)], ..good() }, FileError::Type),
        (File { types: vec![(0, 0, 0), (0, 2, 0)], ..good() }, FileError::Type),
        (File { names: b"AAA\0BBB", ..good() }, FileError::Name),
        (File { names: b"A\x1bA\0BBB\0", ..good() }, FileError::Name),
        (File { rule: "AAA-1CCC", ..good() }, FileError::Rule),
        (File { rule: "AAA", ..good() }, FileError::Rule),
    ] {
        assert_eq!(file.load(), Err(cause.into()));
    }
    assert_eq!(Zone::from_tzif(read("zone.tab")), Err(FileError::Magic.into()));

    let mut right = File { version: 0, ..good() }.block(4);
    right[31] = 1;
    right.extend([0; 8]);
    assert_eq!(Zone::from_tzif(right.leak()), Err(FileError::LeapSeconds.into()));

    let paris = read("Europe/Paris");
    for length in 4..paris.len() {
        assert_eq!(Zone::from_tzif(&paris[..length]), Err(FileError::Truncated.into()), "{length}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4096,
        rng_seed: RngSeed::Fixed(9636),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_damage_makes_a_zone_panic_or_stand_still(
        damage in prop::collection::vec((0..200usize, prop_oneof![any::<u8>(), 0..3u8]), 1..4),
        second in prop_oneof![0..3 * YEAR, any::<i64>(), Just(i64::MIN), Just(i64::MAX)],
        manual in any::<Option<bool>>(),
    ) {
        let file = File::new();
        let mut bytes = [file.block(4), file.block(8), format!("\n{}\n", file.rule).into()].concat();
        let length = bytes.len();
        damage.into_iter().for_each(|(at, byte)| bytes[at % length] = byte);
        if let Ok(zone) = Zone::from_tzif(bytes.leak()) {
            let utc = Instant::from_unix(second);
            let zone = manual.map_or(zone, |on| zone.with_daylight_status(on, utc));
            let fields = zone.fields(utc);
            let saving = fields.daylight_offset * i32::from(fields.daylight_on_off);
            prop_assert_eq!(zone.offset_at(utc), saving - fields.timezone_offset);
            prop_assert!(!zone.name_at(zone.to_utc(utc)).is_empty());
            prop_assert!(zone.next_transition(utc).is_none_or(|next| next > utc));
        }
    }
}
