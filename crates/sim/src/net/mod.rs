//! Networks of machines that run the real TIMESYNC.

pub mod accuracy;
mod campus;
pub mod cases;
mod host;
mod network;

pub use accuracy::precise;
pub use campus::Campus;
pub use host::{Node, PlainServer};
pub use network::{Delay, Network, address, settings};
use syncclock::Instant;

use crate::Scenario;

/// When the scenarios take place: 2026-06-01T00:00:00Z.
pub const START: Instant = Instant::from_unix(1_780_272_000);

pub(crate) const SCENARIOS: &[Scenario] = &[
    Scenario {
        name: "two-primaries",
        about: "Two Primaries a minute apart converge",
        run: cases::two_primaries,
    },
    Scenario {
        name: "reference",
        about: "A Reference pulls the other servers to its time",
        run: cases::reference_pulls,
    },
    Scenario {
        name: "two-references",
        about: "Two References never agree",
        run: cases::two_references,
    },
    Scenario {
        name: "two-hours",
        about: "A Secondary loses two hours without going back",
        run: cases::two_hours,
    },
    Scenario {
        name: "network-10",
        about: "10 servers with delay, loss and a partition",
        run: |seed| Campus::run(10, seed).report(),
    },
    Scenario {
        name: "network-1000",
        about: "1,000 servers with delay, loss and a partition",
        run: |seed| Campus::run(1000, seed).report(),
    },
    Scenario {
        name: "false-source",
        about: "Both modes with a false source and an hour's outage",
        run: cases::false_source,
    },
    Scenario {
        name: "accuracy",
        about: "Precision mode's RMS offset beside chrony's, over 20 seeds",
        run: accuracy::table,
    },
];
