//! `TimeSync`: its [`state`], its timed work in [`polling`], its input in [`receiving`], and the
//! loop over both in [`run`].

mod polling;
mod receiving;
mod run;
mod state;

pub use state::{Report, TimeSync};
