//! The PIT as the only counter. These tests are also run without the `tsc` feature.

use syncclock::system::CounterKind::Pit;
use syncclock::system::{SystemClock, Warning};
use syncclock::{Error, Span};
use syncclock_chips::*;

const CYCLE: f64 = 1.0 / PIT_HZ as f64;
const DIVISORS: [u32; 3] = [65_536, 11_932, 1193];

fn machine(divisor: u32) -> Pc {
    let mut pc = Pc::new("2024-06-01T12:00:00Z");
    (pc.config.tick, pc.config.hardware.hpet) = (pit_tick(divisor), None);
    pc.chips().tsc = Box::new(|_| 7);
    pc
}

#[test]
fn a_pit_that_is_absent_gated_or_frozen_in_mid_count_is_refused_after_a_bounded_wait() {
    let faults: [fn(&mut Chips); 3] =
        [|it| it.has_pit = false, |it| it.pit.gated = true, |it| it.pit.frozen = Some(40_000)];
    for (fault, divisor) in faults.into_iter().flat_map(|it| DIVISORS.map(|to| (it, to))) {
        let pc = machine(divisor);
        fault(&mut pc.chips());
        assert_eq!(pc.boot(), Err(Error::PitStopped));
        assert!(pc.true_seconds() < 0.1);
    }
}

#[test]
fn a_second_of_reads_with_interrupts_off_gains_nothing_whether_or_not_they_all_come_after() {
    for divisor in DIVISORS {
        for (reinjects, io_apic) in [(false, false), (true, false), (false, true), (true, true)] {
            let pc = machine(divisor);
            pc.chips().pit.reinjects = reinjects;
            pc.chips().io_apic = io_apic;
            pc.boot().unwrap();
            let (period, lead) = (f64::from(divisor) * CYCLE, pc.lead());
            // The stall ends in each twentieth of the period.
            for phase in 0..20 {
                pc.run(3.0 + period * f64::from(phase) / 20.0);
                let end = pc.true_seconds() + 1.0;
                while pc.true_seconds() < end {
                    pc.now();
                    pc.stall(period / 3.0);
                }
                pc.now();
                pc.run(10.0 * period);
                assert_near(pc.lead(), lead, 2.0 * CYCLE);
            }
            assert_eq!(*pc.warnings.borrow(), []);
        }
    }
}

#[test]
fn a_pause_whose_interrupts_all_come_after_loses_nothing() {
    for divisor in DIVISORS {
        let pc = machine(divisor);
        pc.chips().pit.reinjects = true;
        pc.boot().unwrap();
        let lead = pc.lead();
        pc.run(3.0);
        pc.stall(1.0);
        pc.run(1.0);
        assert_near(pc.lead(), lead, 2.0 * CYCLE);
    }
}

#[test]
fn ticks_from_a_faster_timer_give_a_warning_and_the_right_time() {
    for (hertz, has_pic) in [(50, true), (100, true), (100, false), (1000, true)] {
        let mut pc = machine(65_536);
        pc.chips().has_pic = has_pic;
        pc.timer = Timer::Periodic(hertz);
        assert_eq!(pc.boot().unwrap().counter, Pit);
        let lead = pc.lead();
        for _ in 0..200 {
            pc.run(0.1);
            assert_near(pc.lead(), lead, 2.0 * CYCLE);
        }
        assert_eq!(*pc.warnings.borrow(), [Warning::ForeignTick]);
    }
}

#[test]
fn it_carries_on_after_its_power_was_cut() {
    let pc = machine(11_932);
    pc.boot().unwrap();
    pc.run(3.0);
    SystemClock::suspend(&pc).unwrap();
    pc.cut_power(60.0);
    pc.resume(Some(Span::from_secs(60))).unwrap();
    pc.run(10.0);
    assert_near(pc.error(), 0.0, 0.01);
}
