//! Sleeps, and chips and counters that are wrong once: the clock is right, or says that it is not.

use std::cell::Cell;

use syncclock::rtc::{Chip, RtcError};
use syncclock::system::{Board, Config, SystemClock, Warning};
use syncclock::{
    Counter, CounterSpec, Error, Frequency, Instant, Request, Source, Span, Timecode, Trust,
};

use crate::machine::{HZ_100, Machine, assert_near, utc};

const NOON: &str = "2026-06-01T12:00:00.6Z";
const HOUR: Span = Span::from_secs(3600);
const YEARS_39: Span = Span::from_secs(39 * 365 * 86_400);

/// A counter that stands in a sleep unless it `runs_on`, and an RTC of whole seconds. A read of the
/// counter takes 10 µs.
#[derive(Default)]
struct World {
    hertz: u64,
    bits: u8,
    runs_on: bool,
    /// Nanoseconds awake and asleep.
    awake: Cell<u64>,
    asleep: Cell<u64>,
    /// After so many more reads, one count has these bits flipped.
    glitch: Cell<Option<(u32, u64)>>,
    rtc_error: Cell<Span>,
    lost_power: Cell<bool>,
    /// After so many more reads of the RTC, so many are out by a span, or fail.
    misreads: Cell<(u32, u32, Option<Span>)>,
}

impl World {
    fn true_time(&self) -> Instant {
        utc(NOON) + Span::from_nanos((self.awake.get() + self.asleep.get()) as i64)
    }

    fn sleep(&self, length: Span) {
        self.asleep.set(self.asleep.get() + length.as_nanos() as u64);
    }
}

impl Counter for &World {
    fn read(&self, _: u8) -> u64 {
        let nanos = self.awake.replace(self.awake.get() + 10_000)
            + self.asleep.get() * u64::from(self.runs_on);
        let flipped = self.glitch.get().filter(|it| it.0 == 0).map_or(0, |it| it.1);
        self.glitch
            .set(self.glitch.get().and_then(|(after, bits)| Some((after.checked_sub(1)?, bits))));
        let count = (u128::from(nanos) * u128::from(self.hertz) / 1_000_000_000) as u64;
        (count ^ flipped) & u64::MAX >> (64 - self.bits)
    }
}

impl Chip for &World {
    fn read(&self) -> Result<Instant, RtcError> {
        let face = Instant::from_unix((self.true_time() + self.rtc_error.get()).unix_seconds());
        let (after, count, error) = self.misreads.get();
        self.misreads.set((
            after.saturating_sub(1),
            count.saturating_sub((after == 0).into()),
            error,
        ));
        if after > 0 || count == 0 { Ok(face) } else { Ok(face + error.ok_or(RtcError::Invalid)?) }
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        let face = Instant::from_unix((self.true_time() + self.rtc_error.get()).unix_seconds());
        self.rtc_error.set(self.rtc_error.get() + (time - face));
        Ok(())
    }

    fn has_lost_power(&self) -> bool {
        self.lost_power.get()
    }
}

type Clock<'a> = SystemClock<Board<&'a World, &'a World>>;

fn world() -> World {
    World { hertz: 1_000_000, bits: 64, ..World::default() }
}

fn boot(world: &World) -> Clock<'_> {
    let clock = SystemClock::new(Board::new(world, world));
    let counter = CounterSpec::new(Frequency::from_hz(world.hertz)).with_bits(world.bits);
    assert_eq!(clock.init(Config::new(counter)).unwrap().rtc_error, None);
    clock
}

/// Lets time pass with a tick when the clock asks, and returns the warnings.
fn run(clock: &Clock<'_>, seconds: f64) -> Vec<Warning> {
    let (awake, mut warnings) = (&clock.platform().counter().awake, Vec::new());
    let end = awake.get() + (seconds * 1e9) as u64;
    while awake.get() < end {
        let wait = clock.next_tick().as_nanos() as u64;
        awake.set((awake.get() + wait + 1000).min(end).max(awake.get()));
        warnings.extend(clock.tick().warning);
    }
    warnings
}

fn error(clock: &Clock<'_>) -> Span {
    clock.now() - clock.platform().counter().true_time()
}

fn let_it_have_the_clock(clock: &Clock<'_>, source: Source) {
    let bound =
        Request::Bound { maximum: Span::from_millis(5), estimated: Span::ZERO, synchronized: true };
    let requests = [Request::Slew(Span::ZERO), bound, Request::Confirm];
    clock
        .lock(|it| requests.into_iter().try_for_each(|request| it.request(source, request)))
        .unwrap();
}

#[test]
fn a_sleep_of_unknown_length_is_timed_by_the_rtc_whoever_had_the_clock() {
    for source in [Source::Network, Source::External, Source::Pulse, Source::Rtc] {
        for slept in [HOUR, Span::from_millis(90), Span::from_secs(20)] {
            let world = world();
            let clock = boot(&world);
            run(&clock, 86_400.0);
            let_it_have_the_clock(&clock, source);
            clock.suspend().unwrap();
            world.sleep(slept);
            clock.resume(None).unwrap();
            assert_eq!(
                (clock.interval(), clock.lock(|it| (it.owner(), it.trust()))),
                (None, (None, Trust::Rtc))
            );
            assert_eq!(clock.rtc(|rtc| rtc.shutdown()), Ok(false));
            assert_eq!(run(&clock, 2000.0), []);
            assert_near(error(&clock), 0.0, 0.005);
            assert_near(clock.boot_time() - clock.monotonic() - slept, 0.0, 0.005);
            assert_eq!(world.rtc_error.get(), Span::ZERO);
        }
    }
}

#[test]
fn a_source_that_makes_up_for_the_sleep_first_leaves_only_boot_time_to_the_rtc() {
    let world = world();
    let clock = boot(&world);
    run(&clock, 10.0);
    clock.suspend().unwrap();
    world.sleep(HOUR);
    clock.resume(None).unwrap();
    clock.lock(|it| it.request(Source::Network, Request::Step(HOUR))).unwrap();
    run(&clock, 10.0);
    assert_near(error(&clock), 0.0, 0.005);
    assert_near(clock.boot_time() - clock.monotonic(), 3600.0, 0.005);
}

#[test]
fn a_second_sleep_before_the_first_is_timed_loses_neither() {
    for second in [None, Some(HOUR)] {
        let world = world();
        let clock = boot(&world);
        run(&clock, 10.0);
        for slept in [None, second] {
            clock.suspend().unwrap();
            world.sleep(HOUR);
            clock.resume(slept).unwrap();
            run(&clock, 0.7);
        }
        run(&clock, 10.0);
        assert_near(error(&clock), 0.0, 0.005);
        assert_near(clock.boot_time() - clock.monotonic(), 7200.0, 0.005);
    }
}

#[test]
fn an_rtc_that_is_reset_in_a_sleep_is_reported_and_not_believed() {
    let world = world();
    let clock = boot(&world);
    run(&clock, 10.0);
    clock.suspend().unwrap();
    world.rtc_error.set(utc("2000-01-01T00:00:00Z") - world.true_time());
    clock.resume(None).unwrap();
    assert_eq!(run(&clock, 10.0), [Warning::Rtc(RtcError::Invalid)]);
    assert_near(error(&clock), 0.0, 0.005);
    clock.suspend().unwrap();
    assert_eq!(clock.resume(None), Err(Error::Rtc(RtcError::Invalid)));
    assert_eq!((clock.interval(), clock.lock(|it| it.trust())), (None, Trust::Guess));
}

#[test]
fn a_pause_that_nobody_reports_ends_the_interval_when_the_rtc_shows_it() {
    let world = world();
    let clock = boot(&world);
    run(&clock, 10.0);
    let_it_have_the_clock(&clock, Source::Network);
    world.sleep(HOUR);
    clock.rtc(|rtc| rtc.sync()).unwrap();
    run(&clock, 1400.0);
    assert_eq!((clock.interval(), world.rtc_error.get()), (None, Span::ZERO));
}

#[test]
fn no_resume_narrows_the_interval() {
    for (awake, slept) in [(0.9, 100), (0.2, 100), (0.5, 1700), (3.999, 50)] {
        let machine = Machine::at(HZ_100, "2026-06-01T12:00:00Z");
        machine.run(awake);
        machine.lock().resume(Span::from_millis(slept)).unwrap();
        // It grows by 500 ppm each way.
        let interval = machine.interval().unwrap();
        assert_near(interval.latest - interval.earliest, (awake + slept as f64 / 1e3) / 1e3, 1e-8);
    }
}

#[test]
fn the_bound_from_a_timecode_includes_a_cycle_of_the_counter() {
    let world = World { hertz: 1000, ..world() };
    let clock = boot(&world);
    world.awake.set(10_000_000_000);
    let time = world.true_time();
    clock.lock(|it| it.set_time(time)).unwrap();
    clock.lock(|it| it.use_external_clock(true));
    let stamp = clock.stamp();
    clock.lock(|it| it.external_timecode(Timecode::Utc(time), stamp, Span::ZERO)).unwrap();
    world.awake.set(10_000_900_000);
    assert!(clock.interval().unwrap().latest >= world.true_time());
}

#[test]
fn a_counter_that_runs_on_through_a_sleep_does_not_count_it_twice() {
    for (hertz, bits) in [(32_768, 24), (32_768, 32), (1_000_000, 64), (1_000_000, 24)] {
        for seconds in [600, 20, 500, 86_400] {
            for way in 0..3 {
                let world = World { hertz, bits, runs_on: true, ..World::default() };
                let (clock, slept) = (boot(&world), Span::from_secs(seconds));
                run(&clock, 10.0);
                if way == 0 {
                    clock.suspend().unwrap();
                }
                world.sleep(slept);
                match way {
                    2 => clock.lock(|it| it.resume(slept)).unwrap(),
                    _ => clock.resume(Some(slept)).unwrap(),
                }
                assert_near(error(&clock), 0.0, 0.005);
                assert_near(clock.boot_time() - slept, 10.0, 0.005);
            }
        }
    }
}

#[test]
fn a_sleep_soon_after_boot_loses_neither_its_length_nor_the_rtcs_fraction() {
    let slept = Span::from_millis(10_450);
    for awake in [0.0, 0.2, 0.45, 1.0, 1.5, 2.4, 2.5] {
        for way in 0..3 {
            let world = world();
            let clock = boot(&world);
            run(&clock, awake);
            if way < 2 {
                clock.suspend().unwrap();
            }
            world.sleep(slept);
            match way {
                2 => clock.lock(|it| it.resume(slept)).unwrap(),
                _ => clock.resume((way == 0).then_some(slept)).unwrap(),
            }
            assert_eq!(run(&clock, 10.0), []);
            println!("{awake} {way}");
            assert_near(error(&clock), 0.0, 0.005);
            assert_near(clock.boot_time() - clock.monotonic() - slept, 0.0, 0.005);
        }
    }
}

#[test]
fn a_followed_rtc_that_loses_power_and_restarts_is_reported_and_the_time_kept() {
    for restart in ["2000-01-01T00:00:00Z", "2040-01-01T00:00:00Z"] {
        let world = world();
        let clock = boot(&world);
        clock.rtc(|rtc| rtc.set_sync(Some(Span::from_secs(30)))).unwrap();
        run(&clock, 100.0);
        world.lost_power.set(true);
        assert_eq!(run(&clock, 100.0), []);
        world.rtc_error.set(utc(restart) - world.true_time());
        assert_eq!(run(&clock, 100.0), [Warning::Rtc(RtcError::Battery)]);
        assert_near(error(&clock), 0.0, 0.005);
    }
}

#[test]
fn one_read_of_the_rtc_that_is_wrong_or_fails_changes_nothing_whenever_it_comes() {
    for misread in [None, Some(YEARS_39), Some(-YEARS_39 / 2)] {
        for after in 0..120 {
            let world = world();
            world.misreads.set((after, 1, misread));
            let clock = boot(&world);
            clock.rtc(|rtc| rtc.set_sync(Some(Span::from_secs(5)))).unwrap();
            assert_eq!(run(&clock, 60.0), [], "{misread:?} after {after}");
            assert_eq!(world.misreads.get().1, 0);
            assert_near(error(&clock), 0.0, 0.005);
            assert_near(clock.boot_time() - clock.monotonic(), 0.0, 0.001);
        }
    }
}

#[test]
fn a_start_from_two_wrong_reads_is_put_right_within_seconds() {
    let world = world();
    world.misreads.set((0, 2, Some(YEARS_39)));
    let clock = boot(&world);
    run(&clock, 5.0);
    assert_near(error(&clock), 0.0, 0.005);
}

#[test]
fn one_wrong_count_changes_nothing_whichever_call_reads_it() {
    let calls: [fn(&Clock<'_>); 5] = [
        |clock| _ = clock.tick(),
        |clock| clock.lock(|it| it.adjtime(Span::from_micros(1)).map(drop)).unwrap(),
        |clock| clock.lock(|_| _ = (clock.stamp(), clock.tick())),
        |clock| clock.suspend().and(clock.resume(Some(Span::ZERO))).unwrap(),
        |clock| _ = clock.next_tick(),
    ];
    for (call, bit) in
        calls.into_iter().flat_map(|call| [56, 63, 40, 23, 17].map(|bit| (call, bit)))
    {
        for after in 0..12 {
            let world = world();
            let clock = boot(&world);
            run(&clock, 10.0);
            world.glitch.set(Some((after, 1 << bit)));
            call(&clock);
            world.glitch.set(None);
            println!("bit {bit} after {after}");
            assert_near(error(&clock), 0.0, 0.005);
            run(&clock, 1.0);
            assert_near(error(&clock), 0.0, 0.005);
        }
    }
}

#[test]
fn a_wrong_count_at_the_start_changes_nothing() {
    for after in 0..3 {
        let world = world();
        world.glitch.set(Some((after, 1 << 56)));
        let clock = boot(&world);
        run(&clock, 5.0);
        assert_near(error(&clock), 0.0, 0.005);
    }
}
