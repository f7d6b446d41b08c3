//! Experiments on one clock. The scenarios print what they measure, and the tests judge it.

pub mod linux;
pub mod pll;
pub mod slews;
pub mod sources;
mod words;

use crate::Scenario;

pub(crate) const SCENARIOS: &[Scenario] = &[
    Scenario { name: "step", about: "Mills' PLL after a 100 ms step", run: pll::step_report },
    Scenario {
        name: "corners",
        about: "Mills' PLL from the corners of ±512 ms and ±100 ppm",
        run: pll::corners_report,
    },
    Scenario {
        name: "tick-rates",
        about: "The same corner at five tick rates",
        run: pll::tick_rates_report,
    },
    Scenario {
        name: "settled",
        about: "Mills' PLL without noise, for a day",
        run: pll::settled_report,
    },
    Scenario { name: "fll", about: "The FLL with updates 2048 s apart", run: pll::fll_report },
    Scenario {
        name: "day",
        about: "A day of wander, noisy offsets, and late and lost ticks",
        run: pll::day_report,
    },
    Scenario { name: "linux", about: "Our loop beside traces from Linux 6.1", run: linux::report },
    Scenario {
        name: "pps",
        about: "A pulse per second with jitter, glitches and dropouts",
        run: sources::pps_report,
    },
    Scenario {
        name: "external",
        about: "An external clock that falls silent, goes mad and recovers",
        run: sources::external_report,
    },
    Scenario { name: "slews", about: "Three ways to slew 100 ms", run: slews::slews_report },
    Scenario { name: "guardian", about: "Guardian slews two minutes", run: slews::guardian_report },
];
