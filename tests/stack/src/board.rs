//! The clock of a board, with an RTC in local time that has no interrupt.

use core::cell::Cell;

use syncclock::board::{BoardClock, Config};
use syncclock::calls::Board;
use syncclock::rtc::{Chip, RtcError, RtcScale};
use syncclock::{Instant, Span};

use crate::bench::{MEGAHERTZ, MIDNIGHT, Micros, SCENES, pass, stage};
use crate::paint::{measure, measure_methods};

struct Seconds(Cell<Instant>);

impl Chip for Seconds {
    fn read(&self) -> Result<Instant, RtcError> {
        Ok(Instant::from_unix(self.0.get().unix_seconds()))
    }

    fn write(&self, time: Instant) -> Result<(), RtcError> {
        self.0.update(|old| time + old.fraction());
        Ok(())
    }
}

fn wait(clock: &BoardClock<Micros, Seconds>, seconds: u32) {
    for _ in 0..seconds * 1000 {
        pass(clock, 1000);
        clock.chip().0.update(|time| time + Span::from_millis(1));
        measure_methods!("BoardClock", clock; tick(), next_tick());
    }
}

pub fn run() {
    let clock = BoardClock::new(Micros(Cell::new(0)), Seconds(Cell::new(MIDNIGHT)));
    measure!("BoardClock::init", clock.init(Config::new(MEGAHERTZ))).unwrap();
    clock.with_rtc(|rtc| rtc.set_sync(Some(Span::from_secs(3)))).unwrap();
    for (mode, leap) in SCENES {
        let scene = || {
            stage(&mut clock.lock(), mode, leap);
            clock.with_rtc(|rtc| rtc.set_scale(RtcScale::Local));
            clock.write_rtc();
            wait(&clock, 1);
        };
        measure_methods!("BoardClock", clock, before: scene(), after: wait(&clock, 8);
            settimeofday(MIDNIGHT), read_rtc(), rtc_can_hold(MIDNIGHT), write_rtc(),
        );
        scene();
        _ = measure!("Rtc::inittodr", clock.with_rtc(|rtc| rtc.inittodr(None)));
        _ = measure!("Rtc::sync", clock.with_rtc(|rtc| rtc.sync()));
        _ = measure!("Rtc::shutdown", clock.with_rtc(|rtc| rtc.shutdown()));
    }
}
