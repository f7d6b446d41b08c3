//! The commands. Each topic lists its own, and `table` lists the topics.

/// Prints a line.
macro_rules! say {
    ($context:expr, $($format:tt)+) => { $context.say(format_args!($($format)+)) };
}

/// Prints a labelled value.
macro_rules! row {
    ($context:expr, $label:expr, $($format:tt)+) => {
        say!($context, "  {:24}{}", $label, format_args!($($format)+))
    };
}

mod command;
mod context;
mod devices;
mod discipline;
mod dispatch;
mod guardian;
mod leap;
mod local;
mod steer;
mod table;
mod time;
mod timesync;

pub use command::{Command, Topic};
pub use context::{Action, Context, Report};
pub use table::{all, first_words};
pub use time::watch_line;
