//! Sleeps that cut the chips' power.

use syncclock::system::CounterKind::{Hpet, Pit, PmTimer, Tsc};
use syncclock::system::SystemClock;
use syncclock::{Error, Span};
use syncclock_chips::*;

use crate::NOON;
use crate::watchdog::machine;

#[test]
fn resume_sets_the_chips_up_and_no_read_goes_back() {
    let ticking = [Tsc, Hpet, PmTimer, Pit].map(|counter| (counter, Timer::Pit));
    for (counter, timer) in ticking.into_iter().chain([(Tsc, Timer::OneShot)]) {
        for slept in [Some(Span::from_secs(600)), None] {
            for suspends in [true, false].into_iter().filter(|&it| it || timer == Timer::Pit) {
                println!("{counter} {timer:?} {slept:?} {suspends}");
                let mut pc = machine(&[Hpet, PmTimer, Pit], timer, 11_932);
                pc.config.hardware.counter = Some(counter);
                pc.boot().unwrap();
                pc.run(100.005);
                let before = pc.monotonic();
                if suspends {
                    SystemClock::suspend(&pc).unwrap();
                }
                pc.cut_power(600.0);
                if suspends {
                    pc.tick();
                    // The RTC is read before the clock stands.
                    assert_near(seconds(pc.monotonic() - before), 1e-4, 1e-4);
                }
                pc.resume(slept).unwrap();
                assert_near(seconds(pc.monotonic() - before), 0.006, 0.006);

                let ticks = pc.ticks.get();
                pc.run(10.0);
                assert!(timer != Timer::Pit || (pc.ticks.get() - ticks).abs_diff(1000) < 2);
                assert_near(pc.error(), 0.0, 0.012);
                assert_near(seconds(pc.boot_time() - pc.monotonic()), 600.0, 0.012);
                assert_eq!(
                    (pc.counter_kind(), &pc.warnings.borrow()[..]),
                    (Some(counter), &[][..])
                );
                assert!(pc.counter_reports().all(|report| report.fault.is_none()));
            }
        }
    }
}

#[test]
fn a_resume_that_is_refused_changes_nothing() {
    let pc = Pc::new(NOON);
    assert_eq!([SystemClock::suspend(&pc), pc.resume(None)], [Err(Error::NotStarted); 2]);
    pc.boot().unwrap();
    let (lead, loads) = (pc.lead(), pc.chips().pit.loads);
    for (slept, error) in [(-Span::SECOND, Error::Backwards), (Span::MAX, Error::TooLarge)] {
        assert_eq!(pc.resume(Some(slept)), Err(error));
    }
    assert_eq!(pc.chips().pit.loads, loads);
    assert_near(pc.lead(), lead, 1e-6);
}

#[test]
fn the_milliseconds_that_a_resume_takes_are_counted() {
    for counter in [Pit, Tsc, Hpet] {
        let pc = Pc::running(NOON, counter);
        let before = pc.error();
        SystemClock::suspend(&pc).unwrap();
        pc.cut_power(10.0);
        pc.resume(Some(Span::from_secs(10))).unwrap();
        assert_near(pc.error(), before, 5e-5);
    }
}
