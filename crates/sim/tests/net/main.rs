//! TIMESYNC and NTP, on simulated networks.

mod leaps;
mod polling;
mod precision;
mod voting;
mod wire;

use syncclock::{Rate, SyncFlags};
use syncclock_sim::net::{Network, START, settings};
use syncclock_timesync::{Action, Condition, Notice, ServerType};

fn network() -> Network {
    Network::new(START, 1993)
}

/// Boots a machine with a perfect crystal.
fn boot(network: &mut Network, server_type: ServerType, sources: &[usize], ahead: f64) -> usize {
    network.boot(settings(server_type, sources), ahead, Rate::ZERO)
}

/// The clock's own network-synchronized flag.
fn is_synchronized(network: &mut Network, machine: usize) -> bool {
    network.node(machine).clock.lock().sync_flags().contains(SyncFlags::NETWORK_SYNCHRONIZED)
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
    let log = network.node(machine).log.iter();
    log.filter_map(|action| if let Action::Notify(notice) = action { Some(*notice) } else { None })
        .collect()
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
