//! The one grammar of the console and the configuration file.

mod args;
mod date;
mod text;

pub use args::Args;
pub use date::ShowRule;
pub use text::Lines;
