//! A tickless kernel for the micro:bit's Cortex-M0, on a 32-bit timer of its own and with no RTC.
#![no_std]
#![no_main]

mod machine;

use core::error::Error;
use machine::println;
use syncclock::system::{Board, Config, SystemClock};
use syncclock::timer::{self, Timers};
use syncclock::{Counter, CounterSpec, DateTime, Frequency, Leap, Span};

struct Timer0;

impl Counter for Timer0 {
    fn read(&self, _: u8) -> u64 {
        machine::microseconds().into()
    }
}

static CLOCK: SystemClock<Board<Timer0>> = SystemClock::new(Board::new(Timer0, ()));

fn on_timer() {
    CLOCK.tick();
}

/// Halts until a timer expires, and wakes meanwhile only when the clock asks.
fn sleep(timers: &mut Timers<(), 4>) {
    while timers.expire(&CLOCK).is_none() {
        machine::halt_for(|| timers.next_wake(&CLOCK));
    }
}

fn check<T>(result: Result<T, impl Error>) -> T {
    result.unwrap_or_else(|error| panic!("{error}"))
}

fn print_time(what: &str) {
    println!("{what:8}{:.3}", check(CLOCK.reading().date_time()));
}

fn main() {
    let mut config = Config::new(CounterSpec::new(Frequency::from_hz(1_000_000)).with_bits(32));
    config.time = Some(check("2016-12-31T23:59:54.5Z".parse::<DateTime>()).to_instant());
    check(CLOCK.init(config));
    print_time("boot");

    check(CLOCK.lock(|clock| clock.adjtime(Span::from_millis(1))));
    let mut timers = Timers::new();
    check(timers.set(timer::after(&CLOCK, Span::from_secs(3)), ()));
    sleep(&mut timers);
    print_time("slept");
    let now = CLOCK.reading();
    println!("slewed  {:+.6} s", now.monotonic() - now.raw());

    CLOCK.lock(|clock| clock.announce_leap(Some(Leap::Insert)));
    check(timers.set_periodic(timer::after(&CLOCK, Span::SECOND), Span::SECOND, ()));
    for _ in 0..4 {
        sleep(&mut timers);
        print_time("leap");
    }
    println!("woke    {} times", machine::wakes());
}
