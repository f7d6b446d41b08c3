//! Starting, reading, stepping and slewing a clock, and its leap seconds.

use std::sync::atomic::AtomicU64;

use syncclock::{
    Adjustment, Clock, ClockGuard, Counter, CounterSpec, Deadline, Error, Frequency, Interval,
    Leap, LeapMode, Rate, Reading, Scale, ScheduledStep, Span, Stamp, State, Status, SyncFlags,
    TimePage, Timekeeper,
};

use crate::bench::{Bench, GIGAHERTZ, NOON, Nanos, TICK, all_print, ms, near, s, us, utc};

pub fn run() {
    starting();
    reads();
    locking();
    counters();
    steps();
    scheduled_steps();
    adjustments();
    slews();
    bounds();
    leaps();
    leap_modes();
}

fn starting() {
    static CLOCK: Clock<Nanos> = Clock::new(Nanos(AtomicU64::new(0)));
    static PAGE: &TimePage = CLOCK.page();
    static COUNTER: &Nanos = CLOCK.counter();
    const NARROW: CounterSpec = GIGAHERTZ.with_bits(32).with_id(3);

    // With the feature `vdso`, the page can be mapped alone.
    assert_eq!((&raw const *PAGE).addr() % 4096, 0);
    assert_eq!((CLOCK.monotonic(), COUNTER.read(1)), (Span::ZERO, 0));
    assert_eq!((NARROW.frequency.as_hz(), NARROW.bits, NARROW.id), (1_000_000_000, 32u8, 3u8));
    assert_eq!(CLOCK.start(Span::ZERO, NARROW), Err(Error::Tick));
    assert_eq!(CLOCK.start(TICK, NARROW.with_id(0)), Err(Error::Counter));
    assert_eq!(CLOCK.start(TICK, NARROW), Ok(()));
    assert_eq!(CLOCK.start(TICK, NARROW), Err(Error::AlreadyStarted));
    assert_eq!(CLOCK.lock().counter(), NARROW);
}

fn reads() {
    let clock = Bench::at(NOON);
    clock.lock().set_tai_offset(37);
    assert!(clock.run(2).iter().any(|events| events.second));
    clock.pass(5_000_000);
    let up = ms(2015);
    let now = NOON + up;

    near(clock.now(), now, us(1));
    near(clock.coarse(), now, TICK * 2);
    near(clock.tai(), now + s(37), us(1));
    for elapsed in [clock.monotonic(), clock.raw(), clock.boot_time()] {
        near(elapsed, up, us(1));
    }

    let (reading, page): (Reading, &TimePage) = (clock.reading(), clock.page());
    let counter = |id| Some(clock.counter().read(id));
    for (scale, time, margin) in [
        (Scale::Utc, now.since_epoch(), us(1)),
        (Scale::Monotonic, up, us(1)),
        (Scale::Raw, up, us(1)),
        (Scale::BootTime, up, us(1)),
        (Scale::Tai, now.since_epoch() + s(37), us(1)),
        (Scale::CoarseUtc, now.since_epoch(), TICK * 2),
        (Scale::CoarseMonotonic, up, TICK * 2),
    ] {
        near(clock.read(scale), time, margin);
        near(reading.get(scale), time, margin);
        near(page.read(scale, counter).unwrap(), time, margin);
        near(page.try_read(scale, counter).unwrap_or(time), time, margin);
    }
    assert_eq!(page.read(Scale::Utc, |_| None), None);

    near(reading.utc(), now, us(1));
    near(reading.microtime(), now, us(1));
    assert_eq!(reading.date_time().unwrap().time(), (12, 0, 2));
    assert_eq!(reading.tai_offset(), 37);
    assert_eq!((reading.state(), reading.leap_state()), (State::Error, State::Ok));
    for Stamp { utc, monotonic, raw } in [clock.stamp(), reading.stamp()] {
        near(utc, now, us(1));
        near(monotonic, up, us(1));
        near(raw, up, us(1));
    }

    let wait = |at| clock.time_until(Deadline { scale: Scale::Monotonic, at });
    near(wait(up + ms(3)), ms(3), us(1));
    assert_eq!(wait(s(1)), Span::ZERO);
}

fn locking() {
    let clock = Bench::at(NOON);
    clock.run(1);
    let mut guard: ClockGuard<'_> = clock.lock();
    assert!(clock.try_lock().is_none());
    near(guard.now(), clock.now(), us(1));
    near(guard.clock(), clock.now(), TICK * 2);
    near(guard.reading().utc(), clock.now(), us(1));
    near(guard.monotonic(), guard.raw(), us(1));
    assert!(guard.ticks().abs_diff(101) <= 2);

    // Changes may be tried on a copy, and neither a tick nor a read waits for the guard.
    let mut trial: Timekeeper = Timekeeper::clone(&guard);
    trial.step(s(60)).unwrap();
    clock.tick();
    near(clock.now(), NOON + ms(1020), us(1));
    *guard = trial;
    drop(guard);
    near(clock.try_lock().unwrap().now(), NOON + ms(61_020), us(1));
}

fn counters() {
    let clock = Bench::at(NOON);
    let megahertz = CounterSpec::new(Frequency::from_hz(1_000_000)).with_id(2);
    let (new, old) = (clock.counter().read(2), clock.counter().read(1));
    clock.lock().switch_counter(megahertz, old, new).unwrap();
    clock.run(1);
    near(clock.raw(), ms(1010), us(5));
    clock.lock().set_counter_frequency(Frequency::from_hz(999_900)).unwrap();
    clock.run(10);
    near(clock.raw(), ms(11_011), us(10));
}

fn steps() {
    let clock = Bench::at(NOON);
    let (steps, start) = (clock.lock().steps(), clock.now());
    clock.lock().step(s(-5)).unwrap();
    assert_eq!(clock.tick().stepped, Some(steps + 1));
    clock.lock().catch_up(s(7)).unwrap();
    clock.lock().resume(s(60)).unwrap();
    near(clock.now(), start + s(62) + TICK, us(1));
    near(clock.monotonic(), TICK * 2, us(1));
    near(clock.boot_time(), s(60) + TICK * 2, us(1));
    assert_eq!(clock.lock().set_time(NOON + s(1 << 40)), Err(Error::Time));
}

fn scheduled_steps() {
    let clock = Bench::at(NOON);
    let step = ScheduledStep { at: NOON + s(2), offset: s(3600) };
    clock.lock().schedule_step(Some(step)).unwrap();
    assert_eq!(clock.lock().scheduled_step(), Some(step));
    clock.run(4);
    near(clock.now(), NOON + s(3604) + TICK, us(1));
    assert_eq!(clock.lock().scheduled_step(), None);
    clock.lock().schedule_step(None).unwrap();
}

fn adjustments() {
    let clock = Bench::at(NOON);
    let adjustment = Adjustment { count: 10u32, value: ms(-1), gross_correction: ms(4) };
    near(adjustment.total(), ms(-5), us(1));
    clock.lock().set_adjustment(adjustment).unwrap();
    assert!((8..=10).contains(&clock.lock().adjustment().count));
    near(clock.gain_in(1), ms(-5), us(1));
    assert_eq!(clock.lock().adjustment().count, Adjustment::NONE.count);

    clock.lock().adjust(ms(100), 100).unwrap();
    near(clock.lock().pending(), ms(100), ms(2));
    near(clock.gain_in(2), ms(100), us(1));
    assert_eq!(clock.lock().adjust(ms(1), 0), Err(Error::NoTicks));
    assert_eq!(clock.lock().adjust(s(-1), 10), Err(Error::Backwards));

    assert_eq!(clock.lock().std_tick_increment(), TICK);
    assert_eq!(clock.lock().set_tick_increment(TICK * 2), Err(Error::TickIncrement));
    clock.lock().set_tick_increment(TICK + us(1)).unwrap();
    assert_eq!(clock.lock().tick_increment(), TICK + us(1));
    near(s(1) * clock.lock().rate(), us(100), us(1));
    clock.run(1);
    near(clock.gain_in(10), ms(1), us(1));

    let agent = SyncFlags::ACTIVE | SyncFlags::NETWORK_SYNCHRONIZED;
    clock.lock().set_sync_flags(agent);
    assert_eq!(clock.lock().sync_flags(), agent | SyncFlags::SYNCHRONIZED);
}

fn slews() {
    let clock = Bench::at(NOON);
    assert_eq!(clock.lock().adjtime(ms(2)), Ok(Span::ZERO));
    clock.run(2);
    near(clock.lock().slew_remaining(), ms(1), us(20));
    clock.run(3);
    near(clock.steered(), ms(2), us(1));
    assert_eq!(clock.lock().adjtime(s(1 << 40)), Err(Error::TooLarge));
}

fn bounds() {
    let clock = Bench::at(NOON);
    assert_eq!(clock.interval(), None);
    let mut keeper = clock.lock();
    assert!(keeper.status().contains(Status::UNSYNC));
    keeper.set_status(Status::empty());
    keeper.set_max_error(ms(10));
    keeper.set_estimated_error(ms(1));
    near(keeper.max_error(), ms(10), ms(1));
    assert_eq!((keeper.estimated_error(), keeper.tolerance()), (ms(1), Rate::from_ppm(500)));
    drop(keeper);

    clock.run(10);
    for interval in [clock.interval(), clock.reading().interval()] {
        let Interval { earliest, latest } = interval.unwrap();
        near(earliest, clock.now() - ms(15), ms(1));
        near(latest, clock.now() + ms(15), ms(1));
    }
}

fn leaps() {
    let start = utc("2016-12-31T23:59:57Z");
    for leap in [Leap::Insert, Leap::Delete] {
        let (state, second) = match leap {
            Leap::Insert => (State::Insert, 1),
            Leap::Delete => (State::Delete, -1),
        };
        let clock = Bench::at(start);
        clock.lock().set_tai_offset(36);
        clock.lock().announce_leap(Some(leap));
        assert_eq!(clock.reading().leap_state(), state);
        assert!(clock.run(6).iter().any(|events| events.leap == Some(leap)));
        near(clock.now(), start + s(6) + TICK - s(second.into()), us(1));
        assert_eq!(clock.reading().tai_offset(), 36 + second);
        assert_eq!(clock.reading().leap_state(), State::Wait);
        clock.lock().announce_leap(None);
        assert_eq!(clock.reading().leap_state(), State::Ok);
    }
}

fn leap_modes() {
    let midnight = utc("2017-01-01T00:00:00Z");
    assert_eq!(LeapMode::default(), LeapMode::Repeat);
    for mode in [LeapMode::Repeat, LeapMode::Hold, LeapMode::Smear] {
        let (number, shown) = match mode {
            LeapMode::Repeat => (0, midnight - ms(490)),
            LeapMode::Hold => (1, midnight),
            LeapMode::Smear => (2, midnight + ms(510)),
        };
        let clock = Bench::at(midnight - ms(2500));
        clock.lock().set_leap_mode(mode).unwrap();
        assert_eq!((clock.lock().leap_mode(), mode as u8), (mode, number));
        clock.lock().announce_leap(Some(Leap::Insert));
        clock.run(3);
        near(clock.now(), shown, ms(1));
    }
    all_print(&[Error::LeapInProgress]);
}
