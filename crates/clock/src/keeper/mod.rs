//! The writer's side. It does no I/O: counts go in, and events come out.
//!
//! Each file uses only those above it.
//!
//! | File | Job |
//! | --- | --- |
//! | `lay`, `timebase` | The line that readers follow, and the counter's place on it |
//! | `leap` | The leap-second state machine |
//! | `listed` | How a leap table drives that machine |
//! | `state` | The [`Timekeeper`], and what it reports |
//! | `correct` | Rates, and corrections that end |
//! | `step` | Steps, and zones |
//! | `sources` | Who has the clock, and their requests |
//! | `discipline` | The requests of the loop, the pulses, the external clock and Guardian |
//! | `upkeep` | Starting and changing the counter, and the work of each second |
//! | `publish` | The short tick, and taking and giving back the page |

mod correct;
#[cfg(feature = "discipline")]
mod discipline;
mod lay;
mod leap;
#[cfg(feature = "leap-table")]
mod listed;
mod publish;
mod sources;
mod state;
mod step;
mod timebase;
mod upkeep;

#[cfg(feature = "netware")]
pub(crate) use state::Schedule;
pub use state::{ScheduledStep, Timekeeper};
#[cfg(feature = "dispatcher")]
pub(crate) use step::check_range;
