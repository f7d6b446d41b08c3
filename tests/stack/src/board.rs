//! The clock of a board, with an RTC in local time that has no interrupt.

use core::cell::Cell;

use syncclock::rtc::{Chip, RtcError, RtcScale};
use syncclock::system::{Board, Config};
use syncclock::{Instant, Span};

use crate::bench::{Bench, MEGAHERTZ, MIDNIGHT, Micros, SCENES, pass, stage};
use crate::network;
use crate::paint::{measure, measure_methods, measure_rtc};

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

fn wait(clock: &Bench<Seconds>, seconds: u32) {
    for _ in 0..seconds * 1000 {
        pass(clock, 1000);
        clock.platform().rtc().0.update(|time| time + Span::from_millis(1));
        measure_methods!("SystemClock<Board>", clock; tick(), next_tick());
    }
}

pub fn run() {
    let clock = Bench::new(Board::new(Micros(Cell::new(0)), Seconds(Cell::new(MIDNIGHT))));
    measure!("SystemClock<Board>::init", clock.init(Config::new(MEGAHERTZ))).unwrap();
    clock.rtc(|rtc| rtc.set_sync(Some(Span::from_secs(3)))).unwrap();
    for (mode, leap) in SCENES {
        let scene = || {
            clock.lock(|it| stage(it, mode, leap));
            clock.rtc(|rtc| rtc.set_scale(RtcScale::Local));
            clock.rtc(|rtc| rtc.resettodr()).unwrap();
            wait(&clock, 1);
        };
        measure_methods!("SystemClock<Board>", clock, before: scene(), after: wait(&clock, 8);
            set_time(MIDNIGHT), resume(None), resume(Some(Span::SECOND)),
        );
        measure_rtc!("Board", clock, before: scene(), after: wait(&clock, 8);
            readtodr(), can_hold(MIDNIGHT), resettodr(), inittodr(None), sync(), shutdown(),
        );
        network::run_single(&clock, scene, || wait(&clock, 1));
    }
}
