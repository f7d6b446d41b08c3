//! The clock discipline. [`update`] ends each poll, and [`state`] lasts between polls. [`step`]
//! decides whether to step the clock, [`confirm`] makes a large change wait for another poll,
//! [`leap`] announces leap seconds, and [`steer`] makes the requests to the clock.

mod confirm;
pub(crate) mod leap;
mod state;
pub(crate) mod steer;
mod step;
mod update;

pub(crate) use confirm::STEP_THRESHOLD;
pub(crate) use state::{Context, Discipline};
