//! The networks that the command line can run.

use super::{Campus, accuracy, cases};
use crate::Scenario;

pub(crate) const SCENARIOS: &[Scenario] = &[
    Scenario {
        name: "two-primaries",
        about: "Two Primaries an hour apart converge",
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
        about: "Precision mode's RMS offset beside chrony's, on 37 networks",
        run: accuracy::table,
    },
];
