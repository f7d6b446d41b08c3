//! The processors that the clock is ported to: the C library for each, and its example kernel.

mod dist;
mod example;
mod feature;
mod target;

pub use dist::Dist;
pub use example::Example;
pub use feature::Feature;
pub use target::Target;
