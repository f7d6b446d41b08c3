//! A pulse per second, and an external clock.

use syncclock::{ExternalState, LoopModel, PpsReport, Span, Status, Timecode};

use super::words::{HOUR, after, micros};
use crate::{Bench, Hardware, PIT_TICK, Report, Trace, seconds, span};

/// Quartz that is 50 ppm fast and wanders a little, with interrupts a little late.
const QUARTZ: Hardware =
    Hardware { frequency: 50e-6, wander: 2e-10, jitter: 10e-6, ..Hardware::PERFECT };

/// The time that the loop is given to pull in before it is judged.
pub const PULL_IN: f64 = 6.0 * HOUR;

/// The pulses steer the loop, with and without their own calibration of the frequency.
pub const STEERING: [Status; 2] = [Status::PPSTIME.union(Status::PPSFREQ), Status::PPSTIME];

/// Twelve hours of pulses with 10 µs of jitter. One in fifty is missing, and one in a hundred is
/// late by up to a tick. Every ten minutes twenty in a row are a whole tick late, and every three
/// hours the signal is gone for five minutes.
pub fn pps(steering: Status, seed: u64) -> (Trace, PpsReport) {
    let mut bench = Bench::new(Hardware { offset: 1e-3, ..QUARTZ }, seed);
    bench.clock.lock(|clock| {
        clock.set_loop_model(LoopModel::Mills);
        clock.set_time_constant(1);
        clock.set_status(steering);
    });

    let mut trace =
        Trace::new(steering.iter_names().map(|(name, _)| name).collect::<Vec<_>>().join(" and "));
    for second in 1..12 * 3600 {
        let noise = &mut bench.noise;
        let glitch = match second % 600 {
            300..320 => 1.0,
            _ if noise.chance(0.01) => noise.uniform(),
            _ => 0.0,
        };
        let late = noise.normal(10e-6) + glitch * seconds(PIT_TICK);
        let missing = noise.chance(0.02) || second % 10_800 >= 10_500;
        bench.run_until(Span::from_secs(second) + span(late));
        if !missing {
            let pulse = bench.clock.stamp();
            bench.clock.lock(|it| it.hardpps(pulse));
        }
        trace.samples.push(bench.sample());
    }
    let report = bench.clock.lock(|it| it.pps());
    (trace, report)
}

pub(super) fn pps_report(seed: u64) -> Report {
    let mut report = Report::default();
    for steering in STEERING {
        let (mut trace, pps) = pps(steering, seed);
        report.note(&trace.label, format!("within 100 µs {}", after(trace.settles_within(100e-6))));
        // The pull-in is a thousand times larger than the rest, and would flatten its plot.
        trace.samples.retain(|sample| sample.time >= PULL_IN);
        let (rms, worst) = (trace.rms(0.0, |s| s.offset), trace.peak(0.0, |s| s.offset));
        report
            .note("  offset after 6 h", format!("{} RMS, {} at worst", micros(rms), micros(worst)));
        let (rms, worst) = (trace.rms(0.0, |s| s.frequency), trace.peak(0.0, |s| s.frequency));
        report.note("  frequency error", format!("{rms:.1e} RMS, {worst:.1e} at worst"));
        let (done, discarded, interval) = (pps.calibration_count, pps.error_count, 1 << pps.shift);
        report.note(
            "  calibrations",
            format!("{done}, {discarded} discarded, now every {interval} s"),
        );
        report.traces.push(trace);
    }
    report
}

/// An hour of timecodes good to 100 µs, for a clock that starts a second out. They stop from
/// 20 to 30 minutes, and are an hour wrong from 40 to 45. Returns each change of state too.
pub fn external(seed: u64) -> (Trace, Vec<(i64, ExternalState)>) {
    let mut bench = Bench::new(Hardware { offset: 1.0, ..QUARTZ }, seed);
    bench.clock.lock(|it| it.use_external_clock(true));
    let (mut trace, mut states) = (Trace::new("external clock"), Vec::new());
    for second in 1..3600 {
        bench.run_until(Span::from_secs(second));
        let madness = if (2400..2700).contains(&second) { HOUR } else { 0.0 };
        let timecode = Timecode::Utc(bench.true_utc() + span(madness + bench.noise.normal(100e-6)));
        let stamp = bench.clock.stamp();
        let state = bench.clock.lock(|clock| {
            if !(1200..1800).contains(&second) {
                // A refusal shows in the state.
                let _ = clock.external_timecode(timecode, stamp, Span::from_millis(1));
            }
            clock.external_state()
        });
        if states.last().is_none_or(|&(_, last)| last != state) {
            states.push((second, state));
        }
        trace.samples.push(bench.sample());
    }
    (trace, states)
}

pub(super) fn external_report(seed: u64) -> Report {
    let (trace, states) = external(seed);
    let worst = trace.peak(0.0, |sample| sample.offset);
    let mut report = Report::of([trace]);
    for (second, state) in states {
        report.note(format!("at {second} s"), format!("{state:?}"));
    }
    report.note("worst offset", micros(worst));
    report
}
