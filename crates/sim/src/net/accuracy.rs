//! Precision mode against one perfect server, in the experiments for which chrony's figures are
//! known, and in some for which it was not tuned.

use syncclock::{Rate, Span};
use syncclock_timesync::{Mode, ServerType, Settings};

use super::{Network, PlainServer, START, settings};
use crate::{Noise, Report, Trace, seconds};

/// The run's length, and the start of the part that is measured, in seconds.
const END: u32 = 100_000;
const SETTLED: u32 = 20_000;

/// The seeds that each figure of the table is averaged over.
pub const SEEDS: u64 = 20;

/// One experiment.
#[derive(Clone, Copy)]
pub struct Experiment {
    /// Its row in the table.
    pub name: &'static str,
    /// What a one-way delay has beyond 100 µs. The flag is true for a request.
    pub jitter: fn(&mut Noise, bool) -> f64,
    /// By how much the oscillator's frequency jumps, halfway through.
    pub jump: Rate,
    /// The RMS offset of chrony (June 2026) in its own simulator, in seconds.
    pub chrony: Option<f64>,
}

const fn experiment(
    name: &'static str,
    chrony: Option<f64>,
    jitter: fn(&mut Noise, bool) -> f64,
) -> Experiment {
    Experiment { name, jitter, jump: Rate::ZERO, chrony }
}

/// The four experiments with a figure for chrony.
pub const COMPARED: [Experiment; 4] = [
    experiment("exponential, mean 10 µs", Some(13.7e-6), |noise, _| noise.exponential(10e-6)),
    experiment("exponential, mean 100 µs", Some(55.0e-6), |noise, _| noise.exponential(100e-6)),
    experiment("exponential, mean 1 ms", Some(206e-6), |noise, _| noise.exponential(1e-3)),
    experiment("exponential, mean 10 ms", Some(703e-6), |noise, _| noise.exponential(10e-3)),
];

/// Other distributions, each with a mean of 1 ms, and a sudden change of frequency.
pub const OTHERS: [Experiment; 5] = [
    experiment("uniform, mean 1 ms", None, |noise, _| 2e-3 * noise.uniform()),
    experiment("log-normal, mean 1 ms", None, |noise, _| 1e-3 * (noise.normal(0.5) - 0.125).exp()),
    experiment("Pareto, mean 1 ms", None, |noise, _| {
        0.5e-3 * noise.exponential(1.0 / 1.5).exp_m1()
    }),
    experiment(
        "requests only, mean 1 ms",
        None,
        |noise, out| if out { noise.exponential(1e-3) } else { 0.0 },
    ),
    Experiment {
        jump: Rate::from_ppm(10),
        ..experiment("mean 100 µs, 10 ppm jump", None, |noise, _| noise.exponential(100e-6))
    },
];

/// What an experiment measured, once a second.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The RMS offset in seconds, once settled.
    pub rms: f64,
    /// The RMS of the clock's estimated error over the same time.
    pub estimated: f64,
    /// The seconds since the first poll in which the clock gave no interval, or one without true time.
    pub outside: u32,
    /// The clock's history, at every sixteenth second.
    pub trace: Trace,
}

/// Precision mode with these sources, and one exchange with each every 64 s.
pub fn precise(sources: &[usize]) -> Settings {
    let mut settings = settings(ServerType::Secondary, sources);
    (settings.mode, settings.hardware_clock) = (Mode::Precision, false);
    settings.short_interval = Span::from_secs(64);
    settings
}

impl Experiment {
    /// Runs a client that starts 10 ms off, and whose frequency takes a step of 10⁻⁸ each second.
    pub fn run(&self, seed: u64) -> Outcome {
        let (mut network, jitter) = (Network::new(START, seed), self.jitter);
        network.delay = Box::new(move |noise, out| 100e-6 + jitter(noise, out));
        network.wander = 1e-8;
        let server = network.serve(PlainServer::default());
        let client = network.boot(precise(&[server]), 10e-3, Rate::ZERO);

        let mut outcome = Outcome { trace: Trace::new(self.name), ..Outcome::default() };
        for second in 1..=END {
            network.run(1.0);
            let (truth, node) = (network.true_time(), network.node(client));
            let reading = node.clock.reading();
            let inside =
                reading.interval().is_some_and(|i| (i.earliest..=i.latest).contains(&truth));
            outcome.outside += u32::from(!inside);
            if second > SETTLED {
                outcome.rms += seconds(reading.utc() - truth).powi(2);
                outcome.estimated += seconds(node.clock.lock().estimated_error()).powi(2);
            }
            if second == END / 2 {
                node.oscillator.error += self.jump;
            }
            if second % 16 == 0 {
                outcome.trace.samples.push(node.sample(START));
            }
        }
        for squares in [&mut outcome.rms, &mut outcome.estimated] {
            *squares = (*squares / f64::from(END - SETTLED)).sqrt();
        }
        outcome
    }

    /// The mean over `seeds`, with the seconds outside summed, and the last seed's trace.
    pub fn average(&self, seeds: std::ops::Range<u64>) -> Outcome {
        let count = (seeds.end - seeds.start) as f64;
        seeds.map(|seed| self.run(seed)).fold(Outcome::default(), |sum, one| Outcome {
            rms: sum.rms + one.rms / count,
            estimated: sum.estimated + one.estimated / count,
            outside: sum.outside + one.outside,
            trace: one.trace,
        })
    }
}

/// The geometric mean.
pub fn geometric_mean(ratios: &[f64]) -> f64 {
    ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64)
}

/// The accuracy table, from [`SEEDS`] seeds that begin with `seed`.
pub(super) fn table(seed: u64) -> Report {
    let (mut report, mut ratios, seed) =
        (Report::default(), Vec::new(), seed.min(u64::MAX - SEEDS));
    report.note("jitter", "RMS µs  estimated  chrony  ratio  seconds outside the interval");
    for experiment in COMPARED.iter().chain(&OTHERS) {
        let Outcome { rms, estimated, outside, trace } = experiment.average(seed..seed + SEEDS);
        let versus = experiment.chrony.map_or(String::new(), |chrony| {
            ratios.push(rms / chrony);
            report.traces.push(trace);
            format!("{:6.1}  {:5.2}", chrony * 1e6, rms / chrony)
        });
        let (rms, estimated) = (rms * 1e6, estimated * 1e6);
        report.note(experiment.name, format!("{rms:6.1}  {estimated:9.1}  {versus:13}  {outside}"));
    }
    report.note("geometric mean of the ratios", format!("{:32.2}", geometric_mean(&ratios)));
    report.traces.reverse();
    report
}
