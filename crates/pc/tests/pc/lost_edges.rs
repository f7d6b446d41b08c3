//! Interrupts that do not come: an edge on a masked pin, no wire, or a chip that has lost power.

use syncclock::system::CounterKind::{Hpet, Pit};
use syncclock::system::{PpsSource, SystemClock};
use syncclock::{Cause, ExternalState, Span};
use syncclock_chips::*;

use crate::watchdog::machine;

/// Runs `test` at 18.2 and 1000 Hz and without a tick, before the clock has started.
fn each_timer(test: impl Fn(&Pc)) {
    for (timer, divisor) in [(Timer::Pit, 65_536), (Timer::Pit, 1193), (Timer::OneShot, 65_536)] {
        println!("{timer:?}, {divisor}");
        let pc = machine(&[Hpet, Pit], timer, divisor);
        test(&pc);
        assert_eq!(*pc.warnings.borrow(), []);
    }
}

fn attach(pc: &Pc) {
    pc.chips().gps = Some(Gps { pulses: true, delay: SECOND / 10, ..Gps::default() });
    pc.set_pps_source(PpsSource::Dcd).unwrap();
    pc.lock(|it| it.use_external_clock(true));
}

#[test]
fn the_edge_is_found_although_the_first_irq_8_is_lost() {
    each_timer(|pc| {
        pc.chips().rtc.loses_edge = true;
        pc.boot().unwrap();
        pc.run(5.0);
        assert!(!pc.chips().rtc.loses_edge && !pc.rtc_report().finding_edge);
        assert_near(pc.lead_on_rtc(0), 0.0, 0.001);
    });
}

#[test]
fn an_rtc_whose_interrupt_never_comes_is_looked_at_instead() {
    each_timer(|pc| {
        pc.chips().rtc.is_wired = false;
        pc.boot().unwrap();
        pc.run(8.5);
        assert!(!pc.rtc_report().finding_edge);
        let ticks_slowly = pc.timer == Timer::Pit && pc.config.tick == pit_tick(65_536);
        assert_near(pc.lead_on_rtc(0), 0.0, if ticks_slowly { 0.055 } else { 0.003 });
    });
}

#[test]
fn the_rtcs_pulses_come_again_after_one_is_lost() {
    each_timer(|pc| {
        pc.boot().unwrap();
        pc.set_pps_source(PpsSource::Rtc).unwrap();
        pc.run(10.0);
        let before = pc.reference_report().pulses;
        pc.chips().rtc.loses_edge = true;
        pc.run(20.0);
        assert!((14..20).contains(&(pc.reference_report().pulses - before)));
    });
}

#[test]
fn timecodes_come_although_an_interrupt_of_their_port_is_lost_and_stale_ones_are_dropped() {
    each_timer(|pc| {
        pc.chips().uart.loses_edge = true;
        pc.boot().unwrap();
        attach(pc);
        pc.run(8.0);
        assert_eq!(pc.lock(|it| it.external_state()), ExternalState::Working);

        let (before, steps) = (pc.reference_report(), pc.lock(|it| it.steps()));
        pc.chips().uart.loses_edge = true;
        pc.run(10.0);
        let after = pc.reference_report();
        assert!((5..9).contains(&(after.timecodes - before.timecodes)));
        assert_eq!((after.bad_lines, pc.lock(|it| it.steps())), (0, steps));
        assert_near(pc.error(), 0.0, 0.001);
    });
}

#[test]
fn resume_sets_the_rtcs_interrupt_and_the_timecode_port_up_again() {
    for source in [PpsSource::Rtc, PpsSource::Dcd] {
        each_timer(|pc| {
            pc.boot().unwrap();
            attach(pc);
            pc.set_pps_source(source).unwrap();
            pc.run(10.5);
            let (before, uart) = (pc.reference_report(), pc.chips().uart);
            SystemClock::suspend(pc).unwrap();
            pc.cut_power(600.0);
            pc.resume(Some(Span::from_secs(600))).unwrap();
            let set_up = pc.chips().uart;
            assert_eq!((set_up.divisor, set_up.control), ([12, 0], uart.control));
            pc.run(5.0);
            let after = pc.reference_report();
            assert_eq!((after.pulses - before.pulses, after.timecodes - before.timecodes), (5, 5));
        });
    }
}

#[test]
fn a_sleep_before_the_edge_is_found_counts_once() {
    for slept in [Some(Span::from_millis(600_400)), None] {
        each_timer(|pc| {
            pc.boot().unwrap();
            SystemClock::suspend(pc).unwrap();
            pc.cut_power(600.4);
            pc.resume(slept).unwrap();
            pc.run(8.0);
            assert_near(pc.error(), 0.0, 0.003);
            // Before the edge, a sleep that nobody has timed is known only to a second.
            let asleep = seconds(pc.boot_time() - pc.monotonic());
            assert_near(asleep, 600.4, if slept.is_some() { 1e-4 } else { 1.0 });
        });
    }
}

#[test]
fn a_pause_before_the_edge_is_found_is_a_suspend() {
    // The machine boots on the second, so the first pause comes before any edge.
    for awake in [0.4, 1.4] {
        for paused in [2.3, 5.0, 86_400.7] {
            each_timer(|pc| {
                pc.boot().unwrap();
                pc.run(awake);
                pc.suspend(paused);
                pc.run(8.0);
                assert_near(pc.error(), 0.0, 0.003);
                let cause = pc.events.borrow().iter().rev().find_map(|events| events.cause);
                assert_eq!(cause, Some(Cause::Suspend));
                // The second that the RTC hid at boot may all have been fraction.
                let asleep = pc.boot_time() - pc.monotonic();
                assert_near(seconds(asleep), paused - 0.5, 0.503);

                pc.rtc(|rtc| rtc.sync()).unwrap();
                pc.run(5.0);
                assert_near(seconds(pc.boot_time() - pc.monotonic() - asleep), 0.0, 1e-4);
                assert_near(pc.error(), 0.0, 0.003);
            });
        }
    }
}

#[test]
fn one_wrong_reading_at_the_first_edge_moves_nothing() {
    each_timer(|pc| {
        pc.boot().unwrap();
        pc.run(0.5);
        let year = pc.chips().rtc.registers[9];
        for year in [0x31, year, year, year, year] {
            pc.chips().rtc.registers[9] = year;
            pc.run(1.0);
        }
        assert_near(pc.error(), 0.0, 0.003);
        assert_eq!(pc.boot_time().round_secs(), pc.monotonic().round_secs());
    });
}
