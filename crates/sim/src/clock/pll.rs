//! The loop, fed with offsets at a steady interval.

use syncclock::{LoopModel, Span, Status};

use super::words::{DAY, HOUR, after, micros};
use crate::{Bench, Hardware, PIT_TICK, Report, Trace, span};

/// A daemon that measures the offset and calls `hardupdate`.
#[derive(Clone, Copy, Debug)]
pub struct Daemon {
    /// The loop's gains.
    pub model: LoopModel,
    /// The loop's mode.
    pub status: Status,
    /// The loop's time constant.
    pub constant: u8,
    /// Seconds between updates.
    pub interval: i64,
    /// The deviation of a measurement's error, in seconds.
    pub noise: f64,
}

impl Daemon {
    /// The settings that Mills recommends for room-temperature quartz.
    pub const MILLS: Self = Self {
        model: LoopModel::Mills,
        status: Status::PLL,
        constant: 2,
        interval: 64,
        noise: 0.0,
    };

    /// Samples in each interval, the first just after the update.
    pub const SAMPLES: i64 = 16;

    /// Disciplines a clock on `hardware` for `length` seconds. Updates come on the half second.
    pub fn run(self, label: &str, hardware: Hardware, length: f64, seed: u64) -> Trace {
        let (mut bench, mut trace) = (Bench::new(hardware, seed), Trace::new(label));
        bench.run_until(Span::SECOND / 2);
        bench.clock.lock(|clock| {
            clock.set_loop_model(self.model);
            clock.set_time_constant(self.constant);
            clock.set_status(self.status);
        });

        let period = Span::from_secs(self.interval) / Self::SAMPLES;
        for n in (0..).take_while(|&n| period * n < span(length)) {
            bench.run_until(Span::SECOND / 2 + period * n);
            if n % Self::SAMPLES == 0 {
                let measured = span(bench.noise.normal(self.noise)) - bench.offset();
                bench.clock.lock(|it| it.hardupdate(measured));
            }
            trace.samples.push(bench.sample());
        }
        trace
    }
}

/// The response to starting 100 ms behind.
pub fn step() -> Trace {
    Daemon::MILLS.run("100 ms step", Hardware { offset: -0.1, ..Hardware::PERFECT }, 4.0 * HOUR, 0)
}

/// When a clock that starts behind first catches up, and by what fraction it then overshoots.
pub fn crossing_and_overshoot(trace: &Trace) -> Option<(f64, f64)> {
    let crossing = trace.samples.iter().find(|sample| sample.offset >= 0.0)?.time;
    Some((crossing, trace.peak(crossing, |sample| sample.offset) / -trace.samples[0].offset))
}

pub(super) fn step_report(_: u64) -> Report {
    let mut report = Report::of([step()]);
    let response = crossing_and_overshoot(&report.traces[0]);
    report.note("crosses zero", after(response.map(|(crossing, _)| crossing)));
    if let Some((_, overshoot)) = response {
        report.note("overshoots by", format!("{:.2} %", overshoot * 100.0));
    }
    report
}

/// The corners of Mills' design envelope, as offset and frequency.
pub const CORNERS: [(f64, f64); 4] =
    [(0.512, 100e-6), (0.512, -100e-6), (-0.512, 100e-6), (-0.512, -100e-6)];

/// The PIT's tick, and those of the kernels that Mills tried.
pub const TICKS: [Span; 5] = [
    PIT_TICK,
    Span::from_ratio(1, 50),
    Span::from_ratio(1, 100),
    Span::from_ratio(1, 256),
    Span::from_ratio(1, 1024),
];

/// Six hours from one corner.
pub fn corner((offset, frequency): (f64, f64), tick: Span) -> Trace {
    let hertz = 1.0 / crate::seconds(tick);
    let label = format!("{:+} ms, {:+.0} ppm, {hertz:.1} Hz", offset * 1e3, frequency * 1e6);
    let hardware = Hardware { tick, offset, frequency, ..Hardware::PERFECT };
    Daemon::MILLS.run(&label, hardware, 6.0 * HOUR, 0)
}

/// The widest gap between the traces' offsets at any sample, as a fraction of the peak offset.
pub fn disagreement(traces: &[Trace]) -> f64 {
    let pairs = traces.iter().flat_map(|a| traces.iter().map(move |b| a.gap(b, |s| s.offset)));
    pairs.fold(0.0, f64::max) / traces[0].peak(0.0, |sample| sample.offset)
}

fn convergence(traces: impl IntoIterator<Item = Trace>) -> Report {
    let mut report = Report::of(traces);
    for trace in report.traces.clone() {
        report.note(&trace.label, format!("within 1 ms {}", after(trace.settles_within(1e-3))));
    }
    report
}

pub(super) fn corners_report(_: u64) -> Report {
    convergence(CORNERS.map(|start| corner(start, PIT_TICK)))
}

pub(super) fn tick_rates_report(_: u64) -> Report {
    let mut report = convergence(TICKS.map(|tick| corner(CORNERS[0], tick)));
    let gap = disagreement(&report.traces) * 100.0;
    report.note("widest gap between them", format!("{gap:.3} % of the peak"));
    report
}

/// A start that is 100 ms behind and 50 ppm fast.
const ASTRAY: Hardware = Hardware { offset: -0.1, frequency: 50e-6, ..Hardware::PERFECT };

/// A day without noise.
pub fn settled() -> Trace {
    Daemon::MILLS.run("no noise", ASTRAY, DAY, 0)
}

fn note_last_hour(report: &mut Report) {
    for trace in report.traces.clone() {
        let from = trace.samples.last().map_or(0.0, |last| last.time - HOUR);
        let (offset, frequency) =
            (trace.peak(from, |s| s.offset), trace.peak(from, |s| s.frequency));
        let value = format!("within {} and {frequency:.1e}", micros(offset));
        report.note(format!("{}, last hour", trace.label), value);
    }
}

pub(super) fn settled_report(_: u64) -> Report {
    let mut report = convergence([settled()]);
    note_last_hour(&mut report);
    report
}

/// Two days of updates 2048 s apart. Linux's FLL runs beside its PLL, whose time constant must
/// suit the interval.
pub fn fll(model: LoopModel) -> Trace {
    let constant = if model == LoopModel::Linux { 8 } else { 6 };
    let status = Status::PLL | Status::FLL;
    let daemon = Daemon { model, status, constant, interval: 2048, noise: 0.0 };
    daemon.run(&format!("{model:?}"), ASTRAY, 2.0 * DAY, 0)
}

pub(super) fn fll_report(_: u64) -> Report {
    let mut report = convergence([LoopModel::Mills, LoopModel::Linux].map(fll));
    note_last_hour(&mut report);
    report
}

/// A day on an ordinary machine, with offsets good to 100 µs. With `bad_timer`, interrupts are
/// 2 ms late on average and one in twenty is lost.
pub fn day(bad_timer: bool, seed: u64) -> Trace {
    let (jitter, lost_ticks) = if bad_timer { (2e-3, 0.05) } else { (0.0, 0.0) };
    let hardware =
        Hardware { offset: 2e-3, frequency: 5e-6, wander: 1e-9, jitter, lost_ticks, ..ASTRAY };
    Daemon { noise: 100e-6, ..Daemon::MILLS }.run("a day", hardware, DAY, seed)
}

pub(super) fn day_report(seed: u64) -> Report {
    let trace = day(true, seed);
    let (offset, frequency) =
        (trace.rms(DAY / 2.0, |s| s.offset), trace.rms(DAY / 2.0, |s| s.frequency));
    let mut report = Report::of([trace]);
    report.note("RMS offset, second half", micros(offset));
    report.note("RMS frequency error", format!("{frequency:.1e}"));
    report
}
