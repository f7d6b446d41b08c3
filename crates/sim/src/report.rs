//! What a run leaves behind.

use std::fmt::{self, Write};

/// A clock against true time, at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    /// True seconds since the start.
    pub time: f64,
    /// The seconds by which the clock is ahead.
    pub offset: f64,
    /// The seconds that it would gain each second, phase corrections aside.
    pub frequency: f64,
}

/// The history of one clock.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    /// Its name in the legend and the CSV.
    pub label: String,
    /// In order of time.
    pub samples: Vec<Sample>,
}

impl Trace {
    /// An empty trace.
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), samples: Vec::new() }
    }

    /// The greatest magnitude of `value` from the time `from` on. Like [`rms`](Self::rms), it is
    /// NaN without samples, so that no limit is met by default.
    pub fn peak(&self, from: f64, value: fn(&Sample) -> f64) -> f64 {
        self.since(from).iter().map(|sample| value(sample).abs()).fold(f64::NAN, f64::max)
    }

    /// The root mean square of `value` from the time `from` on.
    pub fn rms(&self, from: f64, value: fn(&Sample) -> f64) -> f64 {
        let samples = self.since(from);
        let squares: f64 = samples.iter().map(|sample| value(sample).powi(2)).sum();
        (squares / samples.len() as f64).sqrt()
    }

    /// The greatest difference in `value` from another trace, sample for sample.
    ///
    /// # Panics
    ///
    /// If the traces differ in length.
    pub fn gap(&self, other: &Self, value: fn(&Sample) -> f64) -> f64 {
        assert_eq!(self.samples.len(), other.samples.len());
        let pairs = self.samples.iter().zip(&other.samples);
        pairs.map(|(a, b)| (value(a) - value(b)).abs()).fold(f64::NAN, f64::max)
    }

    /// The time from which the offset stays within `limit`, if it does.
    pub fn settles_within(&self, limit: f64) -> Option<f64> {
        let inside = self.samples.iter().rev().take_while(|sample| sample.offset.abs() <= limit);
        inside.last().map(|sample| sample.time)
    }

    fn since(&self, from: f64) -> &[Sample] {
        &self.samples[self.samples.partition_point(|sample| sample.time < from)..]
    }
}

/// The result of a scenario. It displays as its summary.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    /// What was measured, and its value with a unit.
    pub summary: Vec<(String, String)>,
    /// The clocks to plot.
    pub traces: Vec<Trace>,
}

impl Report {
    /// A report of these traces, with no summary yet.
    pub fn of(traces: impl IntoIterator<Item = Trace>) -> Self {
        Self { summary: Vec::new(), traces: traces.into_iter().collect() }
    }

    /// Adds a line to the summary.
    pub fn note(&mut self, what: impl Into<String>, value: impl Into<String>) {
        self.summary.push((what.into(), value.into()));
    }

    /// Every sample, under a header row.
    pub fn to_csv(&self) -> String {
        let mut csv = String::from("trace,seconds,offset_us,frequency_ppm\n");
        for Trace { label, samples } in &self.traces {
            let label = label.replace('"', "\"\"");
            for Sample { time, offset, frequency } in samples {
                let (offset, frequency) = (offset * 1e6, frequency * 1e6);
                // Writing to a string cannot fail.
                let _ = writeln!(csv, "\"{label}\",{time:.3},{offset:.3},{frequency:.6}");
            }
        }
        csv
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.summary.iter().map(|(what, _)| what.chars().count()).max().unwrap_or(0);
        self.summary.iter().try_for_each(|(what, value)| writeln!(f, "  {what:width$}  {value}"))
    }
}

/// An experiment that the command line can run.
pub struct Scenario {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it shows, in a line.
    pub about: &'static str,
    /// Runs it from a seed.
    pub run: fn(u64) -> Report,
}
