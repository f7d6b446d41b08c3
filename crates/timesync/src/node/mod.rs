//! One server: its settings, its polls, and the packets in and out.

mod polling;
mod receiving;
mod state;

pub use state::{Report, TimeSync};
