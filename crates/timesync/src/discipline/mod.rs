//! The clock update. [`update`] runs at the end of each poll, and [`state`] lasts between polls.
//! [`step`] decides whether to step the clock, [`confirm`] makes a large change wait for a second
//! poll, [`leap`] announces leap seconds, and [`alarms`] tells the operator of faults. [`steer`]
//! makes the requests to the clock.

mod confirm;
pub(crate) mod leap;
mod state;
pub(crate) mod steer;
mod step;
mod update;

pub(crate) use state::{Context, Discipline};
