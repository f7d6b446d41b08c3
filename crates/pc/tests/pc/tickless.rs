//! What the RTC and the receiver cost a kernel without a periodic tick.

use syncclock::system::CounterKind::{Hpet, Pit};
use syncclock::{Error, Span};
use syncclock_chips::*;

use crate::synchronize;
use crate::watchdog::machine;

/// The ticks and the interrupts of the RTC in some seconds.
fn count(pc: &Pc, seconds: f64) -> (u64, u64) {
    let before = (pc.ticks.get(), pc.rtc_interrupts.get());
    pc.run(seconds);
    (pc.ticks.get() - before.0, pc.rtc_interrupts.get() - before.1)
}

#[test]
fn irq_8_rests_in_an_idle_hour_and_write_back_costs_few_interrupts() {
    for irq_8 in [true, false] {
        let mut pc = machine(&[Hpet], Timer::OneShot, 65_536);
        pc.config.hardware.rtc_interrupt = irq_8;
        pc.boot().unwrap();
        pc.run(600.0);
        let idle = count(&pc, 3600.0);
        pc.lock(|it| it.step(Span::from_millis(10_300))).unwrap();
        synchronize(&pc);
        let synchronized = count(&pc, 3600.0);
        println!("with IRQ 8 {irq_8}: {idle:?} idle, {synchronized:?} synchronized");
        assert!(idle.0 < 100 && idle.1 == 0);
        assert!(synchronized.0 < idle.0 + 90 && synchronized.1 <= 18);
        assert_eq!(pc.rtc_report().writes, 6);
        assert_near(pc.lead_on_rtc(0), 0.0, 0.002);
    }
}

#[test]
fn irq_8_comes_once_when_it_is_asked_for_and_each_second_beside_the_pit() {
    for (timer, interrupts) in [(Timer::OneShot, 1), (Timer::Pit, 10)] {
        let pc = machine(&[Hpet, Pit], timer, 65_536);
        assert_eq!(pc.request_rtc_interrupt(), Err(Error::NotStarted));
        pc.boot().unwrap();
        pc.run(10.0);
        pc.request_rtc_interrupt().unwrap();
        assert_eq!(count(&pc, 10.0).1, interrupts);
    }
}
