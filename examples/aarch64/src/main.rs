//! A tickless kernel for QEMU's AArch64 `virt`, on the generic timer and the PL031.
#![no_std]
#![no_main]

mod machine;

use core::error::Error;
use machine::println;
use syncclock::board::{GenericTimer, Pl031};
use syncclock::system::{Board, Config, SystemClock};
use syncclock::timer::{self, Timers};
use syncclock::{CounterSpec, DateTime, Leap, Span};

// SAFETY: this machine has its PL031 there, and nothing else uses it.
static CLOCK: SystemClock<Board<GenericTimer, Pl031>> =
    SystemClock::new(Board::new(GenericTimer, unsafe { Pl031::new(0x0901_0000) }));

/// Halts until a timer expires, and wakes meanwhile only when the clock asks.
fn sleep(timers: &mut Timers<(), 4>) {
    while timers.expire(&CLOCK).is_none() {
        machine::halt_for(timers.next_wake(&CLOCK));
        if let Some(warning) = CLOCK.tick().warning {
            println!("warning: {warning}");
        }
    }
}

fn sleep_for(span: Span) {
    let mut timers = Timers::new();
    check(timers.set(timer::after(&CLOCK, span), ()));
    sleep(&mut timers);
}

fn check<T>(result: Result<T, impl Error>) -> T {
    result.unwrap_or_else(|error| panic!("{error}"))
}

fn print_time(what: &str) {
    println!("{what:8}{:.3}", check(CLOCK.reading().date_time()));
}

fn main() {
    let boot = check(CLOCK.init(Config::new(CounterSpec::new(GenericTimer::frequency()))));
    if let Some(error) = boot.rtc_error {
        println!("warning: {error}");
    }
    print_time("boot");

    check(CLOCK.lock(|clock| clock.adjtime(Span::from_millis(1))));
    sleep_for(Span::from_secs(4));
    print_time("slept");
    let now = CLOCK.reading();
    println!("slewed  {:+.6} s", now.monotonic() - now.raw());

    check(CLOCK.set_time(check("2016-12-31T23:59:57.5Z".parse::<DateTime>()).to_instant()));
    CLOCK.lock(|clock| clock.announce_leap(Some(Leap::Insert)));
    let mut timers = Timers::new();
    check(timers.set_periodic(timer::after(&CLOCK, Span::SECOND), Span::SECOND, ()));
    for _ in 0..6 {
        sleep(&mut timers);
        print_time("leap");
    }
    println!("rtc     {:.0}", check(CLOCK.rtc(|rtc| rtc.readtodr())));
    println!("woke    {} times", machine::wakes());
}
