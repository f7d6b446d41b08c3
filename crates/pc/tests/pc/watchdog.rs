//! Counters that misbehave, and machines that pause.

use std::cell::RefCell;
use std::rc::Rc;

use proptest::prelude::*;
use proptest::test_runner::{Config as Seeded, RngSeed};
use syncclock::Error;
use syncclock::system::CounterKind::{self, Hpet, Pit, PmTimer, Tsc};
use syncclock::system::{Fault, Warning};
use syncclock_chips::*;

use crate::NOON;

pub const TSC_HZ: u64 = 2_995_123_457;

/// A machine with a TSC and these other counters.
pub fn machine(witnesses: &[CounterKind], timer: Timer, divisor: u32) -> Pc {
    let mut pc = Pc::new(NOON);
    (pc.timer, pc.config.hardware.own_tick, pc.config.tick) =
        (timer, timer != Timer::Pit, pit_tick(divisor));
    pc.config.hardware.hpet = witnesses.contains(&Hpet).then_some(HPET);
    let pm_timer = syncclock_pc::PmTimer::new(PM_TIMER, false);
    pc.config.hardware.pm_timer = witnesses.contains(&PmTimer).then_some(pm_timer);
    pc.chips().has_pit = witnesses.contains(&Pit);
    pc
}

/// Witnesses, the timer and the divisor: at 18.2, 100 and 1000 Hz, and on the kernel's own tick.
const TICKING: [(&[CounterKind], Timer, u32); 11] = [
    (&[Pit], Timer::Pit, 65_536),
    (&[Pit], Timer::Pit, 11_932),
    (&[Pit], Timer::Pit, 1193),
    (&[Hpet, Pit], Timer::Pit, 65_536),
    (&[Hpet, Pit], Timer::Pit, 11_932),
    (&[Hpet, Pit], Timer::Pit, 1193),
    (&[PmTimer, Pit], Timer::Pit, 11_932),
    (&[Hpet, PmTimer, Pit], Timer::Pit, 65_536),
    (&[Hpet], Timer::Periodic(100), 65_536),
    (&[PmTimer], Timer::Periodic(1000), 1193),
    (&[Hpet, PmTimer], Timer::Periodic(250), 65_536),
];
const TICKLESS: [(&[CounterKind], Timer, u32); 2] =
    [(&[Hpet], Timer::OneShot, 65_536), (&[PmTimer], Timer::OneShot, 65_536)];

/// Runs `test` on each machine, with its best witness: soon after its boot, and once the watchdog
/// has settled.
fn on(machines: &[(&[CounterKind], Timer, u32)], test: impl Fn(&Pc, CounterKind)) {
    let ages = [10.0, 27.0];
    for (&(witnesses, timer, divisor), age) in
        machines.iter().flat_map(|it| ages.map(|age| (it, age)))
    {
        println!("{witnesses:?}, {timer:?}, {divisor}, after {age} s");
        let pc = machine(witnesses, timer, divisor);
        pc.boot().unwrap();
        pc.run(age);
        test(&pc, witnesses[0]);
    }
}

fn on_all(test: impl Fn(&Pc, CounterKind)) {
    on(&TICKING, &test);
    on(&TICKLESS, &test);
}

/// From now on the TSC runs at `rate` times its first one, and is `leap` cycles further on.
fn bend_tsc(pc: &Pc, rate: f64, leap: i64) {
    let chips = &mut *pc.chips();
    let (onset, count) = (tsc_at(chips.now), (chips.tsc)(chips.now).wrapping_add_signed(leap));
    chips.tsc =
        Box::new(move |now| count.wrapping_add(((tsc_at(now) - onset) as f64 * rate) as u64));
}

/// By what fraction the TSC is taken to be faster than it first was.
pub fn tsc_error(pc: &Pc) -> f64 {
    pc.counter_reports().next().unwrap().frequency.as_hz() as f64 / TSC_HZ as f64 - 1.0
}

/// Runs with a read every 0.1 s, of which none may go back.
fn run_reading(pc: &Pc, seconds: u32) {
    let mut last = None;
    for _ in 0..10 * seconds {
        pc.run(0.1);
        let now = Some(pc.monotonic());
        assert!(now >= last, "{now:?} after {last:?}");
        last = now;
    }
}

fn faults(pc: &Pc) -> Vec<(CounterKind, Fault)> {
    pc.counter_reports().filter_map(|it| Some((it.kind, it.fault?))).collect()
}

#[track_caller]
fn assert_all_is_well(pc: &Pc, counter: CounterKind, warnings: &[Warning]) {
    assert_eq!((pc.counter_kind(), &pc.warnings.borrow()[..]), (Some(counter), warnings));
    assert_eq!(faults(pc), []);
}

#[test]
fn pauses_that_restart_the_pits_period_condemn_nobody() {
    on_all(|pc, _| {
        let lead = pc.lead();
        for turn in 0..20 {
            pc.pause(0.05);
            pc.run(0.7 + 0.0031 * f64::from(turn));
        }
        assert_all_is_well(pc, Tsc, &[]);
        assert_near(pc.lead(), lead, 1e-4);
    });
}

#[test]
fn a_pause_of_a_month_loses_nothing() {
    on_all(|pc, _| {
        pc.run(120.0);
        let lead = pc.lead();
        // The RTC is left out, since its model would count each second.
        pc.chips().rtc.next_update += 30 * 86_400 * SECOND;
        pc.pause(30.0 * 86_400.0);
        pc.run(10.0);
        assert_all_is_well(pc, Tsc, &[]);
        assert_near(pc.lead(), lead, 0.2);
    });
}

#[test]
fn a_stall_of_whole_wraps_of_a_narrow_counter_loses_nothing() {
    let (hpet, pm) = (2f64.powi(32) / 1e8, 2f64.powi(24) / 3_579_545.0);
    for (narrow, stall) in [(Hpet, hpet), (Hpet, 2.6 * hpet), (PmTimer, pm), (PmTimer, 9.99 * pm)] {
        for (timer, divisor) in [(Timer::Pit, 65_536), (Timer::Pit, 1193), (Timer::OneShot, 1193)] {
            for counter in [Tsc, narrow] {
                println!("{narrow} {stall} {timer:?} {divisor} {counter}");
                let mut pc = machine(&[narrow, Pit], timer, divisor);
                (pc.config.hardware.counter, pc.chips().hpet_is_wide) = (Some(counter), false);
                pc.boot().unwrap();
                pc.run(10.0);
                let lead = pc.lead();
                pc.stall(stall);
                pc.run(0.0);
                assert_near(pc.lead(), lead, 1e-4);
                pc.run(10.0);
                assert_all_is_well(&pc, counter, &[]);
            }
        }
    }
}

#[test]
fn a_tsc_that_changes_its_rate_is_measured_again_within_seconds_at_any_tick_rate() {
    for rate in [1.01, 2.0, 0.5, 1.0016, 0.9984] {
        on(&TICKING, |pc, _| {
            bend_tsc(pc, rate, 0);
            run_reading(pc, 15);
            assert_near((1.0 + tsc_error(pc)) / rate, 1.0, 10e-6);
            assert_all_is_well(pc, Tsc, &[Warning::TscRate]);
        });
    }
}

#[test]
fn a_tsc_that_doubles_on_the_very_tick_is_found() {
    on(&TICKING[..3], |pc, _| {
        let ticks = pc.ticks.get();
        while pc.ticks.get() == ticks {
            pc.run(1e-6);
        }
        bend_tsc(pc, 2.0, 0);
        pc.run(15.0);
        assert_near(tsc_error(pc), 1.0, 20e-6);
    });
}

#[test]
fn after_a_migration_the_tsc_is_within_10_ppm_in_five_minutes() {
    for rate in [1.0016, 1.000_015, 2.0] {
        let slow_ticks = [TICKING[0], TICKING[3], TICKLESS[0], TICKLESS[1]];
        on(&slow_ticks, |pc, _| {
            pc.run(1200.0);
            pc.pause(0.3);
            bend_tsc(pc, rate, 0);
            run_reading(pc, 300);
            let lead = pc.lead();
            pc.run(100.0);
            assert_near(pc.lead(), lead, 100.0 * 10e-6);
            assert_eq!((pc.counter_kind(), faults(pc)), (Some(Tsc), vec![]));
        });
    }
}

#[test]
fn a_tsc_that_stops_is_left_without_a_jump_and_taken_back_when_it_runs() {
    on(&TICKING, |pc, fallback| {
        let lead = pc.lead();
        bend_tsc(pc, 0.0, 0);
        run_reading(pc, 100);
        let left = Warning::Counter { failed: Tsc, fallback };
        assert_eq!(
            (&pc.warnings.borrow()[..], faults(pc)),
            (&[left][..], vec![(Tsc, Fault::Stopped)])
        );
        assert_eq!(pc.use_counter(Tsc), Err(Error::NoCounter(Tsc)));
        assert_near(pc.lead(), lead, 1e-4);

        bend_tsc(pc, 1.0, 0);
        run_reading(pc, 60);
        assert_eq!(pc.counter_kind(), Some(fallback));
        run_reading(pc, 20);
        assert_all_is_well(pc, Tsc, &[left, Warning::CounterBack(Tsc)]);
        assert_near(pc.lead(), lead, 1e-4);
    });
}

#[test]
fn a_tickless_clock_leaves_a_tsc_that_stops() {
    on(&TICKLESS[..1], |pc, fallback| {
        let lead = pc.lead();
        bend_tsc(pc, 0.0, 0);
        pc.run(100.0);
        assert_eq!(*pc.warnings.borrow(), [Warning::Counter { failed: Tsc, fallback }]);
        assert_near(pc.lead(), lead, 1e-3);
    });
}

#[test]
fn a_tsc_that_is_reset_once_is_kept_and_the_time_made_good() {
    on(&TICKING, |pc, _| {
        let (lead, count) = (pc.lead(), tsc_at(pc.chips().now));
        bend_tsc(pc, 1.0, -(count as i64));
        run_reading(pc, 10);
        assert_all_is_well(pc, Tsc, &[]);
        assert_near(pc.lead(), lead, 1e-4);
    });
}

#[test]
fn a_leap_of_the_tsc_does_not_reach_the_clock_if_an_hpet_tells_it_from_a_pause() {
    let with_hpet: Vec<_> = TICKING.into_iter().filter(|it| it.0[0] == Hpet).collect();
    for leap in [3_000_000_000, 1 << 50] {
        on(&with_hpet, |pc, _| {
            let lead = pc.lead();
            bend_tsc(pc, 1.0, leap);
            run_reading(pc, 10);
            assert_all_is_well(pc, Tsc, &[]);
            assert_near(pc.lead(), lead, 1e-4);
        });
    }
}

#[test]
fn a_tsc_that_keeps_changing_its_rate_is_left() {
    on(&TICKING, |pc, fallback| {
        for rate in [0.4, 1.0, 0.7, 1.2].repeat(4) {
            bend_tsc(pc, rate, 0);
            run_reading(pc, 3);
        }
        assert_eq!((pc.counter_kind(), faults(pc)), (Some(fallback), vec![(Tsc, Fault::Erratic)]));
    });
}

#[test]
fn a_tsc_that_halts_whenever_the_cpu_idles_is_left() {
    on(&TICKING, |pc, fallback| {
        // It runs for the first 3 ms of every 17.
        let chips_now = pc.chips().now;
        let awake = |now: u64| now / 17_000_000 * 3_000_000 + (now % 17_000_000).min(3_000_000);
        let count = tsc_at(chips_now) - tsc_at(awake(chips_now));
        pc.chips().tsc = Box::new(move |now| count + tsc_at(awake(now)));
        pc.run(20.0);
        assert_eq!(pc.counter_kind(), Some(fallback));
    });
}

fn invariant(witnesses: &[CounterKind], timer: Timer, divisor: u32) -> Pc {
    println!("{witnesses:?}, {timer:?}, {divisor}");
    let pc = machine(witnesses, timer, divisor);
    let power = (0x8000_0007, [0, 0, 0, 1 << 8]);
    pc.chips().cpuid.extend([(0x8000_0000, [0x8000_0008, 0, 0, 0]), power]);
    pc.boot().unwrap();
    pc.run(27.0);
    pc
}

#[test]
fn an_invariant_tsc_is_kept_beside_an_hpet_that_halts_in_deep_idle() {
    let machines = TICKING.into_iter().chain(TICKLESS).filter(|it| it.0[0] == Hpet);
    for (witnesses, timer, divisor) in machines {
        // Of each gap of over half a millisecond between reads, it misses so many hundredths.
        for missed in [100, 43, 5] {
            let pc = invariant(witnesses, timer, divisor);
            let (lead, state) = (pc.lead(), RefCell::new((pc.chips().now, 0)));
            pc.chips().hpet = Box::new(move |now| {
                let (last, lost) = &mut *state.borrow_mut();
                *lost +=
                    (now - std::mem::replace(last, now)).saturating_sub(500_000) * missed / 100;
                0xffff_0000 + (now - *lost) / 10
            });
            pc.run(if divisor == 1193 { 100.0 } else { 600.0 });
            assert_eq!((pc.counter_kind(), faults(&pc)), (Some(Tsc), vec![(Hpet, Fault::Erratic)]));
            assert_eq!(*pc.warnings.borrow(), []);
            assert_near(pc.lead(), lead, 1e-3);
        }
    }
}

#[test]
fn an_invariant_tsc_is_still_caught_when_it_leaps_or_changes_its_rate() {
    for (witnesses, timer, divisor) in TICKING.into_iter().filter(|it| it.0[0] == Hpet) {
        let pc = invariant(witnesses, timer, divisor);
        let lead = pc.lead();
        bend_tsc(&pc, 1.0, if witnesses.len() > 1 { 3_000_000_000 } else { 1 << 50 });
        run_reading(&pc, 10);
        assert_near(pc.lead(), lead, 1e-4);
        for rate in [1.0016, 2.0] {
            let pc = invariant(witnesses, timer, divisor);
            bend_tsc(&pc, rate, 0);
            run_reading(&pc, 30);
            assert_near((1.0 + tsc_error(&pc)) / rate, 1.0, 10e-6);
            assert_all_is_well(&pc, Tsc, &[Warning::TscRate]);
        }
    }
}

#[test]
fn an_hpet_that_stops_is_left_for_the_tsc() {
    let with_hpet: Vec<_> = TICKING.into_iter().filter(|it| it.0[0] == Hpet).collect();
    on(&with_hpet, |pc, _| {
        pc.use_counter(Hpet).unwrap();
        pc.run(1.0);
        let (lead, onset) = (pc.lead(), pc.chips().now);
        pc.chips().hpet = Box::new(move |_| 0xffff_0000 + onset / 10);
        run_reading(pc, 2);
        assert_eq!(*pc.warnings.borrow(), [Warning::Counter { failed: Hpet, fallback: Tsc }]);
        // With no third counter, the part of the tick in which it stopped is one word against one.
        let outvoted = pc.counter_reports().count() > 2 && pc.config.tick > pit_tick(1193);
        assert_near(pc.lead(), lead, if outvoted { 1e-4 } else { 0.011 });
    });
}

#[test]
fn a_witness_that_stops_is_left_and_not_the_tsc() {
    let machines = [TICKING[3], TICKING[8], TICKING[9], TICKLESS[0], TICKLESS[1]];
    on(&machines, |pc, witness| {
        let (lead, onset) = (pc.lead(), pc.chips().now);
        let count = (pc.chips().pm_timer)(onset);
        pc.chips().hpet = Box::new(move |_| 0xffff_0000 + onset / 10);
        pc.chips().pm_timer = Box::new(move |_| count);
        run_reading(pc, 200);
        assert_eq!((pc.counter_kind(), faults(pc)), (Some(Tsc), vec![(witness, Fault::Stopped)]));
        assert_near(pc.lead(), lead, 1e-3);
    });
}

#[test]
fn two_that_agree_outvote_an_hpet_that_changes_its_rate() {
    on(&[TICKING[3], TICKING[7], TICKING[10]], |pc, _| {
        let (lead, onset) = (pc.lead(), pc.chips().now);
        pc.chips().hpet = Box::new(move |now| 0xffff_0000 + now / 10 + (now - onset) / 1000);
        run_reading(pc, 30);
        assert_eq!((pc.counter_kind(), faults(pc)), (Some(Tsc), vec![(Hpet, Fault::Erratic)]));
        assert_near(pc.lead(), lead, 1e-4);
        let rate = pc.counter_reports().nth(1).unwrap().rate.unwrap();
        assert_near(rate.as_ppt() as f64 / 1e12, 0.01, 1e-3);
    });
}

#[test]
fn each_counters_rate_is_reported_against_the_one_in_use() {
    let pc = machine(&[Hpet, PmTimer, Pit], Timer::Pit, 65_536);
    pc.chips().pm_timer = Box::new(|now| (now as f64 * 3.579_545e-3 * 1.000_03) as u64);
    pc.boot().unwrap();
    assert!(pc.counter_reports().all(|it| it.rate.is_none()));
    pc.run(300.0);
    for (report, ppm) in pc.counter_reports().zip([0.0, 0.0, 30.0, 0.0]) {
        assert_near(report.rate.unwrap().as_ppt() as f64 / 1e6, ppm, 0.1);
    }
}

#[test]
fn checks_grow_rarer_once_all_is_well_and_are_rarer_still_for_an_invariant_tsc() {
    for (invariant, period) in [(false, 2.0), (true, 4.0)] {
        let pc = machine(&[Hpet, Pit], Timer::Pit, 65_536);
        let power = (0x8000_0007, [0, 0, 0, u32::from(invariant) << 8]);
        pc.chips().cpuid.extend([(0x8000_0000, [0x8000_0008, 0, 0, 0]), power]);
        let looks = Rc::new(RefCell::new(Vec::new()));
        let seen = looks.clone();
        pc.chips().hpet = Box::new(move |now| (seen.borrow_mut().push(now), now / 10).1);
        pc.boot().unwrap();
        let assert_gaps = |seconds: f64, least: f64| {
            looks.take();
            pc.run(seconds);
            let looks = looks.take();
            let gaps = looks.windows(2).map(|it| (it[1] - it[0]) as f64 / 1e9);
            let gaps: Vec<_> = gaps.filter(|&gap| gap > 0.01).collect();
            let allowed = least..least * 1.125 + 0.06;
            assert!(gaps.len() > 1 && gaps.iter().all(|gap| allowed.contains(gap)), "{gaps:?}");
        };
        pc.run(2.0 * period);
        assert_gaps(5.0 * period, period);
        pc.run(4.0 * period);
        assert_gaps(200.0, 4.0 * period);
        bend_tsc(&pc, 1.0016, 0);
        pc.run(5.0 * period + 3.0);
        assert_near(tsc_error(&pc), 0.0016, 10e-6);
        assert_gaps(4.0 * period, period);
    }
}

#[test]
fn a_finding_waits_while_the_clock_is_locked() {
    on(&TICKING[3..6], |pc, fallback| {
        let (lead, guard) = (pc.lead(), pc.keeper());
        bend_tsc(pc, 0.0, 0);
        pc.run(1.0);
        drop(guard);
        pc.run(1.0);
        assert_eq!(*pc.warnings.borrow(), [Warning::Counter { failed: Tsc, fallback }]);
        assert_near(pc.lead(), lead, 1e-4);
    });
}

proptest! {
    #![proptest_config(Seeded {
        cases: 30, rng_seed: RngSeed::Fixed(12), failure_persistence: None, ..Seeded::default()
    })]

    /// An SMI falls at random, and so sometimes inside a sample or a probe.
    #[test]
    fn sound_counters_survive_any_stalls_pauses_and_smis(
        index in 0..TICKING.len(),
        steps in prop::collection::vec((0..3, -4.0..1.5f64, 0.3..3.0f64), 30),
    ) {
        on(&TICKING[index..=index], |pc, _| {
            let lead = pc.lead();
            for &(kind, exponent, between) in &steps {
                let (length, now) = (10f64.powf(exponent), pc.chips().now);
                match kind {
                    0 => pc.stall(length),
                    1 => pc.pause(length),
                    _ => pc.chips().smi = Some((now + (between * 3e8) as u64, (length * 1e7) as u64)),
                }
                pc.run(between);
            }
            assert_all_is_well(pc, Tsc, &[]);
            assert_near(pc.lead(), lead, 1e-3);
        });
    }

    #[test]
    fn no_readings_make_the_watchdog_panic_or_wait_for_ever(
        index in 0..TICKING.len(),
        steps in prop::collection::vec((0..3usize, any::<u64>(), 0..64u32, 0..64u32), 12),
    ) {
        on(&TICKING[index..=index], |pc, _| {
            let start = pc.true_seconds();
            for &(which, seed, leap, speed) in &steps {
                let wild = move |now: u64| (seed >> leap).wrapping_add(now.wrapping_mul(seed >> speed));
                let mut guard = pc.chips();
                let chips = &mut *guard;
                *[&mut chips.tsc, &mut chips.hpet, &mut chips.pm_timer][which] = Box::new(wild);
                drop(guard);
                pc.run(0.3);
                pc.next_tick();
            }
            assert!(pc.true_seconds() - start < 10.0);
assert!(pc.counter_reports().any(|it| it.fault.is_none()));
        });
    }
}
