//! Sources and their requests, the leap table, zone files, and the new reads.

use syncclock::zone::{FileError, Zone, ZoneError};
use syncclock::{
    Cause, Claim, DateTime, Dissent, Error, Instant, Interval, Leap, LeapTable, LeapTableError,
    ListedLeap, Owner, Rate, Request, Ruling, Scale, ScheduledStep, Source, Span, Stamp, State,
    Timespec, Trust,
};

use crate::bench::{Bench, NOON, TICK, all_print, ms, near, s, us, utc};

pub fn run() {
    reads();
    requests();
    causes();
    dissent();
    leap_table();
    zone_file();
}

fn reads() {
    const { assert!(matches!(Scale::from_clock_id(7), Some(Scale::BootTime))) }
    let clock = Bench::at(NOON);
    let resolution: Timespec = clock.page().resolution(Scale::CoarseUtc);
    assert_eq!((resolution.tv_nsec, Scale::from_clock_id(2)), (10_000_000, None));
    near(clock.reading().monotonic(), TICK, us(1));
    near(clock.reading().raw(), TICK, us(1));
    clock.lock().schedule_step(Some(ScheduledStep { at: NOON + s(5), offset: s(1) })).unwrap();
    clock.tick();
    assert!((Span::ZERO..=s(5)).contains(&clock.next_hardclock()));

    let keeper = clock.lock();
    let (stamp, interval): (Stamp, Option<Interval>) = (keeper.stamp(), keeper.interval());
    near(stamp.utc, NOON + keeper.boot_time(), us(1));
    assert_eq!((interval, keeper.state(), keeper.leap_state()), (None, State::Error, State::Ok));
    assert_eq!((keeper.tai_offset(), keeper.local_offset()), (0i32, 0i32));

    // Another thread can take over a guard, change the clock, and unlock it.
    let before = clock.now();
    std::thread::scope(|scope| {
        let mut keeper = keeper;
        scope.spawn(move || keeper.step(s(60)).unwrap());
    });
    near(clock.try_lock().unwrap().now(), before + s(60), us(1));

    let date = DateTime::from_parts((2024, 7, 1), (14, 0, 0), 500_000_000u32, Some(7200i32));
    assert_eq!(date.unwrap().to_instant(), NOON + ms(500));
}

fn requests() {
    assert!([Source::Rtc, Source::Network, Source::Pulse, Source::External].is_sorted());
    assert!([Trust::Guess, Trust::Rtc, Trust::Confirmed, Trust::Operator].is_sorted());
    let clock = Bench::at(NOON);
    let ask = |request| clock.lock().request(Source::Network, request);
    assert_eq!(clock.lock().backstop(), utc("1990-01-01T00:00:00Z"));
    assert_eq!(clock.lock().trust(), Trust::Operator);
    clock.lock().guess(NOON).unwrap();
    assert_eq!(clock.lock().trust(), Trust::Guess);
    clock.lock().restore(NOON).unwrap();
    assert_eq!(clock.lock().trust(), Trust::Rtc);
    ask(Request::Confirm).unwrap();
    assert_eq!(clock.lock().trust(), Trust::Confirmed);

    ask(Request::Step(s(5))).unwrap();
    near(clock.now(), NOON + s(5), us(1));
    let Owner { source, heard, .. } = clock.lock().owner().unwrap();
    near(heard, clock.raw(), us(1));
    assert_eq!(
        clock.lock().request(Source::Rtc, Request::Slew(ms(1))),
        Err(Error::Outranked(source))
    );
    ask(Request::Slew(ms(1))).unwrap();
    near(clock.gain_in(4), ms(1), us(1));
    ask(Request::Adjust { by: ms(-20), ticks: 100u32 }).unwrap();
    near(clock.gain_in(2), ms(-20), us(1));
    ask(Request::Frequency(Rate::from_ppm(10))).unwrap();
    clock.run(1);
    near(clock.gain_in(10), us(100), us(1));
    ask(Request::Resume(s(60))).unwrap();
    near(clock.boot_time() - clock.monotonic(), s(60), us(1));

    clock.lock().set_tolerance(Rate::from_ppm(100));
    ask(Request::Bound { maximum: ms(10), estimated: ms(1), synchronized: true }).unwrap();
    clock.run(10);
    near(clock.interval().unwrap().latest, clock.now() + ms(11), us(300));
    clock.lock().release(Source::Network);
    assert_eq!(clock.lock().owner(), None);
    all_print(&[Error::BeforeBackstop, Error::Outranked(Source::Pulse)]);
}

fn causes() {
    let clock = Bench::at(NOON);
    clock.lock().step(s(1)).unwrap();
    assert_eq!(clock.tick().cause, Some(Cause::Operator));
    clock.lock().catch_up(s(1)).unwrap();
    assert_eq!(clock.tick().cause, Some(Cause::CatchUp));
    clock.lock().resume(s(1)).unwrap();
    assert_eq!(clock.tick().cause, Some(Cause::Suspend));
    clock.lock().set_zone_holding_local("JST-9".parse().unwrap()).unwrap();
    assert_eq!(clock.tick().cause, Some(Cause::Zone));
    clock.lock().request(Source::Network, Request::Step(s(1))).unwrap();
    assert_eq!(clock.tick().cause, Some(Cause::Source(Source::Network)));
    let step = ScheduledStep { at: clock.now() + s(1), offset: s(1) };
    clock.lock().schedule_step(Some(step)).unwrap();
    assert!(clock.run(3).iter().any(|events| events.cause == Some(Cause::Schedule)));
}

fn dissent() {
    let (clock, mut dissent) = (Bench::at(NOON), const { Dissent::NONE });
    clock.lock().set_backstop(NOON - s(86_400));
    let mut weigh = |offset| {
        clock.run(1);
        let claim: Claim = clock.lock().claim(offset, ms(1));
        match dissent.weigh(claim, ms(128), true) {
            Ruling::Steer => "steer",
            Ruling::Wait => "wait",
            Ruling::Step => "step",
            Ruling::BeforeBackstop => "ignore",
        }
    };
    let rulings = [ms(100), s(5), s(5), s(2000), s(2000), s(-90_000)].map(&mut weigh);
    assert_eq!(rulings, ["steer", "wait", "step", "wait", "wait", "ignore"]);
}

fn leap_table() {
    use LeapTableError::{Incomplete, NoHash, Sequence, Syntax, WrongHash};
    let table = LeapTable::parse(include_bytes!("../../data/leap-seconds.list")).unwrap();
    let new_year = utc("2017-01-01T00:00:00Z");
    assert_eq!((table.tai_offset_at(NOON), table.next_leap(NOON)), (37i32, None));
    assert_eq!(table.expires(), Instant::from_unix(3_991_593_600 - 2_208_988_800));
    let ListedLeap { kind, midnight, .. } = table.next_leap(new_year - s(5)).unwrap();
    assert_eq!((kind, midnight), (Leap::Insert, new_year));

    let clock = Bench::at(new_year - s(3));
    clock.lock().set_leap_table(Some(table));
    clock.run(6);
    let keeper = clock.lock();
    assert_eq!(
        (keeper.leap_table(), keeper.leaps_taken(), keeper.tai_offset()),
        (Some(table), 1i32, 37)
    );
    near(keeper.now(), new_year + s(2) + TICK, us(1));

    assert_eq!(LeapTable::parse(b"\nleap\n"), Err(Syntax { line: 2u32 }));
    assert_eq!(LeapTable::parse(b"#@ 3991593600\n3692217600 37\n"), Err(NoHash));
    all_print(&[Sequence { line: 1u32 }, Incomplete, WrongHash]);
}

fn zone_file() {
    use FileError::{LeapSeconds, Magic, Name, Order, Rule, Truncated, Type};
    static PARIS: &[u8] = include_bytes!("../../data/Paris");
    let paris = Zone::from_tzif(PARIS).unwrap();
    assert!(paris.has_listed_transitions() && !Zone::UTC.has_listed_transitions());
    // France had no summer time in 1975.
    assert_eq!((paris.offset_at(utc("1975-07-01T00:00:00Z")), paris.name_at(NOON)), (3600, "CEST"));
    let clock = Bench::at(NOON);
    clock.lock().set_zone(paris);
    assert_eq!(clock.lock().local_offset(), 7200);
    assert_eq!(Zone::from_tzif(&[b'x'; 100]), Err(ZoneError::File(Magic)));
    assert_eq!(Zone::from_tzif(&PARIS[..100]), Err(Truncated.into()));
    all_print(&[LeapSeconds, Order, Type, Name, Rule]);
}
