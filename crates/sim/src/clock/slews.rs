//! Corrections that are asked for once and delivered gradually.

use syncclock::{Error, Series, Span, Timekeeper};

use super::words::{DAY, after};
use crate::{Bench, Hardware, Report, Trace, span};

/// A slew is over when the clock is this close.
pub const DONE: f64 = 1e-9;

/// Samples, every `period` seconds for `length`, a clock that starts `error` behind and is given
/// that to `correct`.
fn corrected(
    label: String,
    error: f64,
    (period, length): (i64, f64),
    correct: impl FnOnce(&mut Timekeeper, Span) -> Result<(), Error>,
) -> Trace {
    let mut bench = Bench::new(Hardware { offset: -error, ..Hardware::PERFECT }, 0);
    bench
        .clock
        .lock(|clock| correct(clock, span(error)))
        .expect("the correction is within the limits");
    let samples = (0..=length as i64).step_by(period as usize).map(|second| {
        bench.run_until(Span::from_secs(second));
        bench.sample()
    });
    Trace { label, samples: samples.collect() }
}

/// 100 ms by NetWare's adjustment over 1000 ticks, by `adjtime`, and by Guardian's mode 6.
pub fn slews() -> [Trace; 3] {
    let run = |label: &str, correct: fn(&mut Timekeeper, Span) -> Result<(), Error>| {
        corrected(label.into(), 0.1, (1, 400.0), correct)
    };
    [
        run("adjust over 1000 ticks", |clock, error| clock.adjust(error, 1000)),
        run("adjtime", |clock, error| clock.adjtime(error).map(drop)),
        run("Guardian mode 6", |clock, error| clock.systemclock_set(6, error.as_micros(), None)),
    ]
}

/// The manual's examples: two minutes slow on each series, then two minutes fast.
pub fn guardian() -> [Trace; 4] {
    let (hj, g) = (Series::HJ, Series::G);
    [(hj, 120.0, 0.5), (g, 120.0, 2.0), (hj, -120.0, 4.0), (g, -120.0, 15.0)].map(
        |(series, error, days)| {
            let name = if series == g { "G" } else { "H or J" };
            let label = format!("{name} series, {}", if error > 0.0 { "slow" } else { "fast" });
            corrected(label, error, (60, days * DAY), |clock, error| {
                clock.set_series(series);
                clock.systemclock_set(6, error.as_micros(), None)
            })
        },
    )
}

fn report(traces: &[Trace]) -> Report {
    let mut report = Report::of(traces.to_vec());
    for trace in traces {
        report.note(&trace.label, format!("within 1 ns {}", after(trace.settles_within(DONE))));
    }
    report
}

pub(super) fn slews_report(_: u64) -> Report {
    report(&slews())
}

pub(super) fn guardian_report(_: u64) -> Report {
    report(&guardian())
}
