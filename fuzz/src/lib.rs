//! A clock for the targets to drive, which checks itself as time passes.

use std::cell::Cell;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use syncclock::system::{Board, Config, SystemClock};
use syncclock::{Counter, CounterSpec, Frequency, Instant, Span};

/// 2016-12-31T23:59:50Z, so that a leap is never far away.
pub const START: i64 = 1_483_228_790;

/// A counter of microseconds.
#[derive(Default)]
pub struct Micros(Cell<u64>);

impl Counter for Micros {
    fn read(&self, _: u8) -> u64 {
        self.0.get()
    }
}

/// A board's clock, without an RTC.
pub type Clock = SystemClock<Board<Micros>>;

/// A clock at [`START`], with the PIT's tick.
pub fn clock() -> Clock {
    let clock = Clock::new(Board::new(Micros::default(), ()));
    let mut config = Config::new(CounterSpec::new(Frequency::from_hz(1_000_000)));
    config.tick = Some(Span::from_ratio(65_536, 1_193_182));
    clock.init(config).unwrap();
    clock.set_time(Instant::from_unix(START)).unwrap();
    clock
}

/// Lets time pass, with an interrupt halfway and one at the end. Time must not go back.
pub fn wait(clock: &Clock, micros: u64) {
    for part in [micros / 2, micros - micros / 2] {
        let before = clock.monotonic();
        clock.platform().counter().0.update(|count| count + part);
        let late = clock.monotonic();
        clock.tick();
        assert!(before <= late && late <= clock.monotonic());
        assert!(clock.interval().is_none_or(|it| (it.earliest..=it.latest).contains(&clock.now())));
    }
}

/// Microseconds up to twelve days, as likely to be few as many.
pub fn pause(input: &mut Unstructured<'_>) -> Result<u64> {
    Ok(u64::from(input.arbitrary::<u8>()?) << input.int_in_range(0..=32)?)
}

/// What a refused request must leave alone.
pub fn state(clock: &Clock) -> impl PartialEq + std::fmt::Debug + use<> {
    let clock = clock.lock(|it| it.clone());
    let time = (clock.now(), clock.steps(), clock.reading().tai_offset(), clock.scheduled_step());
    let steering = (clock.pending(), clock.rate(), clock.time_constant(), clock.loop_model());
    let local = (*clock.zone(), clock.leap_mode());
    (
        time,
        steering,
        local,
        clock.status(),
        clock.sync_flags(),
        clock.max_error(),
        clock.estimated_error(),
    )
}
