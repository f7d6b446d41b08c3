//! What Mills' report and Guardian's manual claim, and what Linux does, as limits on our runs.

use syncclock::{ExternalState, LoopModel};
use syncclock_sim::clock::{linux, pll, slews, sources};
use syncclock_sim::{Trace, scenarios};

const HOUR: f64 = 3600.0;
const DAY: f64 = 86_400.0;

#[track_caller]
fn assert_within(trace: &Trace, from: f64, offset: f64, frequency: f64) {
    let found = (trace.peak(from, |s| s.offset), trace.peak(from, |s| s.frequency));
    assert!(found.0 < offset && found.1 < frequency, "{}: {found:?}", trace.label);
}

#[test]
fn every_corner_converges_alike_at_every_tick_rate() {
    for corner in pll::CORNERS {
        let traces = pll::TICKS.map(|tick| pll::corner(corner, tick));
        for trace in &traces {
            assert_within(trace, 5.5 * HOUR, 1e-3, 2e-6);
        }
        let gap = pll::disagreement(&traces);
        assert!(gap < 0.01, "{corner:?}: {gap}");
    }
}

#[test]
fn a_step_crosses_zero_in_about_14_minutes_and_overshoots_4_to_5_percent() {
    let (crossing, overshoot) = pll::crossing_and_overshoot(&pll::step()).unwrap();
    assert!((13.0..15.0).contains(&(crossing / 60.0)), "{crossing}");
    assert!((0.04..0.05).contains(&overshoot), "{overshoot}");
}

#[test]
fn without_noise_the_loop_settles_within_a_microsecond_and_a_part_in_10_to_the_11() {
    assert_within(&pll::settled(), 23.0 * HOUR, 1e-6, 1e-11);
}

#[test]
fn the_fll_converges_with_updates_2048_seconds_apart() {
    for model in [LoopModel::Mills, LoopModel::Linux] {
        assert_within(&pll::fll(model), 47.0 * HOUR, 1e-6, 1e-9);
    }
}

#[test]
fn late_and_lost_ticks_change_nothing_that_matters() {
    let (good, bad) = (pll::day(false, 1), pll::day(true, 1));
    assert_ne!(good, bad);
    assert!(good.gap(&bad, |s| s.offset) < 10e-6);
    assert!(bad.rms(DAY / 2.0, |s| s.offset) < 100e-6, "no worse than one measurement");
}

#[test]
fn a_poor_pulse_per_second_holds_20_microseconds_and_5_parts_in_10_to_the_8() {
    for seed in 1..=20 {
        for steering in sources::STEERING {
            let (trace, _) = sources::pps(steering, seed);
            assert_within(&trace, sources::PULL_IN, 20e-6, 5e-8);
        }
    }
}

#[test]
fn the_loop_follows_linux_within_half_a_percent() {
    for recording in &linux::RECORDINGS {
        let (offset, frequency) = recording.gaps();
        assert!(offset < 0.005 && frequency < 0.005, "{offset}, {frequency}");
    }
}

#[test]
fn guardian_takes_as_long_over_two_minutes_as_its_manual_says() {
    // 120 s at 4000, 1000, 400 and 100 ppm: about 8 and 33 hours, and 3.5 and 14 days.
    for (trace, expected) in slews::guardian().iter().zip([30e3, 120e3, 300e3, 1200e3]) {
        let took = trace.settles_within(slews::DONE).unwrap();
        assert!((expected..=expected + 60.0).contains(&took), "{}: {took}", trace.label);
    }
}

#[test]
fn each_slew_is_exact_and_takes_its_own_time() {
    // 1000 ticks of 54.9 ms; 100 ms at 500 ppm; five minutes.
    for (trace, expected) in slews::slews().iter().zip([54.9, 200.0, 300.0]) {
        let took = trace.settles_within(slews::DONE).unwrap();
        assert!((expected..=expected + 1.2).contains(&took), "{}: {took}", trace.label);
    }
}

#[test]
fn the_kernel_s_own_time_stands_in_for_a_failed_external_clock() {
    use ExternalState::*;
    let (trace, states) = sources::external(1);
    assert_eq!(
        states.iter().map(|(_, state)| *state).collect::<Vec<_>>(),
        [Waiting, Working, Failed, Working, Insane, Working]
    );
    assert_within(&trace, 1200.0, 1e-3, 2e-6);
}

#[test]
fn the_seed_alone_decides_a_run() {
    let run = scenarios().find(|scenario| scenario.name == "external").unwrap().run;
    assert_eq!(run(7), run(7));
    assert_ne!(run(7), run(8));
}
