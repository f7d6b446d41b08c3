//! The network that the TIMESYNC note recommends: a Reference, some Primaries, many Secondaries.

use syncclock::{Rate, Span};
use syncclock_timesync::ServerType;

use super::{Network, START, settings};
use crate::{Noise, Report, Trace, rate, seconds};

/// The Reference is machine 0, and the Primaries come next.
const SOURCES: usize = 4;

/// The run's length, and when the partition begins and ends, in minutes.
const END: u32 = 240;
const PARTITION: std::ops::Range<u32> = 60..150;

/// What a run of the campus measured, once a minute.
#[derive(Clone, Debug, Default)]
pub struct Campus {
    /// The most, in seconds, by which two machines differed while both claimed to be synchronized.
    pub worst_spread: f64,
    /// The most by which any two differ at the end.
    pub final_spread: f64,
    /// The machines that are synchronized at the end of the partition, and of the run.
    pub synchronized: [usize; 2],
    /// See [`Network::packets`].
    pub packets: u64,
    /// See [`Network::work`].
    pub work: u64,
    /// The histories of the first six machines.
    pub traces: Vec<Trace>,
}

impl Campus {
    /// Runs `size` machines for four hours, with clocks up to an hour and 50 ppm wrong, 5 ms of
    /// jitter and 5 % loss. For ninety minutes one Primary and a third of the Secondaries are cut off.
    pub fn run(size: usize, seed: u64) -> Self {
        let (mut network, mut noise) = (Network::new(START, seed), Noise::new(!seed));
        network.delay = Box::new(|noise, _| 1e-3 + noise.exponential(5e-3));
        (network.loss, network.wander) = (0.05, 1e-9);
        let mut campus = Self::default();
        for machine in 0..size {
            let (server_type, sources): (_, Vec<_>) = match machine {
                0 => (ServerType::Reference, (1..SOURCES).collect()),
                1..SOURCES => (ServerType::Primary, (0..SOURCES).collect()),
                _ => (ServerType::Secondary, (0..3).map(|i| 1 + (machine + i) % 3).collect()),
            };
            let mut within = |limit: f64| limit * (2.0 * noise.uniform() - 1.0);
            let (ahead, fast) = if machine == 0 {
                (0.0, Rate::ZERO)
            } else {
                (within(3600.0), rate(within(50e-6)))
            };
            let mut settings = settings(server_type, &sources);
            settings.hardware_clock = false;
            network.boot(settings, ahead, fast);
            if machine < 6 {
                campus.traces.push(Trace::new(format!("{server_type} {machine}")));
            }
        }
        for minute in 0..END {
            for (machine, side) in network.sides.iter_mut().enumerate() {
                *side = u8::from(PARTITION.contains(&minute) && machine % 3 == 2);
            }
            network.run(60.0);
            campus.measure(&mut network, minute);
        }
        Self { packets: network.packets, work: network.work(), ..campus }
    }

    fn measure(&mut self, network: &mut Network, minute: u32) {
        let truth = network.true_time();
        let machines = (0..network.sides.len()).map(|machine| {
            let node = network.node(machine);
            (node.clock.now() - truth, node.timesync.report().synchronized)
        });
        let (all, flags): (Vec<_>, Vec<_>) = machines.unzip();
        let claimed: Vec<_> =
            all.iter().zip(flags).filter_map(|(&offset, on)| on.then_some(offset)).collect();
        self.worst_spread = self.worst_spread.max(spread(&claimed));
        self.final_spread = spread(&all);
        self.synchronized[usize::from(minute >= PARTITION.end)] = claimed.len();
        for (machine, trace) in self.traces.iter_mut().enumerate() {
            trace.samples.push(network.sample(machine));
        }
    }

    pub(super) fn report(self) -> Report {
        let mut report = Report { traces: self.traces, ..Report::default() };
        let [cut, healed] = self.synchronized;
        report.note("synchronized", format!("{cut} during the partition, {healed} at the end"));
        report
            .note("widest spread while synchronized", format!("{:.1} ms", self.worst_spread * 1e3));
        report.note("spread at the end", format!("{:.1} ms", self.final_spread * 1e3));
        report.note("packets", self.packets.to_string());
        report.note("events simulated", self.work.to_string());
        report
    }
}

fn spread(offsets: &[Span]) -> f64 {
    offsets
        .iter()
        .max()
        .zip(offsets.iter().min())
        .map_or(0.0, |(&most, &least)| seconds(most - least))
}
