//! `TimeSync`: its [`state`], its timed work in [`polling`], and its input in [`receiving`].

mod polling;
mod receiving;
mod state;

pub use state::{Report, TimeSync};
