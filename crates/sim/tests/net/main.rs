//! TIMESYNC and NTP, on simulated networks.

mod accuracy;
mod advertisers;
mod chaos;
mod counters;
mod keys;
mod leaps;
mod loops;
mod manners;
mod newcomers;
mod owners;
mod polling;
mod precision;
mod run;
mod trust;
mod unlocked;
mod voting;
mod wire;

use syncclock::{Rate, SyncFlags};
use syncclock_sim::net::{Network, PlainServer, START, precise, settings};
use syncclock_sim::span;
use syncclock_timesync::{Condition, Notice, ServerType, Settings};

const HOUR: f64 = 3600.0;
const DAY: f64 = 86_400.0;
const YEAR: f64 = 365.25 * DAY;

/// A Secondary with these sources, in each mode.
const MODES: [fn(&[usize]) -> Settings; 2] = [classic, precise];

fn classic(sources: &[usize]) -> Settings {
    settings(ServerType::Secondary, sources)
}

fn network() -> Network {
    Network::new(START, 1993)
}

/// Boots a machine with a perfect crystal.
fn boot(network: &mut Network, server_type: ServerType, sources: &[usize], ahead: f64) -> usize {
    network.boot(settings(server_type, sources), ahead, Rate::ZERO)
}

/// A plain server that is `ahead` of true time.
fn plain(ahead: f64) -> PlainServer {
    PlainServer { offset: span(ahead), leap: 0 }
}

/// The operator steps a machine's clock.
fn step(network: &mut Network, machine: usize, seconds: f64) {
    network.change(machine, |node| node.clock.lock(|it| it.step(span(seconds))).unwrap());
}

fn poll_now(network: &mut Network, machine: usize) {
    network.change(machine, |node| node.timesync.synchronize_now());
}

fn steps(network: &mut Network, machine: usize) -> u32 {
    network.node(machine).clock.lock(|it| it.steps())
}

/// Whether true time is inside the clock's interval, if that gives one.
fn holds_true_time(network: &mut Network, machine: usize) -> Option<bool> {
    let (truth, interval) = (network.true_time(), network.node(machine).clock.interval()?);
    Some((interval.earliest..=interval.latest).contains(&truth))
}

/// The clock's own network-synchronized flag.
fn is_synchronized(network: &mut Network, machine: usize) -> bool {
    network.node(machine).clock.lock(|it| it.sync_flags()).contains(SyncFlags::NETWORK_SYNCHRONIZED)
}

fn conditions(network: &mut Network, machine: usize) -> Vec<(Condition, u8)> {
    network
        .node(machine)
        .timesync
        .sources()
        .map(|source| (source.condition, source.weight))
        .collect()
}

fn notices(network: &mut Network, machine: usize) -> Vec<Notice> {
    network.node(machine).mailbox.notices.clone()
}

/// Checks that a machine is `seconds` ahead of true time, to 2 ms.
#[track_caller]
fn assert_ahead(network: &mut Network, machine: usize, seconds: f64) {
    let offset = network.sample(machine).offset;
    assert!(
        (offset - seconds).abs() < 2e-3,
        "machine {machine} is {offset} s ahead, not {seconds}"
    );
}
