//! A seeded test of the whole clock, on boards and on PCs, under what users' machines do to it.
//!
//! A seed gives a story: a machine, and what happens to it. The kernel in the story uses only
//! `SystemClock` and `TimeSync::run`. `judge.rs` lists what is checked, and every excuse.

mod board;
mod board_rtc;
mod campaign;
mod draw;
mod judge;
mod kernel;
mod pc;
mod reads;
#[cfg(test)]
mod regressions;
mod rig;
mod servers;
mod story;
mod tally;
mod together;

pub use campaign::{Failure, play, replay};
pub use tally::Tally;
