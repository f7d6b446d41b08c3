//! Precision mode beside chrony.

use std::ops::Range;

use syncclock::Span;
use syncclock_timesync::{Mode, ServerType, Settings};

use super::experiments::{Experiment, TUNED, UNSEEN};
use super::{Network, PlainServer, START, settings};
use crate::{Report, Trace, rate, seconds, span};

/// The seeds that each figure of the table is averaged over.
pub const SEEDS: u64 = 20;

/// What an experiment measured in the seconds that are judged.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The RMS offset in seconds.
    pub rms: f64,
    /// The RMS of the clock's estimated error.
    pub estimated: f64,
    /// The requests that each server was sent.
    pub requests: f64,
    /// The looks, from the first interval on, at which the clock gave no interval, or one without true time.
    pub outside: u32,
    /// The clock's history, at every sixteenth look.
    pub trace: Trace,
}

/// Precision mode with these sources, and one exchange with each every 64 s.
pub fn precise(sources: &[usize]) -> Settings {
    let mut settings = settings(ServerType::Secondary, sources);
    (settings.mode, settings.hardware_clock) = (Mode::Precision, false);
    settings.short_interval = Span::from_secs(64);
    settings.polling_interval = Some(settings.short_interval);
    settings
}

impl Experiment {
    /// Runs a client that starts 10 ms ahead, and looks at its clock after each `stride` of seconds.
    pub fn run(&self, seed: u64, stride: u32) -> Outcome {
        let mut network = Network::new(START, seed);
        (network.paths, network.wander) = (Some(self.delay), self.wander);
        let server = |ahead: f64| PlainServer { offset: span(ahead), leap: 0 };
        let servers: Vec<_> = self.servers.iter().map(|&it| network.serve(server(it))).collect();
        let mut settings = precise(&servers);
        settings.polling_interval = self.poll.map(|poll| Span::from_secs(poll.into()));
        settings.short_interval =
            settings.polling_interval.unwrap_or(Settings::default().short_interval);
        let client = network.boot(settings, 10e-3, rate(self.fast));

        let mut outcome = Outcome { trace: Trace::new(self.name), ..Outcome::default() };
        let (mut warmth, mut stepped, mut looks, mut bounded) = (0.0, 0.0, 0.0, false);
        for second in (stride..=self.judged.end).step_by(stride as usize) {
            network.run(stride.into());
            if second >= self.step.0 && stepped != self.step.1 {
                stepped = self.step.1;
                for (&number, ahead) in servers.iter().zip(self.servers) {
                    network.set_server(number, server(ahead + stepped));
                }
            }
            let (truth, node) = (network.true_time() + span(stepped), network.node(client));
            let was = std::mem::replace(&mut warmth, (self.warmth)(second.into()));
            node.oscillator.error += rate(warmth - was);

            // No client can know of a step before its next poll.
            let unaware = self.step.0..self.step.0 + self.poll.unwrap_or(1024) + 1;
            let reading = node.clock.reading();
            let inside =
                reading.interval().is_some_and(|i| (i.earliest..=i.latest).contains(&truth));
            let excused = stepped != 0.0 && unaware.contains(&second);
            bounded |= reading.interval().is_some() || second > self.judged.start;
            outcome.outside += u32::from(bounded && !inside && !excused);
            if second > self.judged.start {
                outcome.rms += seconds(reading.utc() - truth).powi(2);
                outcome.estimated += seconds(node.clock.lock(|it| it.estimated_error())).powi(2);
                looks += 1.0;
            }
            if second % (16 * stride) == 0 {
                outcome.trace.samples.push(node.sample(START + span(stepped)));
            }
        }
        for squares in [&mut outcome.rms, &mut outcome.estimated] {
            *squares = (*squares / looks).sqrt();
        }
        let judged = network.requests.iter().filter(|it| it.1 > self.judged.start.into());
        outcome.requests = judged.count() as f64 / servers.len() as f64;
        outcome
    }

    /// The mean over `seeds`, with the looks outside summed, and the last seed's trace.
    pub fn average(&self, seeds: Range<u64>, stride: u32) -> Outcome {
        let count = (seeds.end - seeds.start) as f64;
        seeds.map(|seed| self.run(seed, stride)).fold(Outcome::default(), |sum, one| Outcome {
            rms: sum.rms + one.rms / count,
            estimated: sum.estimated + one.estimated / count,
            requests: sum.requests + one.requests / count,
            outside: sum.outside + one.outside,
            trace: one.trace,
        })
    }

    /// An outcome's RMS offset over chrony's.
    pub fn ratio(&self, outcome: &Outcome) -> f64 {
        outcome.rms * 1e6 / self.chrony
    }
}

/// The geometric mean.
pub fn geometric_mean(ratios: &[f64]) -> f64 {
    ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64)
}

/// The accuracy tables, from [`SEEDS`] seeds that begin with `seed`.
pub(super) fn table(seed: u64) -> Report {
    let (mut report, seed) = (Report::default(), seed.min(u64::MAX - SEEDS));
    for (title, experiments) in [("TUNED ON", &TUNED[..]), ("NOT TUNED ON", &UNSEEN)] {
        report.note(title, " RMS µs  estimated   chrony  ratio  requests  seconds outside");
        let mut ratios = Vec::new();
        for experiment in experiments {
            let outcome = experiment.average(seed..seed + SEEDS, 1);
            let (ratio, chrony) = (experiment.ratio(&outcome), experiment.chrony);
            let Outcome { rms, estimated, requests, outside, trace } = outcome;
            let (rms, estimated) = (rms * 1e6, estimated * 1e6);
            let row = format!(
                "{rms:7.1}  {estimated:9.1}  {chrony:7.1}  {ratio:5.2}  {requests:8.1}  {outside}"
            );
            report.note(experiment.name, row);
            ratios.push(ratio);
            // The first four differ only in their jitter, and so make one plot.
            if report.traces.len() < 4 {
                report.traces.insert(0, trace);
            }
        }
        report.note("geometric mean", format!("{:34.2}", geometric_mean(&ratios)));
    }
    report
}
