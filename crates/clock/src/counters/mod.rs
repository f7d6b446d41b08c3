//! A platform's counters: their names, and keeping the clock on one that works.

mod checked;
mod kind;
mod narrow;
mod one;
mod report;
mod several;
mod shared;
mod steward;
mod warning;

pub use checked::Checked;
pub use kind::CounterKind;
pub use narrow::Base;
pub use one::One;
pub use report::{Calibration, CounterReport};
pub use several::Several;
pub use shared::Shared;
pub use steward::{Counters, Steward};
pub use warning::Warning;
