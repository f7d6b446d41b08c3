//! The cases of the TIMESYNC note, and precision mode's troubles. Each trace starts with the upset.

use syncclock::{Rate, Span};
use syncclock_timesync::ServerType::{self, Primary, Reference, Secondary, Single};

use super::{Network, PlainServer, START, precise, settings};
use crate::{Report, Trace, span};

/// Records `machines` every `step` seconds, `steps` times.
fn record(network: &mut Network, machines: &[(usize, String)], step: f64, steps: u32) -> Report {
    let traces = machines.iter().map(|(_, label)| Trace::new(label)).collect();
    let mut report = Report { traces, ..Report::default() };
    for _ in 0..steps {
        for ((machine, _), trace) in machines.iter().zip(&mut report.traces) {
            trace.samples.push(network.sample(*machine));
        }
        network.run(step);
    }
    for (machine, label) in machines {
        let offset = network.sample(*machine).offset;
        let synchronized = network.node(*machine).timesync.report().synchronized;
        let state = if synchronized { "synchronized" } else { "not synchronized" };
        report.note(label, format!("ends {offset:+.6} s from true time, {state}"));
    }
    report
}

/// Servers that find each other and agree, until the operator moves the clock of one by `seconds`.
fn upset(seed: u64, types: &[ServerType], (moved, seconds): (usize, f64), duration: f64) -> Report {
    let mut network = Network::new(START, seed);
    let boot = |&server_type| {
        let machine = network.boot(settings(server_type, &[]), 0.0, Rate::ZERO);
        (machine, format!("{server_type} {machine}"))
    };
    let machines: Vec<_> = types.iter().map(boot).collect();
    network.run(25.0);
    network.change(moved, |node| {
        node.clock.lock(|it| it.step(span(seconds))).expect("the time is in range")
    });
    record(&mut network, &machines, duration / 1000.0, 1000)
}

/// One of two Primaries is set an hour ahead.
pub fn two_primaries(seed: u64) -> Report {
    upset(seed, &[Primary, Primary], (0, 3600.0), 2000.0)
}

/// The Reference is set an hour ahead of two Primaries and a Secondary.
pub fn reference_pulls(seed: u64) -> Report {
    upset(seed, &[Reference, Primary, Primary, Secondary], (0, 3600.0), 4000.0)
}

/// One of two References is set an hour ahead.
pub fn two_references(seed: u64) -> Report {
    upset(seed, &[Reference, Reference], (0, 3600.0), 86_400.0)
}

/// A Secondary is set two hours ahead of its Single Reference.
pub fn two_hours(seed: u64) -> Report {
    upset(seed, &[Single, Secondary], (1, 7200.0), 10_000.0)
}

/// Three servers, the first 50 ms wrong, and a client in each mode with a crystal 30 ppm fast.
/// All three fall silent from the second hour to the third.
pub fn false_source(seed: u64) -> Report {
    let mut network = Network::new(START, seed);
    network.wander = 1e-9;
    let servers =
        [50, 0, 0].map(|ms| network.serve(PlainServer { offset: Span::from_millis(ms), leap: 0 }));
    let modes = [precise(&servers), settings(Secondary, &servers)].map(|settings| {
        let label = settings.mode.to_string();
        (network.boot(settings, 5.0, Rate::from_ppm(30)), label)
    });
    network.run(3.0);
    let mut report = record(&mut network, &modes, 10.0, 720);
    for side in [1, 0] {
        servers.iter().for_each(|&server| network.sides[server] = side);
        let hour = record(&mut network, &modes, 10.0, 360);
        report
            .traces
            .iter_mut()
            .zip(hour.traces)
            .for_each(|(all, more)| all.samples.extend(more.samples));
        report.summary = hour.summary;
    }
    report
}
