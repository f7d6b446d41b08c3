//! The system calls: their numbers, their structures, and the order of their errors, as in Linux 6.1.

mod call;
mod clocks;
mod dispatch;
mod files;
mod layout;
mod timeout;
mod timers;

pub use call::{Call, Name};
pub use timeout::Timeout;
