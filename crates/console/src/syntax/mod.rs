//! The one grammar of the console and the configuration file.

mod args;
mod calendar;
mod date;
mod daylight;
mod offset;
mod printed;
mod text;

pub use args::Args;
pub use daylight::ShowRule;
pub use printed::DateForm;
pub use text::Lines;
