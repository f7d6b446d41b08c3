//! Our loop with Linux's gains, beside what Linux 6.1 did with the same offsets.

use syncclock::{Deadline, Scale, Span, Status};

use crate::{Bench, Hardware, Report, Sample, Trace, fraction, seconds, span};

/// A run of Linux's loop. Its reference started `offset` ahead and ran `frequency` fast.
pub struct Recording {
    constant: u8,
    interval: i64,
    offset: f64,
    frequency: f64,
    /// Seconds, the offset given in µs, and the loop's frequency in ppm.
    csv: &'static str,
}

/// The runs that were recorded.
pub const RECORDINGS: [Recording; 3] = [
    Recording {
        constant: 2,
        interval: 4,
        offset: 0.1,
        frequency: 50e-6,
        csv: include_str!("../../../../tests/conformance/linux-6.1/loop_2_4_100000_50_60.csv"),
    },
    Recording {
        constant: 4,
        interval: 16,
        offset: 0.1,
        frequency: 50e-6,
        csv: include_str!("../../../../tests/conformance/linux-6.1/loop_4_16_100000_50_120.csv"),
    },
    Recording {
        constant: 6,
        interval: 64,
        offset: -0.02,
        frequency: -10e-6,
        csv: include_str!("../../../../tests/conformance/linux-6.1/loop_6_64_-20000_-10_60.csv"),
    },
];

impl Recording {
    /// What Linux did.
    pub fn theirs(&self) -> Trace {
        let sample = |row: &str| {
            let mut fields = row.split(',').map(|field| field.parse::<f64>().ok());
            let mut next = || fields.next().flatten().expect("a row has three numbers");
            Sample { time: next(), offset: -next() / 1e6, frequency: next() / 1e6 - self.frequency }
        };
        Trace {
            label: self.label("Linux"),
            samples: self.csv.lines().skip(1).map(sample).collect(),
        }
    }

    /// What we do when driven as `probe.c` drove Linux: updates come by the clock's own monotonic
    /// time, on the half second, and the reference runs on raw time.
    pub fn ours(&self) -> Trace {
        let mut bench = Bench::new(Hardware::PERFECT, 0);
        bench.clock.lock(|clock| {
            clock.set_status(Status::PLL);
            clock.set_time_constant(self.constant);
        });

        let (mut trace, first) = (Trace::new(self.label("syncclock")), Span::SECOND / 2);
        for Sample { time, .. } in self.theirs().samples {
            let wake = Deadline { scale: Scale::Monotonic, at: first + span(time) };
            while bench.clock.monotonic() < wake.at {
                let wait = bench.clock.time_until(wake).min(Span::SECOND);
                bench.run_until(bench.oscillator.true_time() + wait + Span::from_nanos(1));
            }
            bench.clock.lock(|clock| {
                let gained = seconds(clock.monotonic() - clock.raw());
                let behind = self.offset + seconds(clock.raw() - first) * self.frequency - gained;
                clock.hardupdate(span(behind));
                let frequency = fraction(clock.frequency()) - self.frequency;
                trace.samples.push(Sample { time, offset: -behind, frequency });
            });
        }
        trace
    }

    fn label(&self, whose: &str) -> String {
        format!("{whose}, constant {}", self.constant)
    }

    /// The widest gaps in offset and in the loop's frequency, as fractions of Linux's peaks.
    pub fn gaps(&self) -> (f64, f64) {
        let (ours, theirs) = (self.ours(), self.theirs());
        let corrections = theirs.samples.iter().map(|s| (s.frequency + self.frequency).abs());
        (
            ours.gap(&theirs, |s| s.offset) / theirs.peak(0.0, |s| s.offset),
            ours.gap(&theirs, |s| s.frequency) / corrections.fold(0.0, f64::max),
        )
    }
}

pub(super) fn report(_: u64) -> Report {
    let mut report = Report::of(RECORDINGS.iter().flat_map(|run| [run.theirs(), run.ours()]));
    for run in &RECORDINGS {
        let (offset, frequency) = run.gaps();
        report.note(
            format!("constant {}, updates every {} s", run.constant, run.interval),
            format!(
                "within {:.3} % in offset and {:.3} % in frequency",
                offset * 100.0,
                frequency * 100.0
            ),
        );
    }
    report
}
